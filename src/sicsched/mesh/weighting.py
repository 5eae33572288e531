"""The local search's inner loop: mend one fault at a time, and weigh up the faults that persist."""

from typing import NamedTuple

import numpy as np

from sicsched.core.jit import kernel
from sicsched.core.random import RandomState, below, uniform
from sicsched.core.validate import Floats, Ints
from sicsched.mesh.layout import SILENT, Layout, best_step
from sicsched.mesh.ledger import Ledger, rebook, uncovered
from sicsched.mesh.moves import NOBODY, Listeners, Move, Slots, apply, copy_row

SPARE_ROWS = 2
"""Beyond the frame, `Slots` holds the move on trial and the best move so far."""

_TRIALS = 7
"""The most moves that are tried against a fault. The first that lowers the cost is made, or else the best."""
_NOISE = 0.01
"""The chance of making the best move although it raises the cost."""
_FIXED_COST = 0.5
"""What a fault costs beyond its shortfall, in slots."""
_BUMP = 3.0
"""What a fault's weight gains when no move helps."""
_MEMORY = 0.998
"""The share of its gains that every weight then keeps."""
_GREED = 0.7
"""The chance that a link takes the highest step that its slot allows."""
_OVERHEAR_MORE = 0.75
"""The chance of mending rule 6 by overhearing more, rather than by cancelling less."""


class Walk(NamedTuple):
    """The state of the search. Fault l is link l short of its need; fault links + l is rule 6 at feeder l.

    Attributes:
        need: Per link.
        weight: Per fault.
        faults: Scratch, per fault.
        random: The stream of random numbers.
    """

    need: Ints
    weight: Floats
    faults: Ints
    random: RandomState


@kernel(allocates=False)
def walk_on(layout: Layout, listeners: Listeners, slots: Slots, ledger: Ledger, walk: Walk, work: int) -> int:
    """Move until the frame has no fault, and return the work left; or until none is left, and return -1."""
    num_slots = len(ledger.spare)
    trial, kept = num_slots, num_slots + 1
    cost = _cost(layout, ledger, walk)
    while work > 0:
        count = _list_faults(ledger, walk)
        if count == 0:
            return work
        fault, first = walk.faults[below(walk.random, count)], below(walk.random, num_slots)
        best_cost, best_slot = np.inf, first
        for offset in range(_TRIALS):
            slot, move = _propose(layout, listeners, slots, ledger, walk, fault, (first + offset) % num_slots)
            apply(layout, listeners, slots, slot, trial, move, walk.random)
            rebook(layout, slots, ledger, slot, slot, trial)
            trial_cost = _cost(layout, ledger, walk)
            rebook(layout, slots, ledger, slot, trial, slot)
            work -= 8 + slots.size[trial] ** 2 // 4 + (len(walk.need) + 2 * num_slots) // 8
            if trial_cost < best_cost:
                best_cost, best_slot = trial_cost, slot
                trial, kept = kept, trial
                if trial_cost < cost:
                    break
        stuck = best_cost >= cost
        if best_cost <= cost or uniform(walk.random) < _NOISE:
            rebook(layout, slots, ledger, best_slot, best_slot, kept)
            copy_row(slots, kept, best_slot)
            cost = best_cost
        if stuck:
            _reweigh(walk, fault)
            cost = _cost(layout, ledger, walk)
    return -1


@kernel(allocates=False, inline=True)
def _shortfall(ledger: Ledger, walk: Walk, fault: int) -> int:
    links = len(walk.need)
    if fault < links:
        return int(walk.need[fault] - ledger.carried[fault])
    return uncovered(ledger, fault - links)


@kernel(allocates=False, inline=True)
def _list_faults(ledger: Ledger, walk: Walk) -> int:
    count = 0
    for fault in range(len(walk.faults)):
        if _shortfall(ledger, walk, fault) > 0:
            walk.faults[count] = fault
            count += 1
    return count


@kernel(allocates=False)
def _cost(layout: Layout, ledger: Ledger, walk: Walk) -> float:
    """Add up the faults' weights, each times a fixed part plus its shortfall in slots."""
    total = 0.0
    for fault in range(len(walk.faults)):
        shortfall = _shortfall(ledger, walk, fault)
        if shortfall > 0:
            top_rate = ledger.rate[layout.top[fault % len(walk.need)]]
            total += walk.weight[fault] * (_FIXED_COST + shortfall / top_rate)
    return total


@kernel(allocates=False, inline=True)
def _reweigh(walk: Walk, stubborn: int) -> None:
    walk.weight[stubborn] += _BUMP
    for fault in range(len(walk.weight)):
        walk.weight[fault] = 1 + (walk.weight[fault] - 1) * _MEMORY


@kernel(allocates=False, inline=True)
def _propose(
    layout: Layout, listeners: Listeners, slots: Slots, ledger: Ledger, walk: Walk, fault: int, slot: int
) -> tuple[int, Move]:
    """Draw a move against a fault, in this slot if that suits."""
    random, link = walk.random, fault % len(walk.need)
    boldness = below(random, 3) / 2
    if fault == link:
        now = SILENT
        for entry in range(slots.size[slot]):
            if slots.link[slot, entry] == link:
                now = slots.step[slot, entry]
        step = min(now + 1 + below(random, layout.top[link] - now), layout.top[link])
        return slot, Move(link, step, NOBODY, boldness, uniform(random) < _GREED)
    claimed = below(random, len(ledger.spare))  # Rule 6: find a slot that cancels, and a node that does.
    while not ledger.claims.mask[link, claimed]:
        claimed = (claimed + 1) % len(ledger.spare)
    if uniform(random) < _OVERHEAR_MORE:
        number = below(random, listeners.size[link])
        while not ledger.claims.mask[link, claimed] >> number & 1:
            number = (number + 1) % listeners.size[link]
        step = below(random, best_step(layout, listeners.node[link, number], link, 0.0) + 1)
        return slot, Move(link, step, number, boldness, False)
    entry = 0
    while layout.feeder[slots.link[claimed, entry]] != link:
        entry += 1
    step = below(random, slots.step[claimed, entry] + 2) - 1
    return claimed, Move(slots.link[claimed, entry], step, NOBODY, boldness, False)
