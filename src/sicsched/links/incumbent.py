"""The best slot so far and the best bound so far, which every method for `max-weight` works on."""

import math

import numpy as np

from sicsched.core.budget import SMALLEST_GAP, Budget
from sicsched.core.jit import kernel
from sicsched.core.validate import Floats, Ints
from sicsched.links.channel import Channel
from sicsched.links.reception import verified


class Incumbent:
    """A search's two ends. It starts from the heaviest link and from the bound that half duplex gives.

    Attributes:
        channel: The network.
        weights: Each link's weight.
        links: The links to choose from. Each works alone and weighs more than 0.
        whole: Whether their weights are whole numbers, so that a bound may be rounded down.
        slot: The heaviest slot offered, verified.
        value: Its weight.
        bound: No slot is heavier.
        num_senders: How many nodes have one of the links to send on.
    """

    def __init__(self, channel: Channel, weights: Floats, links: Ints) -> None:
        self.channel, self.weights, self.links = channel, weights, links
        self.slot, self.value, self.bound = self.links[:0], 0.0, math.inf
        sending, touching = np.zeros((2, len(channel.snr)))
        heaviest, self.whole = _survey(channel, weights, self.links, sending, touching)
        self.num_senders = np.count_nonzero(sending)
        if len(self.links):
            self.offer(np.array([heaviest]))
        self.limit(min(math.fsum(sending.tolist()), math.fsum(touching.tolist()) / 2))

    def offer(self, slot: Ints) -> None:
        """Keep what is valid of a slot, if that is the heaviest so far."""
        if math.fsum(self.weights[slot]) > self.value:
            slot = verified(self.channel, slot)
            if (value := math.fsum(self.weights[slot])) > self.value:
                self.slot, self.value = slot, value

    def limit(self, bound: float) -> None:
        """Keep a proved bound, if it is the lowest so far."""
        if bound < self.bound:
            self.bound = float(math.floor(bound)) if self.whole else bound

    @property
    def proved(self) -> bool:
        """Whether the two ends have met, but for rounding."""
        return self.bound - self.value <= SMALLEST_GAP * self.bound

    def settled(self, budget: Budget) -> bool:
        """Say whether there is no reason, or no time, to search on."""
        return self.proved or budget.closed(self.value, self.bound) or budget.expired


@kernel(allocates=False)
def _survey(
    channel: Channel, weights: Floats, links: Ints, sending: Floats, touching: Floats
) -> tuple[int, bool]:
    """Note the top weight out of and at each node; return the heaviest link, and whether all are whole."""
    heaviest, top, whole = -1, 0.0, True
    for link in links:
        tx, rx, weight = channel.tx[link], channel.rx[link], weights[link]
        sending[tx] = max(sending[tx], weight)
        touching[tx] = max(touching[tx], weight)
        touching[rx] = max(touching[rx], weight)
        whole = whole and weight == np.floor(weight)
        if weight > top:
            heaviest, top = link, weight
    return heaviest, whole
