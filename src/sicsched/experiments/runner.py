"""`sweep`: feeds an executor with batches, and gathers what comes back."""

import os
from collections import deque
from collections.abc import Callable, Iterable
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from typing import Any

from sicsched.core import validate
from sicsched.core.errors import InvalidProblem, MissingExtra
from sicsched.core.text import Cell, brief
from sicsched.experiments.batch import Batch, Records, Report
from sicsched.experiments.checkpoint import Checkpoint
from sicsched.experiments.failures import Failure, SweepFailed, describe
from sicsched.experiments.plan import Grid, Plan

Progress = Callable[[int, int], object]

_DEFAULT_PENDING = 64


def sweep(
    function: Callable[..., Any],
    grid: Grid,
    *,
    trials: int = 1,
    seed: int = 0,
    executor: Executor | None = None,
    max_pending: int | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    progress: Progress | None = None,
) -> list[dict[str, Cell]]:
    """Call `function(seed=..., **parameters)` for every trial at every point of a grid.

    A trial's seed depends only on `seed` and the trial's index. So all points are compared on the same
    draws, and the table is the same whatever runs it, however often it is interrupted.

    Args:
        function: Returns a dict of results, a list of dicts for several rows, or one value. Results and
            parameters are numbers, text, bools or `None`.
        grid: `{name: values}` for every combination, the last name changing fastest; or a list of dicts,
            one per point.
        trials: How many times to run each point.
        seed: Where the trials' seeds come from. They are distinct, and below 2^32.
        executor: Where to run; in this process if left out. It is not shut down.
        max_pending: The most batches to have submitted at once. By default one more than the workers of a
            standard pool, and 64 on any other executor.
        checkpoint: A file that records each batch as it ends, and from which the same call resumes.
        progress: Called with the trials done and their total, at the start and after each batch.

    Returns:
        One dict per row, all with the same keys: the parameters, `trial`, `seed`, then the results.
        `pandas.DataFrame` and `csv.DictWriter` take it as it is.

    Raises:
        InvalidProblem: An argument is bad, or the checkpoint was made with other settings.
        SweepFailed: Trials raised, though all the others were run; or the executor broke down.
    """
    if not callable(function):
        raise InvalidProblem(f"function must be callable, not {brief(function)}")
    if executor is not None and not isinstance(executor, Executor):
        hint = "; pass its .get_executor()" if hasattr(executor, "get_executor") else ""
        raise InvalidProblem(f"executor must be a concurrent.futures.Executor, not {brief(executor)}{hint}")
    if max_pending is None:
        max_pending = getattr(executor, "_max_workers", _DEFAULT_PENDING - 1) + 1
    max_pending = validate.integer("max_pending", max_pending, least=1)
    plan = Plan(grid, trials, seed)
    run = _Run(function, plan, None if checkpoint is None else Checkpoint(checkpoint), progress)
    if executor is None:
        run.in_process()
    else:
        run.on(executor, max_pending)
    if failures := run.failures():
        raise SweepFailed(describe(failures), failures=failures, table=run.table())
    return run.table()


class _Run:
    """The state of one sweep. Each batch is sized by the pace of the last one to end."""

    def __init__(
        self, function: Callable[..., Any], plan: Plan, store: Checkpoint | None, progress: Progress | None
    ) -> None:
        self._function, self._plan, self._store, self._progress = function, plan, store, progress
        self._finished: dict[int, Records] = {} if store is None else store.resume(function, plan)
        self._failed: dict[int, Failure] = {}
        self._waiting = deque(index for index in range(len(plan)) if index not in self._finished)
        self._size = 1
        self._show_progress()

    def in_process(self) -> None:
        while self._waiting:
            self._record(self._next_batch().run())
            self._show_progress()

    def on(self, executor: Executor, max_pending: int) -> None:
        pending: set[Future[Report]] = set()
        try:
            while self._waiting or pending:
                while self._waiting and len(pending) < max_pending:
                    pending.add(self._ask(executor.submit, self._next_batch().run))
                # The time-out lets Ctrl-C in on Windows, where an endless wait cannot be interrupted.
                for future in wait(pending, timeout=0.5, return_when=FIRST_COMPLETED).done:
                    self._record(self._ask(future.result))
                    pending.remove(future)
                    self._show_progress()
        finally:
            self._salvage(pending)

    def failures(self) -> list[Failure]:
        return [self._failed[index] for index in sorted(self._failed)]

    def table(self) -> list[dict[str, Cell]]:
        rows = []
        for index in sorted(self._finished):
            parameters, trial, seed = self._plan.task(index)
            rows += [{**parameters, "trial": trial, "seed": seed, **found} for found in self._finished[index]]
        names = [*self._plan.points, *rows]
        blank: dict[str, Cell] = {name: None for record in names for name in record}
        return [blank | row for row in rows]

    def _next_batch(self) -> Batch:
        indices = [self._waiting.popleft() for _ in range(min(self._size, len(self._waiting)))]
        return Batch(self._function, {index: self._plan.task(index) for index in indices})

    def _record(self, report: Report) -> None:
        if self._store is not None and report.finished:
            self._store.append(report.finished)
        self._finished |= report.finished
        self._failed |= report.failed
        self._waiting.extendleft(reversed(report.untouched))
        self._size = report.next_size()

    def _salvage(self, pending: Iterable[Future[Report]]) -> None:
        """Call off the batches that have not begun, and keep those that have ended."""
        for future in pending:
            if not future.cancel() and future.done() and future.exception() is None:
                self._record(future.result())

    def _ask(self, request: Callable[..., Any], *arguments: object) -> Any:
        """Call on the executor. Batches catch what their trials raise, so an error here is its own."""
        try:
            return request(*arguments)
        except MissingExtra:
            raise
        except Exception as error:
            message = f"the executor could not run a batch ({type(error).__name__}: {error})"
            raise SweepFailed(message, failures=self.failures(), table=self.table()) from error

    def _show_progress(self) -> None:
        if self._progress is not None:
            self._progress(len(self._finished) + len(self._failed), len(self._plan))
