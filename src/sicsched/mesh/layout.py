"""A mesh reduced to what the searches need: its links, who may usefully overhear them, and which clash."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sicsched.core.jit import kernel
from sicsched.core.validate import Floats, Ints
from sicsched.mesh.problem import Mesh
from sicsched.mesh.routes import NO_FEEDER

Flags = NDArray[np.bool_]

SILENT = -1
"""The step of a link that does not send, or that nobody could decode."""

_PRUNING_ROUNDS = 4
_PRUNING_WORK = 20_000_000


class Layout(NamedTuple):
    """Some of a mesh's links, as arrays for kernels.

    A link's *listeners* are the nodes that can overhear it, and might gain by cancelling one that it feeds.

    Attributes:
        sender: Per link.
        receiver: Per link.
        feeder: Per link, an index into these links or `NO_FEEDER`.
        top: Per link, the highest step that it reaches alone.
        snr: Nodes x links: what the node receives from the link's sender, over the noise.
        floors: Per step.
        summed: Whether interference adds up.
        listens: Links x nodes: whether the node is one of the link's listeners.
        clash: Links x links: whether the two can never share a slot, whatever is overheard.
    """

    sender: Ints
    receiver: Ints
    feeder: Ints
    top: Ints
    snr: Floats
    floors: Floats
    summed: bool
    listens: Flags
    clash: Flags


def lay_out(mesh: Mesh) -> Layout:
    """Lay out all of a mesh's links."""
    sender, receiver, _, feeder = np.array(mesh.links).T.copy()
    snr, floors = mesh.snr[sender].T.copy(), mesh.rate_table.floors.copy()
    links = np.arange(len(sender))
    top = np.searchsorted(floors, snr[receiver, links], side="right") - 1
    listens = np.ascontiguousarray(floors[0] <= snr.T) & (mesh.cancellation == "overheard")
    listens[links, receiver] = False
    clash = np.zeros((len(links), len(links)), dtype=np.bool_)
    return _pruned(
        Layout(sender, receiver, feeder, top, snr, floors, mesh.interference == "summed", listens, clash)
    )


def restrict(layout: Layout, links: Ints) -> Layout:
    """Lay out some links only, which must include their own feeders.

    What is left of a valid frame is valid there, so a level that these links cannot reach is out of reach.
    """
    index = np.full(len(layout.sender) + 1, NO_FEEDER)  # NO_FEEDER indexes the spare entry at the end.
    index[links] = np.arange(len(links))
    return _pruned(
        layout._replace(
            sender=layout.sender[links],
            receiver=layout.receiver[links],
            feeder=index[layout.feeder[links]],
            top=layout.top[links],
            snr=np.ascontiguousarray(layout.snr[:, links]),
            listens=layout.listens[links],
            clash=np.zeros((len(links), len(links)), dtype=np.bool_),
        )
    )


def link_index(layout: Layout) -> dict[tuple[int, int], int]:
    """Return each link's index, by its sender and receiver."""
    return {
        ends: link
        for link, ends in enumerate(zip(layout.sender.tolist(), layout.receiver.tolist(), strict=True))
    }


def _pruned(layout: Layout) -> Layout:
    """Fill in the clashes, and strike listeners who could protect nothing. Each may lead to the other."""
    fed = np.bincount(layout.feeder + 1, minlength=len(layout.feeder) + 1)[1:]
    layout.listens[fed == 0] = False
    _find_clashes(layout)
    work = (int(layout.listens.sum()) + len(fed)) * len(fed)
    for _ in range(min(_PRUNING_ROUNDS, _PRUNING_WORK // work)):
        useful = np.zeros_like(layout.listens)
        _find_useful_listeners(layout, useful, np.empty_like(fed))
        if np.array_equal(useful, layout.listens):
            break
        layout = layout._replace(listens=useful)
        _find_clashes(layout)
    return layout


@kernel(allocates=False, inline=True)
def decodes(layout: Layout, node: int, link: int, step: int, interference: float) -> bool:
    """Say whether a node decodes a link at a step."""
    return bool(layout.snr[node, link] / (1 + interference) >= layout.floors[step])


@kernel(allocates=False, inline=True)
def best_step(layout: Layout, node: int, link: int, interference: float) -> int:
    """Return the highest of a link's steps that a node decodes, or `SILENT`."""
    sinr = layout.snr[node, link] / (1 + interference)
    step = layout.top[link]
    while step > SILENT and sinr < layout.floors[step]:
        step -= 1
    return int(step)


@kernel(allocates=False, inline=True)
def combined(layout: Layout, interference: float, more: float) -> float:
    """Return the interference with one more sender."""
    return interference + more if layout.summed else max(interference, more)


@kernel(allocates=False, inline=True)
def can_cancel(layout: Layout, node: int, link: int) -> bool:
    """Say whether a node could have overheard what a link sends."""
    return bool(layout.feeder[link] != NO_FEEDER and layout.listens[layout.feeder[link], node])


@kernel(allocates=False, inline=True)
def touches(layout: Layout, link: int, node: int) -> bool:
    """Say whether a node is an end of a link."""
    return bool(layout.sender[link] == node or layout.receiver[link] == node)


@kernel(allocates=False)
def _find_clashes(layout: Layout) -> None:
    for link in range(len(layout.sender)):
        sender, node = layout.sender[link], layout.receiver[link]
        for other in range(len(layout.sender)):
            jams = not decodes(layout, node, link, 0, layout.snr[node, other])
            if (
                touches(layout, other, sender)
                or touches(layout, other, node)
                or (jams and not can_cancel(layout, node, other))
            ):
                layout.clash[link, other] = layout.clash[other, link] = True


@kernel(allocates=False)
def _find_useful_listeners(layout: Layout, useful: Flags, wanted: Ints) -> None:
    """Mark what each node must overhear to protect the links addressed to it, or what it must overhear."""
    for node in range(len(layout.snr)):
        count = 0
        for link in range(len(layout.sender)):
            if layout.receiver[link] == node:
                wanted[count] = link
                count += 1
        while count > 0:
            count -= 1
            link = wanted[count]
            for other in range(len(layout.sender)):
                feeder = layout.feeder[other]
                if (
                    can_cancel(layout, node, other)
                    and not useful[feeder, node]
                    and _disturbs(layout, other, link, node)
                ):
                    useful[feeder, node] = True
                    wanted[count] = feeder
                    count += 1


@kernel(allocates=False, inline=True)
def _disturbs(layout: Layout, other: int, link: int, node: int) -> bool:
    """Say whether another link can send while a node decodes a link, and makes that harder."""
    power = layout.snr[node, other]
    if power == 0 or layout.clash[link, other] or touches(layout, other, node):
        return False
    return layout.summed or best_step(layout, node, link, power) < best_step(layout, node, link, 0.0)
