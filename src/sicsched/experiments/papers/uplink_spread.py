"""The uplink paper's Figure 7: what cancellation gains, against how unequal the powers are."""

import math
import statistics
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from sicsched.core.text import Row
from sicsched.experiments.papers import charts
from sicsched.experiments.papers.cell import MEAN_SNRS_DB, compare, paper_frame
from sicsched.experiments.papers.estimates import average, column, groups, student
from sicsched.experiments.papers.experiment import Experiment, Size, Table, time_outs
from sicsched.radio.units import from_db

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_USERS = 10
_SLOTS = 3
_SIZE = Size({"mean_over": ("frame", "cell"), "snr_db": MEAN_SNRS_DB}, trials=250)
_PAPER_R2 = {-5: 0.954, 0: 0.933, 10: 0.864}


class Fit(NamedTuple):
    """A least-squares line, the share of the variance that it explains, and the scatter about it."""

    slope: float
    intercept: float
    r2: float
    scatter: float


def trial(*, seed: int, mean_over: str, snr_db: float) -> Row:
    """Measure the percentage by which the throughput per slot exceeds that of one user a slot.

    The paper's mean SNR may be that of each frame, so that only the spread varies, or that of the cell, so
    that a frame with a near user is both more uneven and stronger. Both readings are run.
    """
    frame = paper_frame(_USERS, _SLOTS, snr_db, seed)
    if mean_over == "frame":
        frame = frame.replace(powers=frame.powers * from_db(snr_db) / frame.snr.mean())
    alone = float(np.log2(1 + frame.snr).mean())
    gains = compare(frame, lambda schedule: 100 * (schedule.throughput / _SLOTS / alone - 1))
    return {"variation": float(frame.snr.std() / frame.snr.mean()), **gains}


def fit(table: Table) -> Fit | None:
    """Fit GreedyMax's gain to the coefficient of variation, if there are three frames or more."""
    if len(table) < 3:
        return None
    x, y = column(table, "variation"), column(table, "greedy_max")
    slope, intercept = statistics.linear_regression(x, y)
    residuals = math.fsum((gain - intercept - slope * at) ** 2 for at, gain in zip(x, y, strict=True))
    return Fit(slope, intercept, statistics.correlation(x, y) ** 2, math.sqrt(residuals / (len(x) - 2)))


def summarise(table: Table) -> Table:
    """Give the mean gains, and the fit beside the paper's."""
    return [
        {
            "mean_over": mean_over,
            "snr_db": snr_db,
            "optimum_gain_%": average(rows, "optimum"),
            "greedy_max_gain_%": average(rows, "greedy_max"),
            "r2": line.r2 if (line := fit(rows)) else None,
            "paper_r2": _PAPER_R2[snr_db],
            "time_outs": time_outs(rows),
        }
        for (mean_over, snr_db), rows in groups(table, "mean_over", "snr_db").items()
    ]


def draw(figure: "Figure", table: Table) -> None:
    """Draw every frame: a row of panels per reading of the mean SNR, and a column per value of it."""
    figure.set_figheight(5.5)
    panels = figure.subplots(2, len(MEAN_SNRS_DB), sharex=True, sharey=True)
    settings = groups(table, "mean_over", "snr_db").items()
    for axes, ((mean_over, snr_db), rows) in zip(panels.flat, settings, strict=True):
        x = column(rows, "variation")
        axes.plot(
            x, column(rows, "greedy_max"), "s", ms=4, c="#7fb8d8", mfc="none", mew=0.6, label="GreedyMax"
        )
        axes.plot(x, column(rows, "optimum"), "o", ms=1.8, c="black", mew=0, label="Most throughput")
        if line := fit(rows):
            _draw_fit(axes, line, x)
            axes.text(0.97, 0.04, f"R² = {line.r2:.3f}", ha="right", transform=axes.transAxes)
        axes.set(title=f"The {mean_over}'s mean SNR: {snr_db} dB", ylim=(0, 260))
    panels[1, 1].set_xlabel("Coefficient of variation of the received powers (deviation / mean)")
    for axes in panels[:, 0]:
        axes.set_ylabel("Gain over one user a slot (%)")
    title = f"Throughput per slot gained by cancellation, for {_USERS} users in {_SLOTS} slots"
    charts.finish(figure, title, table, charts.proof_note(table))


def _draw_fit(axes: "Axes", line: Fit, x: list[float]) -> None:
    at = np.linspace(min(x), max(x))
    gain = line.intercept + line.slope * at
    leverage = (1 + (at - np.mean(x)) ** 2 / np.var(x)) / len(x)
    margin = student(len(x) - 2) * line.scatter * np.sqrt(leverage)
    axes.fill_between(at, gain - margin, gain + margin, color="#d55e00", alpha=0.3, linewidth=0)
    axes.plot(at, gain, "--", color="#d55e00", linewidth=1, label="Line fitted to GreedyMax")


EXPERIMENT = Experiment(
    name="uplink-spread",
    shows="Uplink paper, Figure 7: the gain against the spread of the powers",
    trial=trial,
    quick=_SIZE,
    full=_SIZE,
    summarise=summarise,
    draw=draw,
)
