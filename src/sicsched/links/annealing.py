"""Simulated annealing over valid slots: a move takes in one link and evicts what stands in its way."""

import math
from typing import NamedTuple

import numpy as np

from sicsched.core.jit import kernel
from sicsched.core.random import RandomState, below, random_state, uniform
from sicsched.core.tasks import Task, slice_after
from sicsched.core.validate import Floats, Ints
from sicsched.links.channel import Channel
from sicsched.links.incumbent import Incumbent
from sicsched.links.packing import Packing, fill, new_packing, take_in

_FAVOURITES_PER_SENDER = 8
_ANY_LINK = 0.1
"""The share of moves that draw from all links, not from the favourites."""
_HOT, _COLD = 0.25, 0.06
"""Temperatures, as shares of the mean weight in the best slot."""
_FIRST_CYCLE = 10
"""Moves per favourite in the first cooling."""


class Walk(NamedTuple):
    """The state of the annealing.

    Attributes:
        links: The links to choose from.
        favourites: Those worth trying most, best first.
        packing: The slot in hand.
        record: The heaviest slot of the last slice, in its first places.
    """

    links: Ints
    favourites: Ints
    packing: Packing
    record: Ints
    random: RandomState


def anneal(best: Incumbent, seed: int) -> Task:
    """Offer a greedy slot, and then better ones without end. Each cooling is longer than the last.

    No guarantee. A move costs time in proportion to the size of the slot.
    """
    channel, weights = best.channel, best.weights
    packing = new_packing(channel)
    walk = Walk(best.links, _favourites(best), packing, packing.links.copy(), random_state(seed))
    fill(channel, packing, walk.favourites)
    best.offer(packing.slot())
    cycle, spent = _FIRST_CYCLE * len(walk.favourites), 0
    yield len(best.links) + len(walk.favourites) * _move_cost(best)
    while True:
        done = 0
        while done < cycle:
            moves = min(slice_after(spent) // _move_cost(best), cycle // 8) + 1
            temperature = best.value / len(best.slot) * _HOT * (_COLD / _HOT) ** (done / cycle)
            best.offer(walk.record[: wander(channel, weights, walk, moves, temperature, best.value)])
            done += moves
            spent += moves * _move_cost(best)
            yield moves * _move_cost(best)
        cycle += cycle // 2


@kernel(allocates=False)
def wander(channel: Channel, weights: Floats, walk: Walk, moves: int, temperature: float, best: float) -> int:
    """Make some moves by Metropolis's rule. Return the size of the record, or 0 if no slot beat `best`."""
    packing, size = walk.packing, 0
    for _ in range(moves):
        if uniform(walk.random) < _ANY_LINK:
            link = walk.links[below(walk.random, len(walk.links))]
        else:
            link = walk.favourites[int(uniform(walk.random) ** 2 * len(walk.favourites))]
        affordable = weights[link] - temperature * math.log(1 - uniform(walk.random))
        if take_in(channel, weights, packing, link, affordable):
            value = 0.0
            for at in range(packing.size[0]):
                value += weights[packing.links[at]]
            if value > best:
                best, size = value, packing.size[0]
                for at in range(size):
                    walk.record[at] = packing.links[at]
    return size


def _move_cost(best: Incumbent) -> int:
    return 8 + len(best.slot) // 2


def _favourites(best: Incumbent) -> Ints:
    """Return the few links of each sender that are heaviest for the room that they need, best first."""
    shape = len(best.channel.snr), _FAVOURITES_PER_SENDER
    links, merits = np.zeros(shape, dtype=np.int64), np.full(shape, -1.0)
    _rank(best.channel, best.weights, best.links, links, merits)
    return links.ravel()[np.argsort(-merits.ravel(), kind="stable")[: np.count_nonzero(merits >= 0)]]


@kernel(allocates=False)
def _rank(channel: Channel, weights: Floats, links: Ints, top: Ints, merits: Floats) -> None:
    for link in links:
        merit = weights[link] * math.sqrt(math.sqrt(1 + channel.budget[link]))
        node, at = channel.tx[link], top.shape[1] - 1
        if merit > merits[node, at]:
            while at > 0 and merit > merits[node, at - 1]:
                top[node, at], merits[node, at] = top[node, at - 1], merits[node, at - 1]
                at -= 1
            top[node, at], merits[node, at] = link, merit
