"""Iterated coordinate ascent on the powers."""

import math
from typing import NamedTuple

import numpy as np

from sicsched.backpressure.slot import (
    NONE,
    Air,
    Slot,
    conflict,
    copy,
    listen,
    new_air,
    solo_values,
    survey,
)
from sicsched.core.budget import Budget
from sicsched.core.jit import kernel
from sicsched.core.random import RandomState, below, random_state, uniform
from sicsched.core.validate import Floats, Ints

_SLICE = 1_000_000
_CONVERGED = 1e-5
_REAL_GAIN = 1e-4
_HOPE = 3.0
"""An ascent is given up when this many more sweeps like its last would not bring it back to its home."""
_GOOD_HOME = 0.98
"""A local optimum with this share of the best value becomes the home."""
_AFRESH = 0.15
_MOST_STARTED = 32
_THRESHOLD_LINKS = 6
"""With more links on than this, a move looks at the decoding thresholds of a random sample of receivers."""

# Entries of `Walk.values`, and of `Walk.counts`.
_CURRENT, _BEFORE_SWEEP, _HOME, _BEST = range(4)
_NUM_ON, _CURSOR, _STALE, _WORK = range(4)


class Walk(NamedTuple):
    """The state of a search, which can be resumed.

    Attributes:
        powers: Where the ascent stands.
        home: The local optimum that the next kick starts from.
        best: The best powers so far.
        trial: Room for powers being tried.
        on: Starts with the links that send, in order.
        order: The links, in the order of this sweep.
        values: The value of `powers`, now and before this sweep; of `home`; and of `best`.
        counts: Links on, links swept, ascents since the last real gain, and work done.
        air: What the receivers make of `powers`.
        random: The random stream.
    """

    powers: Floats
    home: Floats
    best: Floats
    trial: Floats
    on: Ints
    order: Ints
    values: Floats
    counts: Ints
    air: Air
    random: RandomState


def local_search(
    slot: Slot, budget: Budget, *, patience: int, most_work: float, start: Floats | None = None
) -> Floats:
    """Return the best powers found before patience, work or time ends. Nothing is guaranteed.

    An ascent sweeps over the links, and gives each the best of a few powers: 0, the limit, the one at which
    its gain balances its harm to the others, and those that put a signal exactly on the decoding threshold.
    Between ascents, a kick forces a link on, which turns its nodes round under half duplex, or starts afresh.
    A sweep costs O(links x links on x receivers).

    Args:
        slot: The slot.
        budget: The seed and the time.
        patience: Stop after this many ascents in a row that gain nothing.
        most_work: About two nanoseconds a unit.
        start: Valid powers to start from, instead of the best link alone.
    """
    count, solo = len(slot.links), solo_values(slot)
    powers, home, best, trial = np.zeros((4, count))
    home[solo.argmax()] = best[solo.argmax()] = 1
    powers[:] = home if start is None else start
    values = np.array([0.0, 0.0, solo.max(), solo.max()])
    counts = np.zeros(4, np.int64)
    on, order = np.empty(count, np.int64), np.argsort(-solo, kind="stable")
    walk = Walk(
        powers, home, best, trial, on, order, values, counts, new_air(slot), random_state(budget.seed)
    )
    while counts[_STALE] < patience and counts[_WORK] < most_work and not budget.expired:
        _advance(slot, walk, patience, int(min(counts[_WORK] + _SLICE, most_work)))
    return walk.powers if values[_CURRENT] > values[_BEST] else walk.best


@kernel(allocates=False)
def _advance(slot: Slot, walk: Walk, patience: int, until: int) -> None:
    if walk.counts[_WORK] == 0:
        _settle(slot, walk)
    while walk.counts[_WORK] < until and walk.counts[_STALE] < patience:
        if walk.counts[_CURSOR] < len(walk.order):
            _move(slot, walk, walk.order[walk.counts[_CURSOR]])
            walk.counts[_CURSOR] += 1
        else:
            _end_sweep(slot, walk)


@kernel(allocates=False)
def _settle(slot: Slot, walk: Walk) -> None:
    """Scale the powers up until one is at the limit, and bring `on`, `air` and the value up to date."""
    count, loudest = 0, 0.0
    for link in range(len(walk.powers)):
        if walk.powers[link] > 0:
            walk.on[count] = link
            count += 1
            loudest = max(loudest, walk.powers[link])
    for link in walk.on[:count]:
        walk.powers[link] /= loudest
    walk.counts[_NUM_ON] = count
    walk.counts[_WORK] += len(walk.powers) + _cost(slot, count)
    walk.values[_CURRENT] = listen(slot, walk.on[:count], walk.powers, walk.air)


@kernel(allocates=False, inline=True)
def _cost(slot: Slot, num_on: int) -> int:
    """Return the work of one `listen`."""
    return 20 + num_on * (10 + min(num_on, len(slot.heard) // 2))


@kernel(allocates=False)
def _end_sweep(slot: Slot, walk: Walk) -> None:
    """Go on with an ascent that may still pass its home; else keep what it found, and kick."""
    values = walk.values
    value, gain = values[_CURRENT], values[_CURRENT] - values[_BEFORE_SWEEP]
    if gain <= _CONVERGED * value or _HOPE * gain < values[_HOME] - value:
        walk.counts[_STALE] = 0 if value > values[_BEST] * (1 + _REAL_GAIN) else walk.counts[_STALE] + 1
        if value > values[_BEST]:
            values[_BEST] = value
            copy(walk.powers, walk.best)
        if value > _GOOD_HOME * values[_BEST]:
            values[_HOME] = value
            copy(walk.powers, walk.home)
        _kick(slot, walk)
        _settle(slot, walk)
    values[_BEFORE_SWEEP] = values[_CURRENT]
    walk.counts[_CURSOR] = 0
    for at in range(1, len(walk.order)):
        other = below(walk.random, at + 1)
        walk.order[at], walk.order[other] = walk.order[other], walk.order[at]


@kernel(allocates=False)
def _kick(slot: Slot, walk: Walk) -> None:
    """Leave home by forcing a few links on, or start afresh from random links."""
    count = len(walk.powers)
    afresh = uniform(walk.random) < _AFRESH * min(1.0, _MOST_STARTED / count)
    for link in range(count):
        walk.powers[link] = 0.0 if afresh else walk.home[link]
    spread = 2.0 * below(walk.random, 3)
    for _ in range(min(count, _MOST_STARTED) if afresh else 1 + below(walk.random, 2)):
        link = below(walk.random, count)
        for other in range(count):
            if conflict(slot, link, other):
                walk.powers[other] = 0.0
        walk.powers[link] = math.exp(-spread * uniform(walk.random))


@kernel(allocates=False)
def _move(slot: Slot, walk: Walk, link: int) -> None:
    """Give one link the best of a few powers."""
    power, count = walk.powers[link], walk.counts[_NUM_ON]
    walk.counts[_WORK] += 4 + count
    for other in walk.on[:count]:
        if conflict(slot, link, other):
            return
    balanced = _balanced_power(slot, walk, link)
    if power == 0:
        _insert(walk, link)
    best = (walk.values[_CURRENT], power, 1.0)
    if power < 1:
        best = _better(slot, walk, link, 1.0, best)
    if 0 < balanced < math.inf:
        best = _better(slot, walk, link, balanced, best)
        if power > 0:
            best = _better(slot, walk, link, power * (balanced / power) ** 3, best)
    if power > 0:
        best = _better(slot, walk, link, 0.0, best)
    if slot.threshold < math.inf:
        best = _best_on_a_threshold(slot, walk, link, best)
    for other in walk.on[: walk.counts[_NUM_ON]]:
        walk.powers[other] *= best[2]
    walk.powers[link] = best[1]
    _settle(slot, walk)


@kernel(allocates=False, inline=True)
def _insert(walk: Walk, link: int) -> None:
    at = walk.counts[_NUM_ON]
    while at > 0 and walk.on[at - 1] > link:
        walk.on[at] = walk.on[at - 1]
        at -= 1
    walk.on[at] = link
    walk.counts[_NUM_ON] += 1


@kernel(allocates=False, inline=True)
def _balanced_power(slot: Slot, walk: Walk, link: int) -> float:
    """Return the best power for a link, were its harm to the others to go on at the present rate."""
    air, node, sender = walk.air, slot.receiver[link], slot.sender[link]
    harm, clutter = 0.0, 1.0
    for other in walk.on[: walk.counts[_NUM_ON]]:
        clutter += slot.heard[node, slot.sender[other]] * walk.powers[other]
        if other != link and air.cancels[other] != link:
            exposure = slot.heard[slot.receiver[other], sender] * air.sinr[other]
            harm += slot.weight[other] * exposure / (air.clutter[other] * (1 + air.sinr[other]))
    if walk.powers[link] > 0:
        clutter = air.clutter[link]
    return float(slot.weight[link] / harm - clutter / (slot.spreading * slot.heard[node, sender]))


Trial = tuple[float, float, float]
"""A value, with the link's power and the factor on all the others that give it."""


@kernel(allocates=False, inline=True)
def _better(slot: Slot, walk: Walk, link: int, power: float, best: Trial) -> Trial:
    """Try a power. One above the limit turns the other links down instead."""
    return _try(slot, walk, link, min(power, 1.0), 1 / max(power, 1.0), best)


@kernel(allocates=False)
def _try(slot: Slot, walk: Walk, link: int, power: float, factor: float, best: Trial) -> Trial:
    on = walk.on[: walk.counts[_NUM_ON]]
    for other in on:
        walk.trial[other] = factor * walk.powers[other]
    walk.trial[link] = power
    walk.counts[_WORK] += _cost(slot, len(on))
    value = listen(slot, on, walk.trial, walk.air)
    return (value, power, factor) if value > best[0] * (1 + 1e-12) else best


@kernel(allocates=False)
def _best_on_a_threshold(slot: Slot, walk: Walk, link: int, best: Trial) -> Trial:
    """At a few receivers, try making the link just decodable, and just quiet enough to decode another."""
    on, air = walk.on[: walk.counts[_NUM_ON]], walk.air
    walk.powers[link] = 0.0
    for at in range(len(on)):
        node = slot.receiver[on[at]]
        seen = at > 0 and node == slot.receiver[on[at - 1]]
        if seen or uniform(walk.random) * len(on) > _THRESHOLD_LINKS:
            continue
        survey(slot, on, walk.powers, node, air)
        own = slot.heard[node, slot.sender[link]]
        first, second, rest = air.levels[node, 0], air.levels[node, 1], air.levels[node, 2]
        wants_second = air.strongest[node, 1] != NONE and slot.receiver[air.strongest[node, 0]] == node
        for case in range(3 if wants_second else 2):
            # On the threshold, along x power + across x factor = 1.
            if case == 0:
                along, across = own / slot.threshold, -(first + second + rest)
            elif case == 1:
                along, across = -own, first / slot.threshold - (second + rest)
            else:
                along, across = -own, second / slot.threshold - (first + rest)
            power, factor = (1 - across) / along, 1.0
            if power > 1:
                power, factor = 1.0, (1 - along) / across
            if power > 0 and 0 < factor <= 1:
                best = _try(slot, walk, link, power, factor, best)
    return best
