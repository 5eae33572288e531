"""The uplink paper's Figure 4: throughput per slot as users are added."""

from typing import TYPE_CHECKING

from sicsched.core.text import Row
from sicsched.experiments.papers import charts
from sicsched.experiments.papers.cell import SCHEDULERS, compare, draw_schedulers, paper_frame
from sicsched.experiments.papers.estimates import average, groups
from sicsched.experiments.papers.experiment import Experiment, Size, Table, time_outs

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SNR_DB = 10
_SLOTS = (1, 2, 4, 8, "n")


def trial(*, seed: int, k: int | str, users: int) -> Row:
    """Measure the throughput per slot, in bit/s/Hz. With k = "n" each user has a slot, and none cancels."""
    slots = users if k == "n" else int(k)
    frame = paper_frame(users, slots, _SNR_DB, seed)
    return {"slots": slots, **compare(frame, lambda schedule: schedule.throughput / slots, gap=1e-6)}


def summarise(table: Table) -> Table:
    """Give the means at every tenth size."""
    return [
        {"k": str(k), "users": users}
        | {name: average(rows, name) for name in SCHEDULERS}
        | {"time_outs": time_outs(rows)}
        for (k, users), rows in groups(table, "k", "users").items()
        if users % 10 == 0
    ]


def draw(figure: "Figure", table: Table) -> None:
    """Draw the throughput per slot, and beside it the same per user."""
    whole, each = figure.subplots(1, 2)
    for k, rows in groups(table, "k").items():
        shares = [{**row, **{name: row[name] / row["users"] for name in SCHEDULERS}} for row in rows]
        label = "k = n (no SIC)" if k == "n" else f"k = {k}"
        for axes, shown in ((whole, rows), (each, shares)):
            end = rows[-1]["users"], draw_schedulers(axes, shown, "users").value
            axes.annotate(label, end, (7, 0), textcoords="offset points", va="center", fontsize="small")
    whole.set(xlabel="Users, n", ylabel="Throughput per slot (bit/s/Hz)", ylim=(0, None))
    each.set(xlabel="Users, n", ylabel="Throughput per slot and user (bit/s/Hz)", ylim=(0, None))
    title = f"Uplink throughput in k slots, at a mean SNR of {_SNR_DB} dB"
    charts.finish(figure, title, table, charts.proof_note(table))


EXPERIMENT = Experiment(
    name="uplink-throughput",
    shows="Uplink paper, Figure 4: throughput per slot against users",
    trial=trial,
    quick=Size({"k": _SLOTS, "users": range(8, 31, 2)}, trials=100),
    full=Size({"k": _SLOTS, "users": range(8, 31)}, trials=500),
    summarise=summarise,
    draw=draw,
)
