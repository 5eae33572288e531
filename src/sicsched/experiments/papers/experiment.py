"""What makes up an experiment."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

from sicsched.core.result import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Record = Mapping[str, Any]
Table = Sequence[Record]


class Size(NamedTuple):
    """A grid, and the trials at each of its points. If its solves can be timed, it has a `time_limit`."""

    grid: Mapping[str, Any]
    trials: int


@dataclass(frozen=True, kw_only=True)
class Experiment:
    """A sweep, and how to read its table.

    Solves are capped by counted work, so the table is the same on any machine. Where time itself is what is
    measured, all that it can change goes into the columns `seconds` and `timed_out`.

    Attributes:
        name: What users ask for.
        shows: One line for the list of experiments.
        trial: The function to sweep.
        quick: The default size.
        full: The paper's size.
        summarise: Reduces the table to a screenful.
        draw: Draws the table.
    """

    name: str
    shows: str
    trial: Callable[..., Any]
    quick: Size
    full: Size
    summarise: Callable[[Table], Table]
    draw: Callable[["Figure", Table], None]


def status_of(*results: Result[Any]) -> str:
    """Return the column `status`: `optimal`, or `time-out` if a search met its cap before its proof."""
    return "optimal" if all(result.status == "optimal" for result in results) else "time-out"


def time_outs(table: Table) -> int:
    """Count the rows whose `status` is a time-out."""
    return sum(row["status"] == "time-out" for row in table)
