"""Routes: the default forest of shortest paths, and the links that any routes use."""

import math
from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from sicsched.core.validate import Floats

Route = tuple[int, ...]

NO_FEEDER = -1

_TIE = 1 + 1e-12


class RouteLink(NamedTuple):
    """A link that some route uses.

    Attributes:
        sender: The node that it leaves.
        receiver: The node that it reaches.
        load: How many routes use it.
        feeder: The index of the link by which all of them reach `sender`, or `NO_FEEDER`.
    """

    sender: int
    receiver: int
    load: int
    feeder: int


def route_links(routes: Iterable[Route]) -> tuple[RouteLink, ...]:
    """Return the links of some routes, in the order of their first use."""
    index: dict[tuple[int, int], int] = {}
    loads: list[int] = []
    feeders: list[int] = []
    for route in routes:
        previous = NO_FEEDER
        for pair in pairwise(route):
            link = index.setdefault(pair, len(index))
            if link == len(loads):
                loads.append(0)
                feeders.append(previous)
            elif feeders[link] != previous:
                feeders[link] = NO_FEEDER
            loads[link] += 1
            previous = link
    return tuple(RouteLink(*pair, loads[link], feeders[link]) for pair, link in index.items())


def shortest_paths(snr: Floats, floor: float, gateways: Sequence[int]) -> dict[int, Route]:
    """Return the path from the gateways to each node that they reach, themselves included.

    This is Dijkstra's algorithm, in nodes^2 steps, over the links whose SNR reaches `floor`, each weighing
    1 / SNR. Totals within 1e-12 of each other tie; then the lowest new node wins, and the lowest parent.
    """
    weight = np.divide(1, snr, out=np.full_like(snr, math.inf), where=snr >= floor)
    paths: dict[int, Route] = {gateway: (gateway,) for gateway in gateways}
    distance = np.full(len(snr), math.inf)
    distance[list(gateways)] = 0
    offer = weight[list(gateways)].min(axis=0, initial=math.inf)
    while True:
        offer[np.isfinite(distance)] = math.inf
        limit = offer.min() * _TIE
        if limit == math.inf:
            return paths
        node = int(np.argmax(offer <= limit))
        parent = int(np.argmax(distance + weight[:, node] <= limit))
        paths[node] = (*paths[parent], node)
        distance[node] = distance[parent] + weight[parent, node]
        np.minimum(offer, distance[node] + weight[node], out=offer)
