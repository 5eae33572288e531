"""The online scheduler: `python -m bench.scheduler [peer] [latency] [quality] [endurance] [--scale 0.1]`."""

import argparse
import gc
import resource
import sys
import time
from itertools import cycle, islice

import numpy as np

import sicsched as sic
from bench.timing import duration, print_table, race
from sicsched.radio.fading import fading_cell
from tests.online.naive import geometric_mean, proportional_fair

SLOT_5G = 500e-6
RECEIVERS = {"ideal": {}, "NR MCS, 2% residual": {"rate_table": "nr-mcs", "residual": 0.02}}


def settled(num_users, slots, **receiver):
    """Return a scheduler whose averages have settled, and the frames that follow."""
    scheduler, frames = sic.Scheduler(1, slots, **receiver), fading_cell(num_users, slots)
    for frame in islice(frames, 500):
        scheduler.step(frame)
    return scheduler, frames


def peer(scale):
    """Race a whole step against prtpy's greedy, which only splits 64 numbers into 8 sums."""
    from prtpy import BinnerKeepingSums
    from prtpy.partitioning.greedy import greedy

    scheduler, frames = settled(64, 8, max_per_slot=2)
    matrices = list(islice(frames, 500))
    frames, lists = cycle(matrices), cycle([matrix[:, 0].tolist() for matrix in matrices])
    names, binner = [f"ue{user}" for user in range(64)], BinnerKeepingSums()
    contenders = {
        "prtpy's greedy": lambda: greedy(binner, 8, next(lists)),
        "`step`": lambda: scheduler.step(next(frames)).rates,
        "`step` with names, and reading `.slots`": lambda: scheduler.step(next(frames), names=names).slots,
    }
    seconds = race(contenders, rounds=max(1, round(21 * scale)))
    baseline = seconds["prtpy's greedy"]
    rows = ((name, duration(each), f"{baseline / each:.1f}x") for name, each in seconds.items())
    print_table("64 users x 8 slots, two a slot", ("Call", "Time", "Speed"), rows)


def latency(scale):
    """Time single steps, on the thread's CPU clock, so that other processes do not count."""

    def row(num_users, slots, most, receiver):
        scheduler, frames = settled(num_users, slots, max_per_slot=most, **RECEIVERS[receiver])
        seconds = []
        for frame in islice(frames, round(5000 * scale)):
            start = time.thread_time()
            scheduler.step(frame)
            seconds.append(time.thread_time() - start)
        median, tail = np.percentile(seconds, [50, 99])
        size = f"{num_users} x {slots}"
        return size, most or "any", receiver, duration(median), duration(tail), f"{tail / SLOT_5G:.0%}"

    sizes = [(64, 8, 2), (256, 50, 2), (64, 8, 4), (64, 8, None)]
    header = ("Users x slots", "A slot", "Receiver", "Median", "99th percentile", "Of 500 µs")
    print_table("One step", header, (row(*size, receiver) for size in sizes for receiver in RECEIVERS))


def quality(scale):
    """Compare the geometric mean rate with that of choosing each slot by enumeration."""
    frames = list(islice(fading_cell(12, 4), round(3000 * scale)))

    def share(most, receiver):
        scheduler = sic.Scheduler(1, 4, max_per_slot=most, **receiver)
        rates = np.mean([scheduler.step(frame).rates for frame in frames], axis=0)
        best = proportional_fair(frames, max_per_slot=most, **receiver)
        return f"{geometric_mean(rates) / geometric_mean(best):.2%}"

    receivers = {**RECEIVERS, "LTE CQI": {"rate_table": "lte-cqi"}, "2% residual": {"residual": 0.02}}
    rows = ((name, *(share(most, each) for most in (2, 3, 4))) for name, each in receivers.items())
    print_table("12 users x 4 slots", ("Receiver", "Two a slot", "Three", "Four"), rows)


def endurance(scale):
    """Run a million steps; in every tenth, a user leaves and one with a new name joins."""
    scheduler, frames = settled(64, 8, max_per_slot=2)
    frames, names = cycle(list(islice(frames, 1000))), [f"ue{user}" for user in range(64)]
    block, leavers = round(200_000 * scale), np.random.default_rng(0)

    def row(first):
        start = time.process_time()
        for step in range(first, first + block):
            if step % 10 == 0:
                names[leavers.integers(64)] = f"new{step}"
            scheduler.step(next(frames), names=names)
        seconds = (time.process_time() - start) / block
        gc.collect()
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (
            2**20 if sys.platform == "darwin" else 2**10
        )
        return f"{first + block:,}", duration(seconds), f"{peak:.1f} MiB"

    header = ("Steps", "Mean step", "Peak memory of the process")
    print_table("Users come and go", header, map(row, range(0, 5 * block, block)))


if __name__ == "__main__":
    sections = {section.__name__: section for section in (peer, latency, quality, endurance)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", metavar="section", help=", ".join(sections))
    parser.add_argument("--scale", type=float, default=1, help="the share of the full number of samples")
    arguments = parser.parse_args()
    for name in arguments.sections or sections:
        sections[name](arguments.scale)
