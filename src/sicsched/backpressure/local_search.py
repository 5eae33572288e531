"""Iterated coordinate ascent on the powers."""

import math
from typing import NamedTuple

import numpy as np

from sicsched.backpressure.slot import NONE, Air, Slot, conflict, copy, listen, new_air, solo_values, survey
from sicsched.core.budget import Budget
from sicsched.core.jit import kernel
from sicsched.core.random import RandomState, below, random_state, uniform
from sicsched.core.validate import Floats, Ints

_SLICE = 1_000_000
# The least relative gain that counts: of a move, of a sweep, and of an ascent.
_NEGLIGIBLE, _CONVERGED, _REAL_GAIN = 1e-9, 1e-5, 1e-4
_SMALLEST_STEP = 1e-6
_HOPE = 3.0
"""An ascent is given up when this many more sweeps like its last would not bring it back to its home."""
_GOOD_HOME = 0.98
"""A local optimum with this share of the best value becomes the home."""
_AFRESH, _MOST_STARTED = 0.15, 32
"""The share of kicks that start afresh, and from how many links. With more links, they are rarer."""
_MOST_OPTIONS = 24
_THRESHOLD_LINKS = 6
"""With more links on than this, a move looks at the decoding thresholds of a random sample of receivers."""

# Entries of `Walk.values`, and of `Walk.counts`.
_CURRENT, _BEFORE_SWEEP, _HOME, _BEST = range(4)
_NUM_ON, _NUM_OPTIONS, _CURSOR, _STALE, _WORK = range(5)


class Walk(NamedTuple):
    """The state of a search, which can be resumed.

    Attributes:
        powers: Where the ascent stands.
        home: The local optimum that the next kick starts from.
        best: The best powers so far.
        options: Rows of a power for the link in hand, and a factor on all the others.
        trial: The powers of the option being tried.
        on: Starts with the links that send, in order.
        order: The links, in the order of this sweep.
        values: The value of `powers`, now and before this sweep; of `home`; and of `best`.
        counts: Links on, options, links swept, ascents since the last real gain, and work done.
        air: What the receivers make of `powers`.
        trial_air: What they make of `trial`.
        random: The random stream.
    """

    powers: Floats
    home: Floats
    best: Floats
    options: Floats
    trial: Floats
    on: Ints
    order: Ints
    values: Floats
    counts: Ints
    air: Air
    trial_air: Air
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
        most_work: A nanosecond or two a unit.
        start: Valid powers to start from, instead of the best link alone.
    """
    walk = _new_walk(slot, start, budget.seed)
    counts = walk.counts
    while counts[_STALE] < patience and counts[_WORK] < most_work and not budget.expired:
        _advance(slot, walk, patience, int(min(counts[_WORK] + _SLICE, most_work)))
    return walk.powers if walk.values[_CURRENT] > walk.values[_BEST] else walk.best


def _new_walk(slot: Slot, start: Floats | None, seed: int) -> Walk:
    count, solo = len(slot.links), solo_values(slot)
    alone = np.eye(1, count, int(solo.argmax()))[0]
    return Walk(
        powers=(alone if start is None else start).copy(),
        home=alone.copy(),
        best=alone,
        options=np.empty((_MOST_OPTIONS, 2)),
        trial=np.empty(count),
        on=np.empty(count + 1, np.int64),
        order=np.argsort(-solo, kind="stable"),
        values=np.array([0.0, 0.0, solo.max(), solo.max()]),
        counts=np.zeros(5, np.int64),
        air=new_air(slot),
        trial_air=new_air(slot),
        random=random_state(seed),
    )


@kernel(allocates=False)
def _advance(slot: Slot, walk: Walk, patience: int, until: int) -> None:
    if walk.counts[_WORK] == 0:
        _settle(slot, walk)
    while walk.counts[_WORK] < until and walk.counts[_STALE] < patience:
        if walk.counts[_CURSOR] < len(walk.order):
            if _move(slot, walk, walk.order[walk.counts[_CURSOR]]):
                _settle(slot, walk)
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


@kernel(allocates=False, inline=True)
def _move(slot: Slot, walk: Walk, link: int) -> bool:
    """Give one link the best of a few powers, and say whether that changed anything."""
    count = walk.counts[_NUM_ON]
    walk.counts[_WORK] += 4 + count
    for at in range(count):
        if conflict(slot, link, walk.on[at]):
            return False
    walk.counts[_NUM_OPTIONS] = 0
    _propose_steps(slot, walk, link)
    if slot.threshold < math.inf:
        _propose_thresholds(slot, walk, link)
    best = _best_option(slot, walk, link)
    if best == NONE:
        return False
    for at in range(count):
        walk.powers[walk.on[at]] *= walk.options[best, 1]
    walk.powers[link] = walk.options[best, 0]
    return True


@kernel(allocates=False, inline=True)
def _best_option(slot: Slot, walk: Walk, link: int) -> int:
    """Return the option that gains most, or `NONE`."""
    count = walk.counts[_NUM_ON]
    walk.on[count] = link
    on = walk.on[: count + (walk.powers[link] == 0)]
    best, best_value = NONE, walk.values[_CURRENT] * (1 + _NEGLIGIBLE)
    for option in range(walk.counts[_NUM_OPTIONS]):
        for at in range(count):
            walk.trial[on[at]] = walk.options[option, 1] * walk.powers[on[at]]
        walk.trial[link] = walk.options[option, 0]
        value = listen(slot, on, walk.trial, walk.trial_air)
        walk.counts[_WORK] += _cost(slot, len(on))
        if value > best_value:
            best, best_value = option, value
    return best


@kernel(allocates=False, inline=True)
def _propose(walk: Walk, link: int, power: float, factor: float) -> None:
    """Add a power for the link and a factor on all the others, unless that changes next to nothing."""
    count, now = walk.counts[_NUM_OPTIONS], walk.powers[link]
    if count < len(walk.options) and abs(power - now * factor) > _SMALLEST_STEP * now:
        walk.options[count, 0], walk.options[count, 1] = power, factor
        walk.counts[_NUM_OPTIONS] += 1


@kernel(allocates=False, inline=True)
def _propose_steps(slot: Slot, walk: Walk, link: int) -> None:
    """Propose 0, the limit, the balanced power, and three times as long a step in decibels."""
    power, balanced = walk.powers[link], _balanced_power(slot, walk, link)
    _propose(walk, link, 0.0, 1.0)
    _propose(walk, link, 1.0, 1.0)
    for wanted in (balanced, power * (balanced / power) ** 3):
        if 0 < wanted < math.inf:  # Above the limit, the other links are turned down instead.
            _propose(walk, link, min(wanted, 1.0), 1 / max(wanted, 1.0))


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


@kernel(allocates=False, inline=True)
def _propose_thresholds(slot: Slot, walk: Walk, link: int) -> None:
    """At a few receivers, propose making the link just decodable, or just quiet enough to decode another."""
    on, air, power = walk.on[: walk.counts[_NUM_ON]], walk.trial_air, walk.powers[link]
    for at in range(len(on)):
        node = slot.receiver[on[at]]
        seen = at > 0 and node == slot.receiver[on[at - 1]]
        if seen or uniform(walk.random) * len(on) > _THRESHOLD_LINKS:
            continue
        walk.powers[link] = 0.0
        survey(slot, on, walk.powers, node, air)
        walk.powers[link] = power
        own = slot.heard[node, slot.sender[link]]
        first, second, rest = air.levels[node, 0], air.levels[node, 1], air.levels[node, 2]
        _propose_on_line(walk, link, own / slot.threshold, -(first + second + rest))
        _propose_on_line(walk, link, -own, first / slot.threshold - (second + rest))
        if second > 0 and slot.receiver[air.strongest[node, 0]] == node:
            _propose_on_line(walk, link, -own, second / slot.threshold - (first + rest))


@kernel(allocates=False, inline=True)
def _propose_on_line(walk: Walk, link: int, along: float, across: float) -> None:
    """Propose the loudest point, if any, at which along x power + across x factor = 1."""
    power, factor = (1 - across) / along, 1.0
    if power > 1:
        power, factor = 1.0, (1 - along) / across
    if power > 0 and 0 < factor <= 1:
        _propose(walk, link, power, factor)
