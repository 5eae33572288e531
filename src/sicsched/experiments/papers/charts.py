"""What the figures share. Series differ in marker and line, so colour is never needed to tell them apart."""

from collections.abc import Callable, Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from sicsched.core.text import counted
from sicsched.experiments.papers import estimates
from sicsched.experiments.papers.estimates import Estimate, column, groups
from sicsched.experiments.papers.experiment import Table, time_outs

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Style = Mapping[str, Any]

STYLES: tuple[Style, ...] = (
    {"color": "black", "marker": "o", "linestyle": "-", "markersize": 3},
    {"color": "#0072b2", "marker": "s", "linestyle": ":", "markersize": 5.5, "markerfacecolor": "none"},
    {"color": "#d55e00", "marker": "^", "linestyle": "--", "markersize": 4.5},
    {"color": "#009e73", "marker": "D", "linestyle": "-.", "markersize": 4, "markerfacecolor": "none"},
)


def curve(
    axes: "Axes",
    table: Table,
    x: str,
    y: str,
    style: Style,
    label: str,
    *,
    estimate: Callable[[Iterable[Any]], Estimate] = estimates.mean,
    shift: float = 0.0,
) -> Estimate:
    """Draw an estimate of column `y` at each `x`, with its interval, and return the last one.

    `shift` moves the curve sideways, so that its bars do not hide those of another.
    """
    points = groups(table, x)
    found = [estimate(column(rows, y)) for rows in points.values()]
    value, low, high = np.array(found).T
    bars = np.abs([value - low, high - value])
    axes.errorbar(np.add(list(points), shift), value, bars, label=label, linewidth=1, capsize=1.5, **style)
    if all(isinstance(at, int) for at in points):
        axes.xaxis.get_major_locator().set_params(integer=True, steps=[1, 2, 5, 10])  # type: ignore[call-arg]
    return found[-1]


def finish(figure: "Figure", title: str, table: Table, note: str) -> None:
    """Add a light grid, one legend for all the panels, and a title that gives the sample's size."""
    entries: dict[str, Any] = {}
    for axes in figure.axes:
        axes.grid(color="0.92", linewidth=0.6)
        axes.set_axisbelow(True)
        handles, labels = axes.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
    figure.legend(entries.values(), entries, loc="outside lower center", ncols=3, handlelength=3)
    trials = len(groups(table, "trial"))
    sample = counted(trials, "trial") + (", 95% confidence intervals" if trials > 1 else "")
    figure.suptitle(f"{title}\n{sample}; {note}", fontsize="medium")


def proof_note(table: Table) -> str:
    """Say for a title whether each optimum is proved."""
    count = time_outs(table)
    return f"{counted(count, 'time-out')} in {len(table):,} cases" if count else "every optimum proved"
