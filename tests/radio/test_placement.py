"""The seeded placement of nodes."""

import numpy as np
import pytest

from sicsched import InvalidProblem
from sicsched.radio.placement import uniform_square


def test_positions_fill_the_square_and_follow_the_seed():
    positions = uniform_square(4000, 10, seed=3)
    per_cell, _, _ = np.histogram2d(*positions.T, bins=2, range=[[0, 10], [0, 10]])
    assert per_cell.sum() == 4000
    assert per_cell.min() > 900
    assert np.array_equal(positions, uniform_square(4000, 10, seed=3))
    assert not np.array_equal(positions, uniform_square(4000, 10, seed=4))


@pytest.mark.parametrize(
    ("count", "side", "field"), [(0, 1, "num_nodes"), (10**6, 1, "num_nodes"), (3, 0, "side")]
)
def test_bad_input_names_the_field(count, side, field):
    with pytest.raises(InvalidProblem, match=field):
        uniform_square(count, side)
