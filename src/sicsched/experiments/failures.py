"""How a sweep reports the trials that raised."""

from collections.abc import Sequence
from typing import NamedTuple

from sicsched.core.errors import Error
from sicsched.core.text import Cell, Row, brief, counted, printable

_MOST_LISTED = 5


class Failure(NamedTuple):
    """A trial that raised. `function(seed=seed, **parameters)` repeats it.

    Attributes:
        parameters: Its point of the grid.
        trial: Its index at that point.
        seed: The seed that it was given.
        error: The exception's type and message.
        traceback: The traceback, as text, from wherever the trial ran.
    """

    parameters: Row
    trial: int
    seed: int
    error: str
    traceback: str

    def __str__(self) -> str:
        arguments = (f"{name}={brief(value)}" for name, value in self.parameters.items())
        return f"trial {self.trial} ({', '.join([f'seed={self.seed}', *arguments])}): {printable(self.error)}"


class SweepFailed(Error, RuntimeError):
    """Trials raised, or the executor broke down.

    Attributes:
        failures: The trials that raised, in the order of the table.
        table: The rows of the trials that finished.
    """

    def __init__(
        self, message: str, *, failures: Sequence[Failure] = (), table: Sequence[dict[str, Cell]] = ()
    ) -> None:
        super().__init__(message)
        self.failures = list(failures)
        self.table = list(table)
        if failures:
            self.add_note(f"The first trial that raised:\n{failures[0].traceback.rstrip()}")


def describe(failures: Sequence[Failure]) -> str:
    """Count the failures, and list the first few with their seeds."""
    lines = [f"{counted(len(failures), 'trial')} raised:", *map(str, failures[:_MOST_LISTED])]
    if len(failures) > _MOST_LISTED:
        lines.append(f"... and {len(failures) - _MOST_LISTED:,} more")
    return "\n  ".join(lines)
