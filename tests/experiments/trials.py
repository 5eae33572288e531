"""Trial functions in a module that worker processes can import.

`python -m tests.experiments.trials FOLDER JOBS` runs a sweep for the tests to interrupt.
"""

import json
import os
import sys
import time
from functools import partial
from pathlib import Path

import numpy as np

from sicsched.experiments import sweep
from sicsched.experiments.executors import local

ROOT = Path(__file__).resolve().parents[2]
GRID = {"size": [1, 2, 3]}
TRIALS = 20


def draw(*, seed, size):
    return {"total": np.random.default_rng(seed).random(size).sum()}


def logged_draw(folder, *, seed, size):
    """Note each start in `started`. Stall on the last size while the file `hold` exists."""
    with (Path(folder) / "started").open("a") as log:
        log.write(f"{os.getpid()} {size} {seed}\n")
    time.sleep(0.005)
    while size == GRID["size"][-1] and (Path(folder) / "hold").exists():
        time.sleep(0.01)
    return draw(seed=seed, size=size)


def started(folder):
    """Return (process, size, seed) for each trial that has begun."""
    log = Path(folder) / "started"
    lines = log.read_text().splitlines(keepends=True) if log.exists() else []
    return [tuple(map(int, line.split())) for line in lines if line.endswith("\n")]


def stalled(folder):
    """Return the processes that `hold` has stopped."""
    return {process for process, size, _ in started(folder) if size == GRID["size"][-1]}


def fragile(*, seed, size):
    if size == 2 and seed % 3 == 0:
        raise ZeroDivisionError("no luck")
    return draw(seed=seed, size=size)


def crash(*, seed, size):
    os._exit(1)


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.02)


if __name__ == "__main__":
    folder, jobs = sys.argv[1:]

    def note_progress(done, total):
        with (Path(folder) / "progress").open("a") as log:
            log.write(f"{done}\n")

    with local(int(jobs)) as workers:
        options = {"checkpoint": Path(folder) / "checkpoint", "progress": note_progress, **workers._asdict()}
        print(json.dumps(sweep(partial(logged_draw, folder), GRID, trials=TRIALS, **options)))
