"""Power control: who sends in one slot, and the backlogs of a simulation."""

from typing import TYPE_CHECKING

import numpy as np

from sicsched.backpressure.problem import PowerControl
from sicsched.backpressure.queues import Simulation
from sicsched.backpressure.schedule import PowerSchedule
from sicsched.core.result import Result
from sicsched.plots import headline, label

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_BARS = 25
_MOST_LINES = 8
_MOST_POINTS = 200
_MOST_NAMED = 40
_PLAIN, _CANCELLING = "tab:blue", "tab:orange"


def draw(figure: "Figure", problem: PowerControl, result: Result[PowerSchedule]) -> None:
    """Draw the links that send on a map of the network, beside their rates."""
    assert result.schedule is not None
    on_map, rates = figure.subplots(1, 2)
    _draw_map(on_map, result.schedule)
    _draw_rates(rates, result.schedule)
    figure.suptitle(f"Weighted sum rate {headline(result)}")


def draw_backlogs(figure: "Figure", run: Simulation) -> None:
    """Draw the backlog of the network and of its fullest nodes, above the data that enters and leaves."""
    backlogs, rates = figure.subplots(2, 1, sharex=True, height_ratios=(2, 1))
    slots = len(run.backlogs)
    stride = -(-slots // _MOST_POINTS)
    edges = np.append(np.arange(0, slots, stride), slots)

    def line(axes: "Axes", values: np.ndarray, name: str, colour: str | None = None) -> None:
        means = np.add.reduceat(values, edges[:-1]) / np.diff(edges)
        axes.plot(edges[1:], means, label=name, color=colour, linewidth=1.2, marker="." if slots == 1 else "")

    line(backlogs, run.total_backlog, "all nodes", "black")
    held = run.backlogs.sum(axis=0)
    for node in np.argsort(-held, kind="stable")[: min(_MOST_LINES, np.count_nonzero(held))]:
        line(backlogs, run.backlogs[:, node], f"at {label(run.problem.label(node))}")
    line(rates, run.delivered.sum(axis=1), "delivered", "black")
    line(rates, run.arrived.sum(axis=1), "arrived", "tab:red")
    backlogs.set(ylabel="backlog, in bit/s/Hz x slots", ylim=(0, None))
    pooled = f" (each point is the mean of {stride:,})" if stride > 1 else ""
    rates.set(xlabel=f"slot{pooled}", ylabel="bit/s/Hz", xlim=(0, slots), ylim=(0, None))
    for axes in (backlogs, rates):
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1))
    cancellation = "with" if run.problem.cancellation == "single" else "without"
    figure.suptitle(
        f"{'Stable' if run.stable else 'Unstable'} {cancellation} cancellation ({run.method}): "
        f"the backlog grows by {run.growth:z.1%} of the arrivals"
    )


def _draw_map(axes: "Axes", schedule: PowerSchedule) -> None:
    problem = schedule.problem
    angles = 2 * np.pi * np.arange(problem.num_nodes) / problem.num_nodes
    places = (
        np.column_stack([np.sin(angles), np.cos(angles)]) if problem.positions is None else problem.positions
    )
    for link in np.flatnonzero(schedule.rates).tolist():
        start, end = places[problem.links[link]]
        arrow = {
            "arrowstyle": "-|>",
            "connectionstyle": "arc3,rad=0.12",
            "color": _colour(schedule, link),
            "linewidth": 0.6 + 2.4 * schedule.rates[link] / schedule.rates.max(),
            "shrinkA": 4,
            "shrinkB": 4,
        }
        axes.annotate("", end, start, arrowprops=arrow)
    axes.scatter(places[:, 0], places[:, 1], s=18, color="black", zorder=3)
    named = np.argsort(places[:, 0], kind="stable").tolist() if problem.num_nodes <= _MOST_NAMED else []
    for rank, node in enumerate(named):
        name, offset = label(problem.label(node), width=12), (0, -16 if rank % 2 == 0 else 9)
        axes.annotate(name, places[node], offset, textcoords="offset points", ha="center", size=8)
    axes.set_aspect("equal", adjustable="datalim")
    axes.margins(0.12)
    if problem.positions is None:
        axes.set_axis_off()


def _draw_rates(axes: "Axes", schedule: PowerSchedule) -> None:
    on = np.flatnonzero(schedule.rates)
    shown = on[np.argsort(schedule.rates[on], kind="stable")][-_MOST_BARS:]
    bars = axes.barh(
        np.arange(len(shown)), schedule.rates[shown], color=[_colour(schedule, link) for link in shown]
    )
    axes.set_yticks(np.arange(len(shown)), [_name(schedule.problem, link) for link in shown])
    axes.bar_label(bars, [_remark(schedule, link) for link in shown], padding=3, fontsize=7)
    fastest = f", the fastest {len(shown)} of {len(on):,} links" if len(on) > len(shown) else ""
    axes.set(xlabel=f"rate in bit/s/Hz{fastest}", xlim=(0, 1.8 * schedule.rates.max() or 1))


def _colour(schedule: PowerSchedule, link: int) -> str:
    return _PLAIN if schedule.cancels[link] is None else _CANCELLING


def _name(problem: PowerControl, link: int) -> str:
    return "→".join(label(problem.label(node), width=10) for node in problem.links[link])


def _remark(schedule: PowerSchedule, link: int) -> str:
    cancelled = schedule.cancels[link]
    power = f"power {schedule.powers[link]:.3g}"
    return power if cancelled is None else f"{power}, cancels {_name(schedule.problem, cancelled)}"
