"""What a second process gains, how large batches are, and how long each experiment's single trial takes.

python -m bench.sweep [jobs] [batches] [experiments] [--trials N] [--rounds N]
"""

import argparse
import statistics
import subprocess
import sys
import tempfile
import time
from itertools import pairwise
from pathlib import Path

from bench.timing import duration, print_table
from sicsched.experiments import sweep
from sicsched.experiments.papers.catalogue import EXPERIMENTS

# One sweep of the shortest trials, where gathering and writing rows weighs most, and one of longer ones.
SWEEPS = {"uplink-optimum": 1, "mesh-gain": 1 / 200}


def run_command(name, *flags):
    """Return the wall seconds of the whole command, from start-up to picture, and its CSV."""
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "sicsched", "experiment", name, "--out", folder, *map(str, flags)]
        start = time.perf_counter()
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
        return time.perf_counter() - start, (Path(folder) / f"{name}.csv").read_bytes()


def jobs(options):
    def row(name, trials):
        run_command(name, "--trials", 1)  # Compiles.
        runs = [run_command(name, "--trials", trials, "--jobs", n) for n in (1, 2) * options.rounds]
        seconds, tables = zip(*runs, strict=True)
        assert len(set(tables)) == 1, "the CSV depends on --jobs"
        one, two = min(seconds[::2]), min(seconds[1::2])
        return name, trials, duration(one), duration(two), f"{one / two:.2f}x"

    rows = (row(name, max(round(share * options.trials), 1)) for name, share in SWEEPS.items())
    header = ["Experiment", "`--trials`", "`--jobs 1`", "`--jobs 2`", "Speed-up"]
    print_table(f"Wall time of the command, best of {options.rounds}", header, rows)


def spin(*, seed, seconds):
    end = time.perf_counter() + seconds
    while time.perf_counter() < end:
        pass


def batches(_):
    def row(seconds):
        trials, ends = round(3 / seconds), []

        def note(*_):
            ends.append(time.perf_counter())

        with tempfile.TemporaryDirectory() as folder:
            start = time.perf_counter()
            sweep(spin, {"seconds": seconds}, trials=trials, checkpoint=Path(folder) / "log", progress=note)
            overhead = (time.perf_counter() - start) / trials - seconds
        median = statistics.median(end - begin for begin, end in pairwise(ends))
        return duration(seconds), f"{trials:,}", duration(median), duration(overhead)

    header = ["A trial takes", "Trials", "Median batch", "Added to a trial"]
    print_table("In process, with a checkpoint", header, map(row, (1e-5, 1e-3, 0.05)))


def experiments(_):
    rows = ((name, duration(run_command(name, "--trials", 1)[0])) for name in EXPERIMENTS)
    print_table("Wall time of the command", ["Experiment", "`--trials 1`"], rows)


if __name__ == "__main__":
    sections = {section.__name__: section for section in (jobs, batches, experiments)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", default=list(sections))
    parser.add_argument(
        "--trials", type=int, default=6000, help="for uplink-optimum; mesh-gain in proportion"
    )
    parser.add_argument("--rounds", type=int, default=2)
    arguments = parser.parse_args()
    for section in arguments.sections:
        sections[section](arguments)
