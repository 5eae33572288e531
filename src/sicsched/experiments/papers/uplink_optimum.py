"""The uplink paper's Figure 5: the greedy schedules beside the optimum."""

from typing import TYPE_CHECKING

from sicsched.core.text import Row
from sicsched.experiments.papers import charts
from sicsched.experiments.papers.cell import MEAN_SNRS_DB, compare, draw_schedulers, paper_frame
from sicsched.experiments.papers.estimates import average, column, groups
from sicsched.experiments.papers.experiment import Experiment, Size, Table, time_outs

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_USERS = 10
_SIZE = Size({"snr_db": MEAN_SNRS_DB, "slots": range(1, _USERS + 1)}, trials=100)


def trial(*, seed: int, snr_db: float, slots: int) -> Row:
    """Measure the throughput per slot and user, in bit/s/Hz."""
    frame = paper_frame(_USERS, slots, snr_db, seed)
    return compare(frame, lambda schedule: schedule.throughput / (slots * _USERS))


def _losses(table: Table) -> Table:
    """Give each greedy schedule's distance below the optimum, in percent."""
    return [
        {
            "slots": row["slots"],
            "greedy_max": 100 * (1 - row["greedy_max"] / row["optimum"]),
            "greedy_fair": 100 * (1 - row["greedy_fair"] / row["optimum"]),
        }
        for row in table
    ]


def summarise(table: Table) -> Table:
    """Give what each greedy schedule loses, over all frame lengths."""
    return [
        {
            "snr_db": snr_db,
            "greedy_max_loss_%": average(losses := _losses(rows), "greedy_max"),
            "its_worst_%": max(column(losses, "greedy_max")),
            "greedy_fair_loss_%": average(losses, "greedy_fair"),
            "time_outs": time_outs(rows),
        }
        for snr_db, rows in groups(table, "snr_db").items()
    ]


def draw(figure: "Figure", table: Table) -> None:
    """Draw the throughputs above, and the losses, which those curves are too close to show, below."""
    by_snr = groups(table, "snr_db")
    figure.set_figheight(5.5)
    panels = figure.subplots(2, len(by_snr), sharex=True, sharey="row", squeeze=False, height_ratios=(3, 2))
    for (above, below), (snr_db, rows) in zip(panels.T, by_snr.items(), strict=True):
        losses = _losses(rows)
        draw_schedulers(above, rows, "slots")
        charts.curve(below, losses, "slots", "greedy_max", charts.STYLES[1], "GreedyMax")
        charts.curve(below, losses, "slots", "greedy_fair", charts.STYLES[2], "GreedyFair")
        above.set_title(f"Mean SNR {snr_db} dB")
        below.set_xlabel("Slots, k")
    panels[0, 0].set(ylabel="Throughput per slot\nand user (bit/s/Hz)", ylim=(0, None))
    panels[1, 0].set_ylabel("Loss to the optimum (%)")
    title = f"Greedy uplink schedules and the optimum, for {_USERS} users"
    charts.finish(figure, title, table, charts.proof_note(table))


EXPERIMENT = Experiment(
    name="uplink-optimum",
    shows="Uplink paper, Figure 5: the greedy schedules beside the optimum",
    trial=trial,
    quick=_SIZE,
    full=_SIZE,
    summarise=summarise,
    draw=draw,
)
