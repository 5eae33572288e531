"""The link paper's Table I: the time to a proved optimum, for its two methods and for ours."""

import statistics
from typing import TYPE_CHECKING, Any

from sicsched import api
from sicsched.core.result import Result
from sicsched.core.text import Row, counted
from sicsched.experiments.papers import charts
from sicsched.experiments.papers.estimates import average, column, geometric_mean, groups
from sicsched.experiments.papers.experiment import Experiment, Size, Table, status_of
from sicsched.links.instances import paper_network

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LABELS = {"auto": "sicsched", "big-m": "Big-M model (HiGHS)", "cover-cuts": "Cover cuts (HiGHS)"}
_TAG: dict[str, Any] = {"ha": "center", "bbox": {"color": "white", "pad": 0.5}}


def trial(*, seed: int, nodes: int, method: str, time_limit: float) -> Row:
    """Time one method on one network.

    `active_links` and `status` are from `auto` with counted work, which also loads the compiled code. What a
    method holds when its time runs out depends on the machine, so that is checked but not recorded.
    """
    network = paper_network(nodes, seed=seed)
    reference = api.solve(network)
    result = api.solve(network, method=method, time_limit=time_limit)
    if not (_within(reference, result) and _within(result, reference)):
        raise AssertionError(f"{method} contradicts auto: {result!r} against {reference!r}")
    return {
        "links": len(network.links),
        "active_links": round(reference.value or 0),
        "status": status_of(reference),
        "seconds": result.seconds,
        "timed_out": result.status != "optimal",
    }


def _within(found: Result[Any], proved: Result[Any]) -> bool:
    return found.value is None or proved.bound is None or found.value <= proved.bound + 1e-6


def summarise(table: Table) -> Table:
    """Give each method's median time, in which a time-out counts as the time that it was given."""
    return [
        {
            "nodes": nodes,
            "links": round(average(rows, "links") or 0),
            "method": method,
            "median_seconds": statistics.median(column(rows, "seconds")),
            "time_outs": f"{sum(column(rows, 'timed_out'))} of {len(rows)}",
        }
        for (nodes, method), rows in groups(table, "nodes", "method").items()
    ]


def draw(figure: "Figure", table: Table) -> None:
    """Draw the times on a logarithmic axis, and above the cap, how many networks ran into it."""
    axes = figure.subplots()
    limit = table[0]["time_limit"]
    axes.set(yscale="log", ylim=(min(limit, *column(table, "seconds")) / 2, 4 * limit))
    for place, (method, rows) in enumerate(groups(table, "method").items()):
        style, shift = charts.STYLES[place], 1.5 * (place - 1)
        curve = [{**row, "seconds": min(row["seconds"], limit)} for row in rows]
        label = _LABELS[method]
        charts.curve(axes, curve, "nodes", "seconds", style, label, estimate=geometric_mean, shift=shift)
        for nodes, runs in groups(rows, "nodes").items():
            if count := sum(column(runs, "timed_out")):
                axes.text(nodes + shift, 1.6 * limit, f"{count}↑", color=style["color"], **_TAG)
    axes.axhline(limit, color="0.5", linewidth=0.8)
    axes.set(xlabel="Nodes", ylabel="Time to a proved optimum (s), geometric mean")
    axes.set_xticks(list(groups(table, "nodes")))
    time_outs = counted(sum(column(table, "timed_out")), "time-out")
    charts.finish(figure, "Maximum link activation", table, f"{time_outs} (↑), each counted as {limit:g} s")


EXPERIMENT = Experiment(
    name="links-table",
    shows="Link paper, Table I: the time of its two methods and of ours",
    trial=trial,
    quick=Size({"nodes": (20, 30, 40, 50, 60), "method": tuple(_LABELS), "time_limit": 10.0}, trials=5),
    full=Size({"nodes": (50, 60, 70, 80), "method": tuple(_LABELS), "time_limit": 600.0}, trials=5),
    summarise=summarise,
    draw=draw,
)
