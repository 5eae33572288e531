"""Whether a link gets through a set of senders, always computed from scratch."""

import math

import numpy as np

from sicsched.core.jit import kernel
from sicsched.core.validate import Ints
from sicsched.links.channel import Channel

_ROUNDING = 2.0**-52


@kernel(allocates=False, inline=True)
def bears(channel: Channel, link: int, signal: float) -> bool:
    """Say whether a link works when its receiver hears one other signal."""
    if channel.cancels and channel.signal[link] < signal < math.inf:
        return bool(signal / channel.floor - 1 >= channel.signal[link])
    return bool(signal <= channel.budget[link])


@kernel(allocates=False, inline=True)
def clash(channel: Channel, link: int, other: int) -> bool:
    """Say whether two links cannot share a slot, even with no others. It reads rows of the first only."""
    tx, rx = channel.tx[link], channel.rx[link]
    other_tx, other_rx = channel.tx[other], channel.rx[other]
    return bool(
        tx == other_tx
        or rx == other_rx
        or not bears(channel, link, channel.arriving[rx, other_tx])
        or not bears(channel, other, channel.snr[tx, other_rx])
    )


@kernel(allocates=False)
def room_left(channel: Channel, link: int, senders: Ints, count: int) -> float:
    """Return how much more interference a link surely bears beside `senders[:count]`; below 0 if it fails.

    Its own sender may be among them. With cancellation this is the least room of any signal that it decodes.
    """
    tx, rx = channel.tx[link], channel.rx[link]
    own = channel.signal[link]
    ceiling = own if channel.cancels else math.inf
    noise, strongest = 0.0, 0.0
    for at in range(count):
        signal = channel.arriving[rx, senders[at]] if senders[at] != tx else 0.0
        noise += signal if signal <= ceiling else 0.0
        strongest = max(strongest, signal)
    room: float = channel.budget[link] - noise
    if room < 0 or strongest <= ceiling:
        return room
    if strongest == math.inf:
        return -math.inf
    for at in range(count):
        signal = channel.arriving[rx, senders[at]]
        if signal > own:
            beneath = own + noise
            for other in range(count):
                if other != at and own < channel.arriving[rx, senders[other]] <= signal:
                    beneath += channel.arriving[rx, senders[other]]
            room = min(room, signal / channel.floor - 1 - beneath)
    return room


@kernel(allocates=False)
def sinr_at(channel: Channel, slot: Ints, sender: int, receiver: int) -> float:
    """Return the SINR of one sender of a slot at a receiver, once that has cancelled what it does."""
    own = channel.arriving[receiver, sender]
    interference = 0.0
    for link in slot:
        signal = channel.arriving[receiver, channel.tx[link]]
        if channel.tx[link] != sender and (signal <= own or not channel.cancels):
            interference += signal
    return float(own / (1 + interference))


@kernel(allocates=False)
def drop_failing(channel: Channel, slot: Ints) -> int:
    """Move the links that pass to the front of a slot, and count them. The last word on every method's slot.

    The searches keep running budgets, which round differently from an SINR. A link passes here only by more
    than any order of summation can change, which is still far less than the floor's slack.
    """
    count = len(slot)
    for at in range(len(slot) - 1, -1, -1):
        if not _passes(channel, slot[:count], slot[at]):
            count -= 1
            slot[at], slot[count] = slot[count], slot[at]
    return count


def verified(channel: Channel, slot: Ints) -> Ints:
    """Return the links of a slot that pass, in rising order."""
    links = slot.copy()
    return np.sort(links[: drop_failing(channel, links)])


@kernel(allocates=False, inline=True)
def _passes(channel: Channel, slot: Ints, link: int) -> bool:
    tx, rx = channel.tx[link], channel.rx[link]
    needed = channel.floor * (1 + 2 * (len(slot) - 1) * _ROUNDING)
    for other in slot:
        sender = channel.tx[other]
        if other != link and (sender in (tx, rx) or channel.rx[other] == rx):
            return False
        stronger = channel.cancels and channel.arriving[rx, sender] > channel.signal[link]
        if (other == link or stronger) and sinr_at(channel, slot, sender, rx) < needed:
            return False
    return True
