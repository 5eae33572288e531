"""The local search's one move: force a transmission into a slot, and mend the slot around it.

Slots stay valid throughout. Only the links' needs and rule 6, which span the frame, may be unmet.
"""

from typing import NamedTuple

import numpy as np

from sicsched.core.jit import kernel
from sicsched.core.random import RandomState, uniform
from sicsched.core.validate import Ints
from sicsched.mesh.layout import SILENT, Layout, best_step, combined, decodes, touches

NOBODY = -1

_MASK_BITS = 63
_FREE = -2
"""The role of a node that neither sends nor decodes. A sender's is `NOBODY`, and a decoder's is an entry."""


class Listeners(NamedTuple):
    """Each link's loudest listeners, numbered so that a set of them is a bit mask.

    Attributes:
        size: Per link, how many it has.
        node: Links x numbers.
        bit: Nodes x links: the node's bit among the listeners of the link's feeder, or 0.
    """

    size: Ints
    node: Ints
    bit: Ints


class Slots(NamedTuple):
    """Rows of transmissions. Row r has the entries 0 to `size[r]` - 1, each with one value per matrix.

    Attributes:
        size: Per row.
        link: Which link sends.
        step: At which step.
        overheard: The mask of the link's listeners who decode it.
        cancelled: The mask of the feeder's listeners who cancel it.
        role: Scratch, per node.
    """

    size: Ints
    link: Ints
    step: Ints
    overheard: Ints
    cancelled: Ints
    role: Ints


class Move(NamedTuple):
    """A change to one slot.

    Attributes:
        link: The link to force in.
        step: Its step; `SILENT` takes it out.
        listener: The number of a listener that must overhear it, or `NOBODY`.
        boldness: The chance of settling a conflict by cancelling. At 0, nobody goes on cancelling `link`.
        greedy: Whether to raise the step as far as the mended slot allows.
    """

    link: int
    step: int
    listener: int
    boldness: float
    greedy: bool


def number_listeners(layout: Layout) -> Listeners:
    """Give each link's loudest listeners their bits."""
    links = len(layout.sender)
    loud = layout.listens
    if loud.sum(axis=1).max() > _MASK_BITS:
        snr = np.where(loud, layout.snr.T, 0)
        loud = loud & (snr >= np.partition(snr, -_MASK_BITS, axis=1)[:, -_MASK_BITS, None])
    link, node = np.nonzero(loud)
    number = np.arange(len(link)) - np.searchsorted(link, link)
    link, node, number = (each[number < _MASK_BITS] for each in (link, node, number))
    nodes = np.zeros((links, number.max(initial=0) + 1), dtype=np.int64)
    nodes[link, number] = node
    bit = np.zeros((len(layout.snr), links + 1), dtype=np.int64)  # NO_FEEDER indexes the spare last column.
    bit[node, link] = 1 << number
    return Listeners(np.bincount(link, minlength=links), nodes, bit.take(layout.feeder, axis=1))


def empty_slots(layout: Layout, rows: int) -> Slots:
    """Return rows with room for any slot."""
    nodes, links = layout.snr.shape
    link, step, overheard, cancelled = np.zeros((4, rows, min(links, nodes // 2)), dtype=np.int64)
    return Slots(np.zeros(rows, np.int64), link, step, overheard, cancelled, np.zeros(nodes, np.int64))


@kernel(allocates=False)
def copy_row(slots: Slots, source: int, row: int) -> None:
    """Make a row equal to another, less its silent entries. The two may be the same."""
    size = slots.size[source]
    slots.size[row] = 0
    for entry in range(size):
        if slots.step[source, entry] != SILENT:
            _append(slots, source, entry, row)


@kernel(allocates=False)
def apply(
    layout: Layout, listeners: Listeners, slots: Slots, source: int, row: int, move: Move, random: RandomState
) -> None:
    """Write into `row` what a move makes of the row `source`, in about (entries x decoders) steps."""
    receiver = layout.receiver[move.link]
    listener = NOBODY if move.listener == NOBODY else listeners.node[move.link, move.listener]
    slots.size[row] = 1
    slots.link[row, 0], slots.step[row, 0] = move.link, move.step
    slots.overheard[row, 0] = 0 if listener == NOBODY else 1 << move.listener
    slots.cancelled[row, 0] = 0
    for entry in range(slots.size[source]):
        link = slots.link[source, entry]
        if link == move.link:
            slots.overheard[row, 0] |= slots.overheard[source, entry]
            slots.cancelled[row, 0] = slots.cancelled[source, entry] if move.boldness > 0 else 0
        elif not layout.clash[move.link, link] and not touches(layout, link, listener):
            _append(slots, source, entry, row)
    if move.step != SILENT:
        if listener != NOBODY:
            _clear_the_way(layout, listeners, slots, row, listener, move.boldness, random)
        interference = _clear_the_way(layout, listeners, slots, row, receiver, move.boldness, random)
        if move.greedy:
            slots.step[row, 0] = best_step(layout, receiver, move.link, interference)
        _mend_the_others(layout, listeners, slots, row, move.boldness, random)
    copy_row(slots, row, row)
    _listen(layout, listeners, slots, row)
    _drop_idle_cancellations(layout, listeners, slots, row)


@kernel(allocates=False, inline=True)
def _append(slots: Slots, source: int, entry: int, row: int) -> None:
    end = slots.size[row]
    slots.link[row, end], slots.step[row, end] = slots.link[source, entry], slots.step[source, entry]
    slots.overheard[row, end] = slots.overheard[source, entry]
    slots.cancelled[row, end] = slots.cancelled[source, entry]
    slots.size[row] = end + 1


@kernel(allocates=False, inline=True)
def _interference(
    layout: Layout, listeners: Listeners, slots: Slots, row: int, wanted: int, node: int
) -> tuple[float, int]:
    """Return the interference with which a node gets one entry, and the entry that adds most to it."""
    total, peak, loudest = 0.0, -1.0, NOBODY
    for entry in range(slots.size[row]):
        link = slots.link[row, entry]
        heard = (
            slots.step[row, entry] != SILENT and not slots.cancelled[row, entry] & listeners.bit[node, link]
        )
        if heard and entry != wanted:
            total = combined(layout, total, layout.snr[node, link])
            if layout.snr[node, link] > peak:
                peak, loudest = layout.snr[node, link], entry
    return total, loudest


@kernel(allocates=False, inline=True)
def _gets(
    layout: Layout, listeners: Listeners, slots: Slots, row: int, wanted: int, node: int, cancels: bool
) -> bool:
    """Say whether a node decodes one entry, with its cancellations or without."""
    link, step, total = slots.link[row, wanted], slots.step[row, wanted], 0.0
    tolerable = layout.snr[node, link] / layout.floors[step]
    for entry in range(slots.size[row]):
        other = slots.link[row, entry]
        if entry != wanted and not (cancels and slots.cancelled[row, entry] & listeners.bit[node, other]):
            total = combined(layout, total, layout.snr[node, other])
            if total > tolerable:
                return False
    return decodes(layout, node, link, step, total)


@kernel(allocates=False)
def _clear_the_way(
    layout: Layout,
    listeners: Listeners,
    slots: Slots,
    row: int,
    node: int,
    boldness: float,
    random: RandomState,
) -> float:
    """Cancel or silence the loudest others until a node decodes the first entry. Return what interferes."""
    while True:
        interference, loudest = _interference(layout, listeners, slots, row, 0, node)
        if decodes(layout, node, slots.link[row, 0], slots.step[row, 0], interference):
            return interference
        bit = listeners.bit[node, slots.link[row, loudest]]
        if bit and uniform(random) < boldness:
            slots.cancelled[row, loudest] |= bit
        else:
            slots.step[row, loudest] = SILENT


@kernel(allocates=False, inline=True)
def _mend_the_others(
    layout: Layout, listeners: Listeners, slots: Slots, row: int, boldness: float, random: RandomState
) -> None:
    """Let each addressee that the first entry disturbs cancel it, or else step down."""
    newcomer = slots.link[row, 0]
    for entry in range(1, slots.size[row]):
        link, step = slots.link[row, entry], slots.step[row, entry]
        if step == SILENT:
            continue
        node = layout.receiver[link]
        if layout.summed:
            interference = _interference(layout, listeners, slots, row, entry, node)[0]
        else:
            interference = layout.snr[node, newcomer]
        bit = listeners.bit[node, newcomer]
        if decodes(layout, node, link, step, interference) or slots.cancelled[row, 0] & bit:
            continue
        if bit and uniform(random) < boldness:
            slots.cancelled[row, 0] |= bit
        else:
            slots.step[row, entry] = best_step(layout, node, link, interference)


@kernel(allocates=False, inline=True)
def _listen(layout: Layout, listeners: Listeners, slots: Slots, row: int) -> None:
    """Let every free node overhear what it can, cancelling only for what it overheard before. Fill `role`."""
    for node in range(len(slots.role)):
        slots.role[node] = _FREE
    for entry in range(slots.size[row]):
        link = slots.link[row, entry]
        slots.role[layout.sender[link]], slots.role[layout.receiver[link]] = NOBODY, entry
    for entry in range(slots.size[row]):
        link, before = slots.link[row, entry], slots.overheard[row, entry]
        slots.overheard[row, entry] = 0
        for number in range(listeners.size[link]):
            node, cancels = listeners.node[link, number], bool(before >> number & 1)
            if slots.role[node] == _FREE and _gets(layout, listeners, slots, row, entry, node, cancels):
                slots.role[node] = entry
                slots.overheard[row, entry] |= 1 << number


@kernel(allocates=False, inline=True)
def _drop_idle_cancellations(layout: Layout, listeners: Listeners, slots: Slots, row: int) -> None:
    for entry in range(slots.size[row]):
        feeder, mask = layout.feeder[slots.link[row, entry]], slots.cancelled[row, entry]
        for number in range(listeners.size[feeder] if mask else 0):
            if mask >> number & 1:
                node = listeners.node[feeder, number]
                wanted = slots.role[node]
                slots.cancelled[row, entry] ^= 1 << number
                decoding = wanted >= 0
                if decoding and not _gets(layout, listeners, slots, row, wanted, node, decoding):
                    slots.cancelled[row, entry] ^= 1 << number
