"""Networks of gains, on which the strategies for links, meshes and power control are built."""

from itertools import permutations, product
from typing import Any

from hypothesis import strategies as st

from sicsched.testing.sizes import sizes

_GAINS = (
    st.sampled_from([0.0, 1.0, 2.0, 4.0, 8.0]),  # Ties, silent pairs, and SINRs exactly on a whole floor.
    st.integers(-100, 300).map(lambda centibels: 10 ** (centibels / 100)),
    st.integers(-60, 60).map(lambda decibels: 10 ** (decibels / 10)),
)


def networks(*, min_nodes: int = 2, max_nodes: int = 6) -> st.SearchStrategy[dict[str, Any]]:
    """Draw the keyword arguments of a network: `noise`, and `gain` or `positions` with `path_loss_exponent`.

    At a transmit power of 1, most pairs of nodes hear each other above the noise, in any unit of power.
    """
    return sizes("nodes", min_nodes, max_nodes, least=2).flatmap(lambda count: _matrix(count) | _grid(count))


def node_count(network: dict[str, Any]) -> int:
    """Return how many nodes a drawn network has."""
    return len(network["gain" if "gain" in network else "positions"])


def node_pairs(num_nodes: int, *, min_size: int = 1, max_size: int = 6) -> st.SearchStrategy[list[list[int]]]:
    """Draw distinct `[tx, rx]` pairs, each between two different nodes."""
    pairs = st.sampled_from(list(permutations(range(num_nodes), 2)))
    distinct = st.lists(pairs, min_size=min_size, max_size=max_size, unique=True)
    return distinct.map(lambda drawn: [list(pair) for pair in drawn])


@st.composite
def _matrix(draw: st.DrawFn, count: int) -> dict[str, Any]:
    noise = draw(st.sampled_from([1.0, 2.0**-40]))
    gains = draw(st.sampled_from(_GAINS))
    gain = [[0.0 if i == j else noise * draw(gains) for j in range(count)] for i in range(count)]
    return {"gain": gain, "noise": noise}


@st.composite
def _grid(draw: st.DrawFn, count: int) -> dict[str, Any]:
    side = count + 2
    points = st.sampled_from(list(product(range(side), repeat=2)))
    exponent = draw(st.sampled_from([2.0, 3.0, 4.0]))
    return {
        "positions": [list(p) for p in draw(st.lists(points, min_size=count, max_size=count, unique=True))],
        "path_loss_exponent": exponent,
        "noise": float(side) ** -exponent * draw(st.sampled_from([1.0, 0.125, 8.0])),
    }
