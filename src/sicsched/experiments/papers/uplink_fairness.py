"""The uplink paper's Figure 6: Jain's index under each scheduler."""

from typing import TYPE_CHECKING

from sicsched.core.text import Row
from sicsched.experiments.papers import charts
from sicsched.experiments.papers.cell import MEAN_SNRS_DB, SCHEDULERS, compare, draw_schedulers, paper_frame
from sicsched.experiments.papers.estimates import average, groups
from sicsched.experiments.papers.experiment import Experiment, Size, Table, time_outs

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SLOTS = 2
_GRID = {"snr_db": MEAN_SNRS_DB, "users": range(1, 11)}


def trial(*, seed: int, snr_db: float, users: int) -> Row:
    """Measure Jain's index of the users' rates. Every slot is decoded strongest first."""
    return compare(paper_frame(users, _SLOTS, snr_db, seed), lambda schedule: schedule.jain)


def summarise(table: Table) -> Table:
    """Give the means at every fifth size."""
    return [
        {"snr_db": snr_db, "users": users}
        | {name: average(rows, name) for name in SCHEDULERS}
        | {"time_outs": time_outs(rows)}
        for (snr_db, users), rows in groups(table, "snr_db", "users").items()
        if users % 5 == 0
    ]


def draw(figure: "Figure", table: Table) -> None:
    """Draw one panel per mean SNR."""
    by_snr = groups(table, "snr_db")
    figure.set_figheight(3.6)
    (panels,) = figure.subplots(1, len(by_snr), sharey=True, squeeze=False)
    for axes, (snr_db, rows) in zip(panels, by_snr.items(), strict=True):
        draw_schedulers(axes, rows, "users")
        axes.set(title=f"Mean SNR {snr_db} dB", xlabel="Users, n", ylim=(0, 1.05))
    panels[0].set_ylabel("Jain's index (1 = equal rates)")
    charts.finish(figure, f"Fairness of an uplink frame of {_SLOTS} slots", table, charts.proof_note(table))


EXPERIMENT = Experiment(
    name="uplink-fairness",
    shows="Uplink paper, Figure 6: Jain's index under each scheduler",
    trial=trial,
    quick=Size(_GRID, trials=100),
    full=Size(_GRID, trials=500),
    summarise=summarise,
    draw=draw,
)
