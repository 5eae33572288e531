"""The shortest frame so far and the best bound so far, which every method for `min-slots` works on."""

import numpy as np

from sicsched.core.budget import Budget
from sicsched.core.validate import Ints
from sicsched.links.channel import Channel, useful_links
from sicsched.links.schedule import Frame


class Shortest:
    """A search's two ends. It starts from one link a slot and from the demand at the busiest node.

    Attributes:
        channel: The network, in which every link in demand works alone.
        demand: Each link's demand.
        links: The links in demand.
        load: Per node, the demand of the links out of and into it.
        frame: The shortest frame offered.
        value: Its length.
        bound: No frame is shorter.
    """

    def __init__(self, channel: Channel, demand: Ints) -> None:
        self.channel, self.demand = channel, demand
        self.links = useful_links(channel, demand)
        sent, received = (np.bincount(end, demand, len(channel.snr)) for end in (channel.tx, channel.rx))
        self.load = sent + received
        self.frame = Frame(self.links, np.arange(len(self.links) + 1), demand[self.links])
        self.value, self.bound = self.frame.length, int(self.load.max())

    def offer(self, frame: Frame) -> None:
        """Keep a frame of verified slots that meets the demand, if it is the shortest so far."""
        if frame.length < self.value:
            self.frame, self.value = frame, frame.length

    def limit(self, bound: int) -> None:
        """Keep a proved bound, if it is the highest so far."""
        self.bound = max(self.bound, bound)

    def settled(self, budget: Budget) -> bool:
        """Say whether there is no reason, or no time, to search on."""
        return budget.closed(self.value, self.bound) or budget.expired
