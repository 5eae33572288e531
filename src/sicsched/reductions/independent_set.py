"""Independent Set as the heaviest slot of links."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from sicsched.core import validate
from sicsched.core.errors import InvalidProblem
from sicsched.core.text import brief, counted
from sicsched.links.check import read_slots
from sicsched.links.problem import MAX_NODES, Links
from sicsched.reductions.base import Reduction

_OWN_GAIN, _CROSS_GAIN, _FLOOR = 3.0, 1.0, 2.0
"""A link has SINR 3 alone, and at most 3/2 beside a neighbour."""


def independent_set_to_links(
    num_nodes: int, edges: Iterable[Sequence[int]], *, size: int = 0
) -> Reduction[Links, list[int]]:
    """Turn a graph into links whose valid slots are exactly its independent sets.

    Vertex v becomes link v, from node 2v to node 2v + 1, so the optimum is the independence number, and with
    the objective `min-slots` the chromatic number. `decode` returns a slot's vertices, in rising order.
    Proof: `proofs/independent_set_to_links.md`.

    Args:
        num_nodes: How many vertices the graph has.
        edges: Pairs of vertices, in either direction.
        size: The `threshold`: `decode` gives `None` for fewer vertices than this.

    Raises:
        InvalidProblem: An edge is not a pair of two different vertices, or there are over 1,000 vertices.
    """
    num_nodes = validate.integer("num_nodes", num_nodes, least=1, most=MAX_NODES // 2)
    if not isinstance(edges, Iterable):
        raise InvalidProblem(f"edges must be a list of pairs, not {brief(edges)}")
    adjacent = np.zeros((num_nodes, num_nodes), dtype=bool)
    for index, edge in enumerate(edges):
        u, v = _checked_edge(f"edges[{index}]", edge, num_nodes)
        adjacent[u, v] = adjacent[v, u] = True
    return _IndependentSet(adjacent, validate.integer("size", size))


class _IndependentSet(Reduction[Links, list[int]]):
    """One link per vertex, which any neighbour's sender drowns and no other sender reaches."""

    def __init__(self, adjacent: np.ndarray, size: int) -> None:
        count = len(adjacent)
        gain = np.zeros((2 * count, 2 * count))
        gain[::2, 1::2] = _OWN_GAIN * np.eye(count) + _CROSS_GAIN * adjacent
        self.problem = Links(power=1, noise=1, min_sinr=_FLOOR, gain=gain)
        self.threshold = size
        self._adjacent = adjacent

    def _witness(self, data: Mapping[str, Any]) -> list[int] | None:
        vertices = sorted({link for slot in read_slots(self.problem, data) for link in slot})
        independent = not self._adjacent[np.ix_(vertices, vertices)].any()
        return vertices if independent and len(vertices) >= self.threshold else None

    def __repr__(self) -> str:
        return f"<Reduction of a graph of {counted(len(self._adjacent), 'node')}, threshold {self.threshold}>"


def _checked_edge(name: str, edge: object, num_nodes: int) -> tuple[int, int]:
    ends = validate.sequence(name, edge, "two vertices")
    if len(ends) != 2:
        raise InvalidProblem(f"{name} must be a pair of vertices, not {brief(edge)}")
    u, v = (validate.integer(f"{name}[{at}]", ends[at], most=num_nodes - 1) for at in (0, 1))
    if u == v:
        raise InvalidProblem(f"{name} joins vertex {u} to itself")
    return u, v
