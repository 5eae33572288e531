"""The check beside sinr_bound.md."""

import numpy as np
import pytest

from proofs.exact import best_sinr, multisets, seeded_powers
from sicsched.uplink.classic.bounds import sinr_bound, sum_tails


def compiled_bound(powers, slots):
    snr, tail = np.array(powers, dtype=float), np.empty(len(powers) + 1)
    sum_tails(snr, tail)
    return sinr_bound(snr, slots, tail)


@pytest.mark.parametrize("slots", [1, 2, 3, 4])
def test_the_bound_is_never_below_the_optimum_and_meets_it_where_round_robin_is_exact(slots):
    for powers in [*multisets([0, 1, 2, 5], [1, 3, 5]), *seeded_powers(32, [5, 6, 7])]:
        bound, optimum = compiled_bound(powers, slots), best_sinr(powers, slots)
        assert bound >= optimum * (1 - 1e-14)
        if slots == 1 or len(powers) <= 2 * slots:
            assert bound == pytest.approx(float(optimum), rel=1e-14)


@pytest.mark.parametrize(
    ("powers", "bound"),
    [([9, 9, 9, 9, 9], 9 / 19), ([9, 9, 9, 9, 4, 4], 18 / 28)],
    ids=["sharing", "leaders"],
)
def test_each_inequality_is_used(powers, bound):
    assert compiled_bound(powers, 2) == pytest.approx(bound, rel=1e-14)
