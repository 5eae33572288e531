"""Running a solver whose one call blocks, so that Ctrl-C and time limits still hold."""

import math
import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from time import perf_counter
from typing import TypeVar

T = TypeVar("T")

_POLL = 0.02
_PATIENCE_AFTER_INTERRUPT = 0.5


def run_blocking(
    call: Callable[[], T], cancel: Callable[[], object], *, seconds: float = math.inf
) -> Future[T]:
    """Make a call in a thread of its own, while this one waits where Ctrl-C can reach it.

    Args:
        call: The solver's run. It must release the GIL.
        cancel: Asks the solver to stop, from another thread. It is repeated, as a solver that is still
            starting may miss the first request.
        seconds: How long to wait before cancelling.

    Returns:
        The call's future. It is not done if the solver outlasted `seconds` and is still winding down.

    Raises:
        KeyboardInterrupt: After cancelling the solver, and waiting half a second at most for it.
    """
    future: Future[T] = Future()

    def work() -> None:
        try:
            future.set_result(call())
        except BaseException as error:
            future.set_exception(error)

    try:
        # Not a daemon: an interpreter that exits under a running solver aborts.
        threading.Thread(target=work, name="sicsched-solver").start()
        _wait(future, seconds, lambda: None)
    except BaseException:
        _wait(future, _PATIENCE_AFTER_INTERRUPT, cancel)
        raise
    if not future.done():
        _wait(future, _POLL, cancel)
    return future


def _wait(future: Future[T], seconds: float, meanwhile: Callable[[], object]) -> None:
    deadline = perf_counter() + seconds
    while not future.done() and (left := deadline - perf_counter()) > 0:
        meanwhile()
        wait([future], timeout=min(left, _POLL))
