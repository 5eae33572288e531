"""The check beside sum_rate.md."""

from itertools import permutations

import pytest
import sympy

import sicsched as sic


@pytest.mark.parametrize("users", [1, 2, 3, 4])
def test_the_ratios_telescope_in_every_order(users):
    noise, *powers = sympy.symbols(f"N p:{users}", positive=True)
    for order in permutations(powers):
        ratios = [sympy.together(1 + p / (noise + sum(order[at + 1 :]))) for at, p in enumerate(order)]
        assert sympy.cancel(sympy.prod(ratios) - (1 + sum(powers) / noise)) == 0


def test_a_residual_makes_the_order_matter():
    frame = sic.Uplink([10, 1], 1, slots=1, residual=0.1)
    assert sic.check(frame, {"slots": [[0, 1]]}) == pytest.approx(3.17, abs=0.005)
    assert sic.check(frame, {"slots": [[1, 0]]}) == pytest.approx(3.46, abs=0.005)
