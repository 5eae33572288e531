"""Each field has a value under which the optimum is the classic frame's."""

import numpy as np
import pytest

import sicsched as sic
from proofs.exact import best_product, best_sinr, multisets

FRAMES = list(multisets([1, 2, 5], [4, 5]))


def optimum(powers, **fields):
    return sic.solve(sic.Uplink(powers, 1, slots=2, **fields), method="exhaustive").value


@pytest.mark.parametrize("powers", FRAMES)
def test_throughput(powers):
    classic = pytest.approx(np.log2(float(best_product(powers, 2, 3))))
    assert optimum(powers, max_per_slot=3, backlog=3) == classic
    assert optimum(powers, max_per_slot=3, slots_per_user=(0, 1)) == classic
    assert optimum(np.column_stack([powers, powers]), max_per_slot=3) == classic


@pytest.mark.parametrize("powers", FRAMES)
def test_a_table_of_one_step_asks_for_a_floor(powers):
    best = float(best_sinr(powers, 2))
    for floor, reached in ((best, True), (best * 1.001, False)):
        table = {"sinr_db": [10 * np.log10(floor)], "rate": [1]}
        assert (optimum(powers, rate_table=table) == len(powers)) == reached
        assert (optimum(powers, rate_table=table, objective="max-min-sinr") > floor * (1 - 1e-9)) == reached
