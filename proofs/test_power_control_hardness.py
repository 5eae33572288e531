"""Checks of power_control_hardness.md."""

from itertools import combinations, product

import numpy as np
import pytest
import z3

import sicsched as sic
from proofs.exact import counterexample


def test_the_quieter_end_of_an_edge_has_a_low_sinr():
    quiet, loud, cross = z3.Reals("quiet loud cross")
    given = [quiet >= 0, quiet <= loud, cross > 0]
    assert counterexample(given, quiet / (1 + cross * loud) < 1 / cross) is None


@pytest.mark.parametrize("duplex", ["half", "full"])
@pytest.mark.parametrize("cancellation", ["none", "single"])
def test_the_optimum_rounds_down_to_the_largest_independent_set(duplex, cancellation):
    n = 4
    pairs = list(combinations(range(n), 2))
    for chosen in product([False, True], repeat=len(pairs)):
        edges = {pair for pair, kept in zip(pairs, chosen, strict=True) if kept}
        subsets = (subset for size in range(n + 1) for subset in combinations(range(n), size))
        largest = max(len(subset) for subset in subsets if edges.isdisjoint(combinations(subset, 2)))
        gain = np.eye(2 * n, k=n)
        for u, v in edges:
            gain[u, n + v] = gain[v, n + u] = 2 * n
        links = [(u, n + u) for u in range(n)]
        problem = sic.PowerControl(
            links, 1, 1, gain=gain, duplex=duplex, cancellation=cancellation, decode_sinr=4 * n
        )
        result = sic.solve(problem)
        assert largest * (1 - 1e-6) <= result.value <= result.bound < largest + 1
