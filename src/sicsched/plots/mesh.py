"""A mesh: its routes beside its frame, with who overhears and who cancels marked in both."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from sicsched import plots
from sicsched.core.result import Result
from sicsched.core.text import counted
from sicsched.core.validate import Floats
from sicsched.mesh.problem import Mesh
from sicsched.mesh.schedule import MeshSchedule, Transmission

_ROUTE, _BOTTLENECK, _OVERHEARS, _CANCELS = "0.45", "black", "#006b4d", "#c44a00"
_LEGEND: dict[str, dict[str, Any]] = {
    "gateway": {"color": "#0072b2", "marker": "s", "linestyle": ""},
    "route link": {"color": _ROUTE},
    "bottleneck": {"color": _BOTTLENECK, "linewidth": 2.5},
    "overheard by": {"color": _OVERHEARS, "linestyle": "--", "marker": "o", "markerfacecolor": "none"},
    "cancelled at": {"color": _CANCELS, "linestyle": ":", "marker": "x"},
}
_HALO = {"facecolor": "white", "edgecolor": "none", "alpha": 0.75, "pad": 0.4}
_MOST_NAMED = 60
_CELL_WIDTH, _CELL_HEIGHT = 0.62, 0.24
"""Inches for a cell with a rate and a name in it."""
_WIDEST_FRAME = 12.5


def draw(figure: Figure, problem: Mesh, result: Result[Any]) -> None:
    """Draw a mesh's schedule."""
    schedule: MeshSchedule = result.schedule  # type: ignore[assignment]
    width = float(np.clip(_CELL_WIDTH * problem.slots, 3, _WIDEST_FRAME))
    height = max(4.5, 1.3 + _CELL_HEIGHT * min(len(problem.links), _MOST_NAMED))
    map_width = max(5, 0.6 * height)
    figure.set_size_inches(map_width + width + 1, height)
    routes, frame = figure.subplots(1, 2, width_ratios=(map_width, width))
    _draw_routes(routes, schedule)
    _draw_frame(frame, schedule)
    handles = [Line2D([], [], label=name, **style) for name, style in _LEGEND.items()]
    figure.legend(handles=handles, loc="outside lower center", ncols=len(handles), handlelength=3)
    size = f"{counted(len(problem.routes), 'demand')} in {counted(problem.slots, 'slot')}"
    figure.suptitle(f"{size}, {problem.interference} interference: each gets {plots.headline(result)}")


def _draw_routes(axes: Axes, schedule: MeshSchedule) -> None:
    mesh, bottlenecks = schedule.problem, set(schedule.bottlenecks)
    places = _by_hops(mesh) if mesh.positions is None else mesh.positions
    sent = [transmission for slot in schedule.slots for transmission in slot]

    named = mesh.num_nodes <= _MOST_NAMED

    def connect(pairs: Iterable[tuple[int, int]], **style: Any) -> None:
        for start, end in sorted(set(pairs)):
            axes.annotate("", places[end], places[start], arrowprops=style)

    for field, name, bend in (
        ("overheard_by", "overheard by", 0.25),
        ("cancelled_at", "cancelled at", -0.25),
    ):
        line = {key: _LEGEND[name][key] for key in ("color", "linestyle")}
        pairs = ((each.sender, node) for each in sent for node in getattr(each, field))
        connect(pairs, arrowstyle="-", connectionstyle=f"arc3,rad={bend}", **line)
    arrow = {"arrowstyle": "-|>", "mutation_scale": 10 if named else 5}
    connect({link[:2] for link in mesh.links} - bottlenecks, color=_ROUTE, linewidth=0.9, **arrow)
    connect(bottlenecks, color=_BOTTLENECK, linewidth=2, **arrow)
    x, y = places.T
    axes.scatter(x, y, s=16 if named else 5, color="0.2", zorder=4)
    axes.plot(*places[list(mesh.gateways)].T, zorder=5, **_LEGEND["gateway"])
    cancellers = sorted({node for t in sent for node in t.cancelled_at})
    axes.scatter(x[cancellers], y[cancellers], s=110, facecolors="none", edgecolors=_OVERHEARS, zorder=5)
    axes.scatter(x[cancellers], y[cancellers], s=50, marker="x", color=_CANCELS, zorder=5)
    for node in range(mesh.num_nodes if named else 0):
        name = plots.label(mesh.label(node), width=12)
        axes.annotate(name, places[node], (4, 4), textcoords="offset points", size=8, zorder=6, bbox=_HALO)
    axes.margins(0.08)
    if mesh.positions is None:
        axes.set(xlabel="Hops", yticks=[], title="Routes")
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
        axes.spines["left"].set_visible(False)
    else:
        axes.set(xlabel="x", ylabel="y", title="Routes")
        axes.set_aspect("equal", adjustable="datalim")


def _by_hops(mesh: Mesh) -> Floats:
    """Lay the routes out as a forest that grows to the right, for a mesh with no positions."""
    parent: dict[int, int | None] = dict.fromkeys(mesh.gateways)
    for route in mesh.routes:
        for before, node in zip((None, *route), route, strict=False):
            parent.setdefault(node, before)
    children = defaultdict(list)
    for node in range(mesh.num_nodes):
        children[parent.get(node)].append(node)
    places, order, leaves = np.zeros((mesh.num_nodes, 2)), [], 0
    pending = children[None][::-1]
    while pending:
        order.append(node := pending.pop())
        places[children[node], 0] = places[node, 0] + 1
        places[node, 1] = -leaves
        leaves += not children[node]
        pending.extend(reversed(children[node]))
    for node in filter(children.get, reversed(order)):
        places[node, 1] = places[children[node], 1].mean()
    places[:, 1] += 0.18 * (-1) ** places[:, 0]  # A chain zigzags, so that what skips a node can be seen.
    return places


def _draw_frame(axes: Axes, schedule: MeshSchedule) -> None:
    mesh, rates = schedule.problem, schedule.problem.rate_table.rate
    row_of = {link[:2]: row for row, link in enumerate(mesh.links)}
    cells = [(slot, row_of[sent[:2]], sent) for slot, sends in enumerate(schedule.slots) for sent in sends]
    shade = np.full((len(row_of), mesh.slots), np.nan)
    for slot, row, sent in cells:
        shade[row, slot] = 0.08 + 0.22 * (sent.step + 1) / len(rates)
    axes.imshow(shade, colormaps["Blues"], vmin=0, vmax=1, aspect="auto", interpolation="nearest")
    axes.set(xlabel="Slot", ylabel="Link", title="Frame: the rate of each transmission")
    axes.xaxis.set_major_locator(MaxNLocator(nbins=24, integer=True, min_n_ticks=1))
    room = _WIDEST_FRAME / mesh.slots / _CELL_WIDTH if len(row_of) <= _MOST_NAMED else 0
    if room:
        _name_links(axes, schedule)
    for slot, row, sent in cells if room >= 0.4 else ():
        axes.text(slot - 0.44, row, f"{rates[sent.step]:.3g}", va="center", size=7)
    _mark_helpers(axes, mesh, cells, with_names=room >= 0.8)


def _mark_helpers(
    axes: Axes, mesh: Mesh, cells: list[tuple[int, int, Transmission]], *, with_names: bool
) -> None:
    """Mark the transmissions that are overheard or cancelled; where both, one mark above the other."""
    for field, marker, colour, shift in (
        ("overheard_by", "o", _OVERHEARS, -0.22),
        ("cancelled_at", "x", _CANCELS, 0.22),
    ):
        marks = {
            (
                slot + (-0.08 if with_names else 0.3),
                row + shift * bool(sent.overheard_by and sent.cancelled_at),
            ): nodes
            for slot, row, sent in cells
            if (nodes := getattr(sent, field))
        }
        axes.plot(
            *np.reshape(list(marks), (-1, 2)).T, marker, color=colour, markerfacecolor="none", markersize=4
        )
        for spot, nodes in marks.items() if with_names else ():
            names = plots.label(",".join(map(mesh.label, nodes)), width=6)
            axes.annotate(
                names, spot, (3, -0.5), textcoords="offset points", va="center", size=6.5, color=colour
            )


def _name_links(axes: Axes, schedule: MeshSchedule) -> None:
    """Label the rows, bottlenecks in bold, and rule the cells."""
    mesh, bottlenecks = schedule.problem, schedule.bottlenecks
    names = [" → ".join(plots.label(mesh.label(node), width=12) for node in link[:2]) for link in mesh.links]
    axes.set_yticks(range(len(names)), names, size=8)
    for tick, link in zip(axes.get_yticklabels(), mesh.links, strict=True):
        tick.set_fontweight("bold" if link[:2] in bottlenecks else "normal")
    rule: dict[str, Any] = {"color": "0.85", "linewidth": 0.5}
    axes.hlines(np.arange(len(names)) - 0.5, -0.5, mesh.slots - 0.5, **rule)
    if mesh.slots <= _MOST_NAMED:
        axes.vlines(np.arange(mesh.slots) + 0.5, -0.5, len(names) - 0.5, **rule)
