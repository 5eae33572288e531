"""The mesh paper's Table 3: how often cancelling overheard packets helps, and by how much."""

from importlib import import_module
from typing import TYPE_CHECKING

from sicsched import api
from sicsched.core.text import Row
from sicsched.experiments.papers import charts
from sicsched.experiments.papers.estimates import average, column, groups, percentage
from sicsched.experiments.papers.experiment import Experiment, Size, Table, status_of, time_outs
from sicsched.mesh.generate import PAPER_GATEWAYS, paper_mesh

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SLOTS = (8, 12)
_PAPER_IMPROVED = 19.5
_PAPER_GAIN = 39.4
_ROUNDING = 1e-9


def trial(*, seed: int, slots: int, nodes: int, time_limit: float | None) -> Row:
    """Solve a mesh without and with cancellation, for the rate of the worst demand in Mbit/s.

    A mesh whose frame is too short without cancellation can be improved, but its gain is no percentage.
    """
    import_module("sicsched.solvers.cpsat")  # Without its extra, `auto` would settle for a heuristic.
    mesh = paper_mesh(nodes, slots, seed=seed)
    plain = api.solve(mesh.replace(cancellation="none"), time_limit=time_limit)
    cancelling = api.solve(mesh, time_limit=time_limit)
    before, after = plain.value or 0.0, cancelling.value or 0.0
    improved = after > before * (1 + _ROUNDING)
    return {
        "rate_without": before,
        "rate_with": after,
        "improved": improved,
        "gain_percent": 100 * (after / before - 1) if improved and before else None,
        "status": status_of(plain, cancelling),
    }


def summarise(table: Table) -> Table:
    """Give the paper's last two columns by frame length, and over all."""
    parts = {**{str(slots): rows for slots, rows in groups(table, "slots").items()}, "all": table}
    return [
        {
            "slots": slots,
            "meshes": len(rows),
            "improved_%": percentage(column(rows, "improved")).value,
            "gain_%": average(rows, "gain_percent"),
            "improved_from_0": sum(row["improved"] and not row["rate_without"] for row in rows),
            "time_outs": time_outs(rows),
        }
        for slots, rows in parts.items()
    ]


def draw(figure: "Figure", table: Table) -> None:
    """Draw the share of meshes improved and their mean gain, against the paper's averages."""
    figure.set_figheight(3.9)
    often, much = figure.subplots(1, 2, sharex=True)
    for place, (slots, rows) in enumerate(groups(table, "slots").items()):
        style, label, shift = charts.STYLES[2 * place], f"{slots} slots", 0.4 * place - 0.2
        charts.curve(often, rows, "nodes", "improved", style, label, estimate=percentage, shift=shift)
        charts.curve(much, rows, "nodes", "gain_percent", style, label, shift=shift)
    for axes, level in ((often, _PAPER_IMPROVED), (much, _PAPER_GAIN)):
        axes.axhline(level, color="0.4", linestyle=":", label="The paper's average")
    often.set(xlabel="Nodes", ylabel="Meshes improved (%)", ylim=(-2, 102))
    highest = max([_PAPER_GAIN, *column(table, "gain_percent")])
    much.set(xlabel="Nodes", ylabel="Mean gain of those improved (%)")
    much.set_ylim(0, min(1.1 * highest, much.get_ylim()[1]))
    title = "What cancelling overheard packets adds to a mesh's max-min rate"
    charts.finish(figure, title, table, charts.proof_note(table))


EXPERIMENT = Experiment(
    name="mesh-gain",
    shows="Mesh paper, Table 3: how often overhearing helps, and by how much",
    trial=trial,
    quick=Size({"slots": _SLOTS, "nodes": (6, 10, 14, 18, 22, 26, 30), "time_limit": None}, trials=20),
    full=Size({"slots": _SLOTS, "nodes": tuple(PAPER_GATEWAYS), "time_limit": None}, trials=50),
    summarise=summarise,
    draw=draw,
)
