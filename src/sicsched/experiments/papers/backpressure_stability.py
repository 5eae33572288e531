"""The back-pressure paper's Figures 3 to 7 and Table II: backlogs, and the largest stable rates."""

from typing import TYPE_CHECKING

import numpy as np

from sicsched.experiments.papers import charts
from sicsched.experiments.papers.estimates import average, column, groups, mean
from sicsched.experiments.papers.experiment import Experiment, Size, Table
from sicsched.experiments.papers.stable_rates import DECODE_SINR_DB, LAYOUTS, POLICIES, trial

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_DRAWN = ("local-search", "local-search-none", "algorithm-1", "bppc")


def _runs(table: Table) -> Table:
    """Keep one row of each run."""
    return [row for row in table if row["slot"] == row["slots"]]


def summarise(table: Table) -> Table:
    """Give each policy's largest stable rate beside the paper's, and the capacity that bounds it."""
    return [
        {
            "nodes": nodes,
            "policy": policy,
            "largest_stable_nats": average(rows, "largest_stable_nats"),
            "paper": LAYOUTS[nodes].table_rates.get(policy),
            "capacity_nats": average(rows, "capacity_nats"),
            "last_backlog_nats": average(rows, "backlog_nats"),
        }
        for (nodes, policy), rows in groups(_runs(table), "nodes", "policy").items()
    ]


def draw(figure: "Figure", table: Table) -> None:
    """Draw for each layout its backlogs, and beside them the rates."""
    layouts = groups(table, "nodes")
    figure.set_figheight(1.3 + 2.8 * len(layouts))
    panels = figure.subplots(len(layouts), 2, squeeze=False)
    for (left, right), (nodes, rows) in zip(panels, layouts.items(), strict=True):
        _draw_backlogs(left, rows)
        _draw_rates(right, _runs(rows))
        left.set_title(f"{nodes} nodes, {LAYOUTS[nodes].drawn_rate} nat/s/Hz arriving")
    title = f"Back-pressure power control, decoding at {DECODE_SINR_DB} dB"
    charts.finish(figure, title, table, f"runs of {table[0]['slots']} slots")


def _draw_backlogs(axes: "Axes", table: Table) -> None:
    by_policy = groups(table, "policy")
    for place, (policy, style) in enumerate(zip(_DRAWN, charts.STYLES, strict=True)):
        slots = groups(by_policy.get(policy, []), "slot")
        if slots:
            backlog, low, high = np.array([mean(column(rows, "backlog_nats")) for rows in slots.values()]).T
            marks = (0.03 * place, 0.12)
            axes.plot(list(slots), backlog, label=POLICIES[policy].label, lw=1, markevery=marks, **style)
            axes.fill_between(list(slots), low, high, color=style["color"], alpha=0.15, linewidth=0)
    axes.set(xlabel="Slot", ylabel="Total backlog (nat/s/Hz x slots)", ylim=(0, None))


def _draw_rates(axes: "Axes", runs: Table) -> None:
    by_policy = groups(runs, "policy")
    labels = [POLICIES[policy].label for policy in by_policy]
    rate, low, _ = np.array([mean(column(rows, "largest_stable_nats")) for rows in by_policy.values()]).T
    axes.barh(labels, rate, 0.6, xerr=np.nan_to_num(rate - low), color="0.75", error_kw={"linewidth": 1})
    capacities = [rows[0]["capacity_nats"] for rows in by_policy.values()]
    axes.plot(
        capacities, labels, "|", color="black", markersize=14, mew=1.5, label="Proved bound on capacity"
    )
    published = [LAYOUTS[runs[0]["nodes"]].table_rates.get(policy, np.nan) for policy in by_policy]
    axes.plot(published, labels, "x", color="black", label="The paper's Table II")
    axes.set(xlabel="Largest stable whole rate (nat/s/Hz)", xlim=(0, None))
    axes.invert_yaxis()


EXPERIMENT = Experiment(
    name="backpressure-stability",
    shows="Back-pressure paper, Table II: backlogs and largest stable rates",
    trial=trial,
    quick=Size({"nodes": 4, "policy": tuple(POLICIES), "slots": 80}, trials=3),
    full=Size({"nodes": tuple(LAYOUTS), "policy": tuple(POLICIES), "slots": 100}, trials=5),
    summarise=summarise,
    draw=draw,
)
