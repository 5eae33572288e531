"""Heaviest matchings in general graphs, by rustworkx's blossom algorithm.

That call holds the GIL and cannot be stopped, so a graph that may take long goes to a child process, which
runs this module and can be ended at a time limit or by Ctrl-C.
"""

import io
import math
import os
import sys
from subprocess import PIPE, Popen, TimeoutExpired
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sicsched.core.errors import Error
from sicsched.core.extras import needs

with needs("solvers"):
    import rustworkx

_WEIGHT_BITS = 88
_REQUIRED = 1 << 108
"""Outweighs the scaled weights of a whole matching, and still fits rustworkx's 128-bit integers."""

_UNSTOPPABLE_SECONDS = 0.3


class Matching(NamedTuple):
    """A set of edges without a common vertex.

    Attributes:
        edges: Their indices.
        complete: Whether they cover all required vertices. If not, no matching does.
        rounding: The most by which another such matching is heavier, as weights are rounded to integers.
    """

    edges: NDArray[np.int64]
    complete: bool
    rounding: float


def estimated_seconds(vertices: int, edges: int) -> float:
    """Return roughly how long a graph of this size takes."""
    return edges * (1e-6 + 1e-7 * vertices)


def heaviest_matching(
    ends: NDArray[np.int64],
    weights: NDArray[np.float64],
    required: NDArray[np.bool_],
    *,
    seconds: float = math.inf,
) -> Matching | None:
    """Find the heaviest matching that covers the required vertices, in O(vertices^3).

    Args:
        ends: Edges x 2: the vertices of each edge. No two edges have the same pair.
        weights: One finite number per edge.
        required: One flag per vertex.
        seconds: The time limit.

    Returns:
        The matching, or `None` if time ran out.
    """
    shift = _WEIGHT_BITS - math.frexp(np.abs(weights).max(initial=0))[1]
    scaled = np.ldexp(weights, shift)
    whole, covers = np.rint(scaled), required[ends].sum(axis=1)
    if estimated_seconds(len(required), len(ends)) <= min(_UNSTOPPABLE_SECONDS, 0.02 + seconds / 4):
        edges = _match(ends, whole, covers)
    elif (found := _match_in_child(ends, whole, covers, seconds)) is not None:
        edges = found
    else:
        return None
    rounding = math.ldexp(len(required) * np.abs(scaled - whole).max(initial=0), -shift)
    return Matching(edges, bool(covers[edges].sum() == required.sum()), rounding)


def _match(
    ends: NDArray[np.int64], whole: NDArray[np.float64], covers: NDArray[np.int64]
) -> NDArray[np.int64]:
    graph: rustworkx.PyGraph[None, int] = rustworkx.PyGraph()
    graph.extend_from_weighted_edge_list(list(zip(*ends.T.tolist(), range(len(ends)), strict=True)))
    weights = [
        int(weight) + count * _REQUIRED for weight, count in zip(whole.tolist(), covers.tolist(), strict=True)
    ]
    pairs = rustworkx.max_weight_matching(graph, weight_fn=weights.__getitem__)
    return np.array(sorted(graph.get_edge_data(*pair) for pair in pairs), dtype=np.int64)


def _match_in_child(
    ends: NDArray[np.int64], whole: NDArray[np.float64], covers: NDArray[np.int64], seconds: float
) -> NDArray[np.int64] | None:
    graph = io.BytesIO()
    np.savez(graph, ends=ends, whole=whole, covers=covers)
    command = [sys.executable, "-P", "-m", __name__]
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join(filter(None, sys.path))}
    with Popen(command, stdin=PIPE, stdout=PIPE, stderr=PIPE, env=environment) as child:
        try:
            edges, complaint = child.communicate(graph.getvalue(), timeout=min(seconds, 1e6))
        except TimeoutExpired:
            return None
        finally:  # `subprocess.run` does not collect its child after Ctrl-C.
            child.kill()
            child.wait()
    if child.returncode:
        why = complaint.decode(errors="replace")
        raise Error(f"the matching's process ended with code {child.returncode}: {why}")
    return np.frombuffer(edges, np.int64)


if __name__ == "__main__":
    sys.stdout.buffer.write(_match(**np.load(io.BytesIO(sys.stdin.buffer.read()))).tobytes())
