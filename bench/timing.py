"""What the benchmarks share: fair timing, and Markdown tables."""

import math
import platform
import time


def race(contenders, *, rounds=7, seconds=0.05):
    """Return each function's best CPU seconds per call, by name.

    The contenders take turns, so that a busy moment on the machine falls on all of them. Each is called once
    beforehand, to compile.
    """
    repeats = {}
    for name, function in contenders.items():
        function()
        repeats[name] = max(1, int(seconds / max(timed(function)[1], 1e-6)))
    best = dict.fromkeys(contenders, math.inf)
    for _ in range(rounds):
        for name, function in contenders.items():
            start = time.process_time()
            for _ in range(repeats[name]):
                function()
            best[name] = min(best[name], (time.process_time() - start) / repeats[name])
    return best


def timed(function, *args, **kwargs):
    """Call a function once, and return its answer and the CPU seconds that it took."""
    start = time.process_time()
    answer = function(*args, **kwargs)
    return answer, time.process_time() - start


def duration(seconds):
    """Write a time with three digits, in the unit that suits it."""
    for unit, size in (("s", 1), ("ms", 1e-3)):
        if seconds >= 0.9995 * size:
            return f"{seconds / size:.3g} {unit}"
    return f"{seconds * 1e6:.3g} µs"


def print_table(title, header, rows):
    """Print a Markdown table, row by row as they are measured."""
    print(f"\n{title} (Python {platform.python_version()}, {platform.machine()})\n")
    print("| " + " | ".join(header) + " |\n|" + " --- |" * len(header))
    for row in rows:
        print("| " + " | ".join(map(str, row)) + " |", flush=True)
