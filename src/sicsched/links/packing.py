"""A valid slot that takes in one link at a time, and evicts what stands in its way."""

from typing import NamedTuple

import numpy as np

from sicsched.core.jit import kernel
from sicsched.core.validate import Floats, Ints
from sicsched.links.channel import Channel
from sicsched.links.reception import clash, room_left


class Packing(NamedTuple):
    """The slot is `links[:size[0]]`, in no order.

    Attributes:
        senders: The sender of each link.
        room: No more than the interference that each link still bears. A sender that leaves is not added
            back; a link whose room seems used up has it computed afresh.
        next_room: The same, should the link on trial be taken in.
    """

    links: Ints
    senders: Ints
    room: Floats
    next_room: Floats
    size: Ints

    def slot(self) -> Ints:
        """Return a copy of the slot."""
        return self.links[: self.size[0]].copy()


def new_packing(channel: Channel) -> Packing:
    """Return an empty slot."""
    most = len(channel.snr) // 2 + 1
    links, senders = np.zeros((2, most), np.int64)
    return Packing(links, senders, np.zeros(most), np.zeros(most), np.zeros(1, np.int64))


@kernel(allocates=False)
def fill(channel: Channel, packing: Packing, links: Ints) -> None:
    """Take in each of some links, in order, if it fits beside all that are there."""
    for link in links:
        at = packing.size[0] - 1
        while at >= 0 and not clash(channel, packing.links[at], link):
            at -= 1
        if at < 0:  # Most links fail that quicker test. Any weights above 0 then forbid eviction.
            take_in(channel, channel.signal, packing, link, 0.0)


@kernel(allocates=False)
def take_in(channel: Channel, weights: Floats, packing: Packing, link: int, affordable: float) -> bool:
    """Add a link that works alone, if what must leave for it weighs no more than `affordable`."""
    size = packing.size[0]
    packing.links[size], packing.senders[size] = link, channel.tx[link]
    _swap(packing, 0, size)
    kept = _make_way(channel, weights, packing, size + 1, affordable)
    if kept == 0:
        _swap(packing, 0, size)
        return False
    packing.size[0] = kept
    for at in range(kept):
        packing.room[at] = packing.next_room[at]
    return True


@kernel(allocates=False, inline=True)
def _make_way(channel: Channel, weights: Floats, packing: Packing, kept: int, affordable: float) -> int:
    """Move what must leave for `links[0]` to the back, and count the rest; return 0 if it weighs too much."""
    links, link = packing.links, packing.links[0]
    for at in range(kept - 1, 0, -1):
        if clash(channel, link, links[at]):
            affordable -= weights[links[at]]
            if affordable < 0:
                return 0
            kept = _evict(packing, at, kept)
    packing.next_room[0] = room_left(channel, link, packing.senders, kept)
    while packing.next_room[0] < 0:
        at = _loudest(channel, packing, kept)
        affordable -= weights[links[at]]
        if affordable < 0:
            return 0
        kept = _evict(packing, at, kept)
        packing.next_room[0] = room_left(channel, link, packing.senders, kept)
    for at in range(kept - 1, 0, -1):
        room = packing.room[at] - channel.snr[channel.tx[link], channel.rx[links[at]]]
        packing.next_room[at] = room if room >= 0 else room_left(channel, links[at], packing.senders, kept)
        if packing.next_room[at] < 0:
            affordable -= weights[links[at]]
            if affordable < 0:
                return 0
            kept = _evict(packing, at, kept)
    return kept


@kernel(allocates=False, inline=True)
def _loudest(channel: Channel, packing: Packing, kept: int) -> int:
    heard, loudest = channel.arriving[channel.rx[packing.links[0]]], 1
    for at in range(2, kept):
        if heard[packing.senders[at]] > heard[packing.senders[loudest]]:
            loudest = at
    return loudest


@kernel(allocates=False, inline=True)
def _evict(packing: Packing, at: int, kept: int) -> int:
    _swap(packing, at, kept - 1)
    return kept - 1


@kernel(allocates=False, inline=True)
def _swap(packing: Packing, a: int, b: int) -> None:
    packing.links[a], packing.links[b] = packing.links[b], packing.links[a]
    packing.senders[a], packing.senders[b] = packing.senders[b], packing.senders[a]
    packing.room[a], packing.room[b] = packing.room[b], packing.room[a]
    packing.next_room[a], packing.next_room[b] = packing.next_room[b], packing.next_room[a]
