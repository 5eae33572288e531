"""A test of the uplink paper's Theorem 5, that round robin maximises the lowest SINR."""

from typing import TYPE_CHECKING

from sicsched import api
from sicsched.core.text import Row
from sicsched.experiments.papers import charts
from sicsched.experiments.papers.cell import paper_frame
from sicsched.experiments.papers.estimates import average, column, groups, percentage
from sicsched.experiments.papers.experiment import Experiment, Size, Table, status_of, time_outs
from sicsched.radio.units import to_db

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_GRID = {"snr_db": (0, 10, 20), "slots": (2, 3, 4), "users": range(3, 13)}
_ROUNDING_DB = 1e-9
_LEVELS_DB = (0.0, 0.25, 0.5, 0.75, 1.0, 1.25, 1.5)


def trial(*, seed: int, snr_db: float, slots: int, users: int) -> Row:
    """Measure the lowest SINR of round robin and of the optimum. Only a miss has a shortfall."""
    frame = paper_frame(users, slots, snr_db, seed).replace(objective="max-min-sinr")
    best, dealt = api.solve(frame, gap=0), api.solve(frame, method="round-robin")
    optimum_db, round_robin_db = to_db(best.value or 0.0), to_db(dealt.value or 0.0)
    shortfall_db = optimum_db - round_robin_db
    return {
        "optimum_db": optimum_db,
        "round_robin_db": round_robin_db,
        "missed": shortfall_db > _ROUNDING_DB,
        "shortfall_db": shortfall_db if shortfall_db > _ROUNDING_DB else None,
        "status": status_of(best),
    }


def summarise(table: Table) -> Table:
    """Count the misses on each side of n = 2k, up to which round robin is proved exact."""
    sides = [{**row, "side": "n > 2k" if row["users"] > 2 * row["slots"] else "n <= 2k"} for row in table]
    return [
        {
            "snr_db": snr_db,
            "users": side,
            "frames": len(rows),
            "missed_%": percentage(column(rows, "missed")).value,
            "mean_shortfall_db": average(rows, "shortfall_db"),
            "worst_db": max(column(rows, "shortfall_db"), default=None),
            "time_outs": time_outs(rows),
        }
        for (snr_db, side), rows in groups(sides, "snr_db", "side").items()
    ]


def draw(figure: "Figure", table: Table) -> None:
    """Draw how often it misses above, and by how much below."""
    by_snr = groups(table, "snr_db")
    figure.set_figheight(5.5)
    panels = figure.subplots(2, len(by_snr), sharex="row", sharey="row", squeeze=False)
    for (above, below), (snr_db, frames) in zip(panels.T, by_snr.items(), strict=True):
        for place, (slots, rows) in enumerate(groups(frames, "slots").items()):
            style, label, shift = charts.STYLES[place], f"k = {slots} slots", 0.12 * (place - 1)
            charts.curve(above, rows, "users", "missed", style, label, estimate=percentage, shift=shift)
            charts.curve(below, _tail(rows), "level_db", "beyond", style, label, estimate=percentage)
        above.set(title=f"Mean SNR {snr_db} dB", xlabel="Users, n", ylim=(-3, 103))
        below.set_xlabel("Shortfall (dB)")
    panels[0, 0].set_ylabel("Frames missed (%)")
    panels[1, 0].set_ylabel("Frames with n > 2k\nmissed by more (%)")
    charts.finish(figure, "Where round robin misses the best lowest SINR", table, charts.proof_note(table))


def _tail(table: Table) -> Table:
    """Say for each level whether the shortfall exceeds it, in one frame with n > 2k from each trial.

    A trial's frames share their users, so taking them all would make the intervals too narrow.
    """
    trials = groups([row for row in table if row["users"] > 2 * row["slots"]], "trial")
    frames = [rows[trial % len(rows)] for trial, rows in trials.items()]
    return [
        {"level_db": level, "beyond": (row["shortfall_db"] or 0) > level}
        for level in _LEVELS_DB
        for row in frames
    ]


EXPERIMENT = Experiment(
    name="uplink-min-sinr",
    shows="Uplink paper, Theorem 5: how often round robin misses the optimum",
    trial=trial,
    quick=Size(_GRID, trials=200),
    full=Size(_GRID, trials=500),
    summarise=summarise,
    draw=draw,
)
