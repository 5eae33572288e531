"""Random numbers for kernels. The caller holds the state, so searches resume and threads do not mix."""

import numpy as np
from numpy.typing import NDArray

from sicsched.core.jit import kernel

RandomState = NDArray[np.uint64]


def random_state(seed: int) -> RandomState:
    """Return the state of a new stream."""
    return np.array([seed], dtype=np.uint64)


@kernel(allocates=False, inline=True)
def uniform(state: RandomState) -> float:
    """Draw from [0, 1), by Steele, Lea and Flood's SplitMix64."""
    state[0] += np.uint64(0x9E3779B97F4A7C15)
    bits = state[0]
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return float((bits ^ (bits >> np.uint64(31))) >> np.uint64(11)) * 2.0**-53


@kernel(allocates=False, inline=True)
def below(state: RandomState, count: int) -> int:
    """Draw a whole number from 0 to `count` - 1."""
    return int(uniform(state) * count)
