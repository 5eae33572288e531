"""The hot path beside three partitioning libraries and `np.argsort`. Run: python -m bench.hot_path."""

import time
import tracemalloc

import binpacking
import numberpartitioning
import numpy as np
from prtpy import BinnerKeepingSums
from prtpy.partitioning.greedy import greedy

import sicsched as sic
from bench.timing import duration, print_table, race
from sicsched import batch

FRAMES = 500
"""Each timing runs over this many different frames, so that no branch is learnt by heart."""


def draw(*shape):
    """Return powers that are uniform over 30 dB."""
    return 10 ** np.random.default_rng(0).uniform(0, 3, shape)


def over(frames, function):
    return lambda: [function(frame) for frame in frames]


def one_frame():
    arrays = list(draw(FRAMES, 64))
    lists = [array.tolist() for array in arrays]  # The peers are fastest on lists.
    peers = {
        "prtpy `greedy`, bare, keeping only sums": over(lists, lambda p: greedy(BinnerKeepingSums(), 8, p)),
        "numberpartitioning `greedy`": over(lists, lambda p: numberpartitioning.greedy(p, 8)),
        "binpacking `to_constant_bin_number`": over(lists, lambda p: binpacking.to_constant_bin_number(p, 8)),
    }
    ours = {
        "`greedy_max`": over(arrays, lambda p: sic.greedy_max(p, 8)),
        "`greedy_max`, given a list": over(lists, lambda p: sic.greedy_max(p, 8)),
        "`greedy_fair`": over(arrays, lambda p: sic.greedy_fair(p, 8)),
        "`pair_users`, 32 slots": over(arrays, lambda p: sic.pair_users(p, 32)),
        "`Uplink`, then `solve` with `greedy-max`": over(
            arrays, lambda p: sic.solve(sic.Uplink(p, 1.0, slots=8), method="greedy-max")
        ),
    }
    seconds = race(peers | ours)
    fastest = min(seconds[name] for name in peers)
    rows = [(name, duration(s / FRAMES), f"{fastest / s:.2f}x") for name, s in seconds.items()]
    print_table("64 users, 8 slots", ["Call", "Time", "Speed, against the fastest peer"], rows)


def beside_argsort(title, powers, contenders):
    seconds = race({"`np.argsort`": lambda: np.argsort(powers), **contenders})
    rows = [(name, duration(s), f"{s / seconds['`np.argsort`']:.2f}x") for name, s in seconds.items()]
    print_table(title, ["Call", "Time", "Time, against `np.argsort`"], rows)


def many_frames():
    powers = draw(20_000, 64)
    contenders = {
        "`batch.greedy_max`": lambda: batch.greedy_max(powers, 8),
        "`batch.greedy_fair`": lambda: batch.greedy_fair(powers, 8),
        "`batch.pair_users`, 32 slots": lambda: batch.pair_users(powers, 32),
    }
    beside_argsort("20,000 frames of 64 users and 8 slots, one thread", powers, contenders)


def threads():
    powers = draw(200_000, 64)

    def wall_seconds(count):
        start = time.perf_counter()
        batch.greedy_max(powers, 8, threads=count)
        return time.perf_counter() - start

    seconds = {count: min(wall_seconds(count) for _ in range(15)) for count in (1, 2)}
    rows = [(count, duration(s), f"{seconds[1] / s:.2f}x") for count, s in seconds.items()]
    print_table("`batch.greedy_max` on 200,000 frames", ["Threads", "Wall time", "Speed"], rows)


def one_large_frame():
    powers = draw(1_000_000)
    contenders = {
        "`greedy_max`": lambda: sic.greedy_max(powers, 1_000),
        "`greedy_fair`": lambda: sic.greedy_fair(powers, 1_000),
    }
    beside_argsort("1,000,000 users, 1,000 slots", powers, contenders)
    rows = [(f"{users:,}", f"{peak_bytes(powers[:users]) / users:.1f}") for users in (100_000, 1_000_000)]
    print_table("Peak memory of `greedy_max`", ["Users", "Bytes per user"], rows)


def peak_bytes(powers):
    tracemalloc.start()
    sic.greedy_max(powers, 1_000)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


if __name__ == "__main__":
    one_frame()
    many_frames()
    threads()
    one_large_frame()
