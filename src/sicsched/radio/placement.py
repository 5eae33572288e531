"""Where the nodes of a synthetic network stand."""

import numpy as np

from sicsched.core import validate
from sicsched.core.validate import Floats
from sicsched.radio.network import MAX_NODES


def uniform_square(num_nodes: int, side: float, *, seed: int = 0) -> Floats:
    """Return nodes x 2 positions, drawn independently and uniformly from a square with a corner at 0."""
    num_nodes = validate.integer("num_nodes", num_nodes, least=1, most=MAX_NODES)
    side = validate.number("side", side, positive=True)
    return np.random.default_rng(validate.integer("seed", seed)).uniform(0, side, (num_nodes, 2))
