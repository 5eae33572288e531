"""Shortening a frame by one slot, whose links push their way into the others."""

from typing import NamedTuple

import numpy as np

from sicsched.core.jit import kernel
from sicsched.core.random import RandomState, below, random_state
from sicsched.core.tasks import Task
from sicsched.core.validate import Floats, Ints
from sicsched.links.channel import Channel
from sicsched.links.frames.shortest import Shortest
from sicsched.links.packing import Packing, take_in
from sicsched.links.reception import verified
from sicsched.links.schedule import Frame

_MOST_SLOTS, _MOST_CELLS = 3_000, 2_000_000
"""A frame with more slots, or more slots x nodes, is left as it is."""
_SLICE = 100_000


class _Crowd(NamedTuple):
    """A frame that is one slot short. Row s of the first four arrays is the `Packing` of slot s.

    Attributes:
        waiting: The `num_waiting[0]` transmissions that have no slot.
        urgency: Per link, 1 and the number of times that it found no slot.
    """

    links: Ints
    senders: Ints
    room: Floats
    sizes: Ints
    next_room: Floats
    waiting: Ints
    num_waiting: Ints
    urgency: Floats
    random: RandomState


def squeeze(best: Shortest, seed: int) -> Task:
    """Take the emptiest slot out of the best frame, and offer the rest if its links find room; and again.

    No guarantee. A waiting link may evict others that are less urgent together, and grows more urgent while
    it cannot. A move costs a trial per slot.
    """
    random, urgency = random_state(seed), np.ones(len(best.demand))
    longest = min(int(best.demand.sum()), _MOST_SLOTS, _MOST_CELLS / len(best.channel.snr))
    while True:
        while not 1 < best.value < longest:
            yield _SLICE  # Wait for a greedy frame of a workable size.
        length, crowd = best.value, _without_emptiest_slot(best, urgency, random)
        yield 100 * length + crowd.links.size // 4
        while crowd.num_waiting[0] > 0 and best.value == length:
            yield _push(best.channel, crowd) * (1 + len(best.channel.snr) // 400)
        if crowd.num_waiting[0] == 0:
            slots = [
                verified(best.channel, row[:size]) for row, size in zip(crowd.links, crowd.sizes, strict=True)
            ]
            if sum(map(len, slots)) == crowd.sizes.sum():
                best.offer(Frame.from_slots(slots))


def _without_emptiest_slot(best: Shortest, urgency: Floats, random: RandomState) -> _Crowd:
    """Start with no room known in any slot, which has it computed at the first trial."""
    frame, width = best.frame, len(best.channel.snr) // 2 + 1
    slots = sorted(
        (run for run, count in zip(frame.runs(), frame.repeats, strict=True) for _ in range(count)), key=len
    )
    waiting = np.zeros(sum(map(len, slots)), np.int64)
    waiting[: len(slots[0])] = slots[0]
    links = np.zeros((len(slots) - 1, width), np.int64)
    for row, slot in zip(links, slots[1:], strict=True):
        row[: len(slot)] = slot
    sizes = np.array([len(slot) for slot in slots])
    room, senders = np.zeros(links.shape), best.channel.tx[links]
    return _Crowd(links, senders, room, sizes[1:], np.zeros(width), waiting, sizes[:1], urgency, random)


@kernel(allocates=False)
def _push(channel: Channel, crowd: _Crowd) -> int:
    """Move waiting links for one slice of work, or until none waits, and return the work."""
    work = 0
    while work < _SLICE and crowd.num_waiting[0] > 0:
        at = below(crowd.random, crowd.num_waiting[0])
        link = crowd.waiting[at]
        if _place(channel, crowd, link, 0.0) or _place(channel, crowd, link, crowd.urgency[link] - 1):
            crowd.num_waiting[0] -= 1
            crowd.waiting[at] = crowd.waiting[crowd.num_waiting[0]]
        else:
            crowd.urgency[link] += 1
        work += 6 * len(crowd.sizes)
    return work


@kernel(allocates=False)
def _place(channel: Channel, crowd: _Crowd, link: int, affordable: float) -> bool:
    """Put a link in the first slot that takes it, from a random one on. What it evicts has to wait."""
    first = below(crowd.random, len(crowd.sizes))
    for step in range(len(crowd.sizes)):
        at = (first + step) % len(crowd.sizes)
        size = crowd.sizes[at : at + 1]
        slot, before = (
            Packing(crowd.links[at], crowd.senders[at], crowd.room[at], crowd.next_room, size),
            size[0],
        )
        if take_in(channel, crowd.urgency, slot, link, affordable):
            for evicted in slot.links[size[0] : before + 1]:
                crowd.waiting[crowd.num_waiting[0]] = evicted
                crowd.num_waiting[0] += 1
            return True
    return False
