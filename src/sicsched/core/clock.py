"""A clock that stands still while the calling thread compiles a kernel or imports a solver."""

import threading
from time import perf_counter


class _Pauses(threading.local):
    depth = 0
    since = 0.0
    total = 0.0


_pauses = _Pauses()


def now() -> float:
    """Return seconds from an arbitrary start, less this thread's pauses."""
    return perf_counter() - _pauses.total


def pause() -> None:
    """Stop the clock until the matching `resume`. Pauses nest."""
    if _pauses.depth == 0:
        _pauses.since = perf_counter()
    _pauses.depth += 1


def resume() -> None:
    """End the innermost pause, if there is one."""
    if _pauses.depth == 1:
        _pauses.total += perf_counter() - _pauses.since
    _pauses.depth = max(_pauses.depth - 1, 0)
