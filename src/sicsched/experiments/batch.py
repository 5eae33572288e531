"""The piece of a sweep that travels to a worker, and what comes back."""

import traceback
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from time import perf_counter
from typing import Any, NamedTuple

from sicsched.core.errors import MissingExtra
from sicsched.core.text import Cell, Row
from sicsched.experiments.failures import Failure
from sicsched.experiments.plan import cells

Records = list[dict[str, Cell]]

TARGET_SECONDS = 0.25
"""How long a batch should take: enough to make sending it cheap, and little to lose."""

_LONGEST_SECONDS = 1.0
_MOST_GROWTH = 8


class Report(NamedTuple):
    """What became of a batch's tasks, by index."""

    finished: dict[int, Records]
    failed: dict[int, Failure]
    untouched: list[int]
    seconds: float

    def next_size(self) -> int:
        """Return how many more tasks like these would fill the target time."""
        ran = len(self.finished) + len(self.failed)
        growth = TARGET_SECONDS / max(self.seconds, TARGET_SECONDS / _MOST_GROWTH)
        return max(round(ran * growth), 1)


@dataclass(frozen=True)
class Batch:
    """A function, and for each task's index its parameters, trial and seed."""

    function: Callable[..., Any]
    tasks: Mapping[int, tuple[Row, int, int]]

    def run(self) -> Report:
        """Run the tasks in order. If they prove slow, hand the rest back for other workers to share."""
        finished, failed = {}, {}
        start = perf_counter()
        for index, (parameters, trial, seed) in self.tasks.items():
            try:
                finished[index] = _records(self.function(seed=seed, **parameters), parameters)
            except MissingExtra:
                raise
            except Exception as error:
                message = f"{type(error).__name__}: {error}"
                failed[index] = Failure(parameters, trial, seed, message, traceback.format_exc())
            if perf_counter() - start > _LONGEST_SECONDS:
                break
        untouched = list(self.tasks)[len(finished) + len(failed) :]
        return Report(finished, failed, untouched, perf_counter() - start)


def _records(answer: object, parameters: Row) -> Records:
    if not isinstance(answer, list):
        answer = [answer if isinstance(answer, Mapping) else {"value": answer}]
    return [cells("a trial's result", record, taken=parameters) for record in answer]
