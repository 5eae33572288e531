"""A network as the methods see it: plain arrays, in units of the noise."""

import math
from typing import NamedTuple

import numpy as np

from sicsched.core.validate import Floats, Ints

_LARGEST_BUDGET = 1e300
"""Above any sum of signals, and finite, so that the infinite signal of half duplex still exceeds it."""


class Channel(NamedTuple):
    """Who hears whom, and how much each link bears.

    Attributes:
        snr: `snr[k, j]` is what j receives from k. The diagonal is infinite, as a sender hears nothing else.
        arriving: Its transpose, for the loops that stay at one receiver.
        floor: The lowest SINR that passes, with the slack applied.
        cancels: Whether a receiver first removes the signals that are stronger than its own.
        tx: Each link's sender.
        rx: Each link's receiver.
        signal: Each link's own SNR.
        budget: The most interference that each link bears; below 0 if it fails alone.
    """

    snr: Floats
    arriving: Floats
    floor: float
    cancels: bool
    tx: Ints
    rx: Ints
    signal: Floats
    budget: Floats


def build_channel(snr: Floats, links: Ints, floor: float, *, cancels: bool) -> Channel:
    """Describe links over a matrix of SNRs, which the channel takes over."""
    np.fill_diagonal(snr, math.inf)
    tx, rx = links[:, 0].copy(), links[:, 1].copy()
    signal = snr[tx, rx]
    with np.errstate(over="ignore"):
        budget = np.minimum(signal / floor - 1, _LARGEST_BUDGET)
    return Channel(snr, snr.T.copy(), floor, cancels, tx, rx, signal, budget)


def select(channel: Channel, links: Ints) -> Channel:
    """Return the channel of some links, numbered as given."""
    return channel._replace(
        tx=channel.tx[links], rx=channel.rx[links], signal=channel.signal[links], budget=channel.budget[links]
    )


def restrict(channel: Channel, links: Ints) -> Channel:
    """Do as `select`, and where the links touch few nodes, drop the others and number those anew too."""
    part = select(channel, links)
    touched = np.zeros(len(channel.snr), dtype=bool)
    touched[part.tx] = touched[part.rx] = True
    nodes = np.flatnonzero(touched)
    if 2 * len(nodes) > len(touched):
        return part
    snr, renumbered = channel.snr[np.ix_(nodes, nodes)], np.cumsum(touched) - 1
    return part._replace(snr=snr, arriving=snr.T.copy(), tx=renumbered[part.tx], rx=renumbered[part.rx])


def useful_links(channel: Channel, worth: Floats | Ints) -> Ints:
    """Return the links that work alone and whose weight or demand is above 0."""
    return np.flatnonzero((channel.budget >= 0) & (worth > 0))
