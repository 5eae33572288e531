"""The steps behind the bounds on links. The sweep's own bound is followed step by step in tests/links."""

from itertools import combinations

import numpy as np
import pytest
import z3

import sicsched as sic
from proofs.exact import counterexample
from tests.links import naive


def test_a_stronger_signal_can_be_decoded_whenever_the_own_one_can():
    own, stronger, rest, floor = z3.Reals("own stronger rest floor")
    given = [floor > 0, rest > 0, stronger >= own, own >= floor * (stronger + rest)]
    assert counterexample(given, stronger >= floor * (own + rest)) is None


@pytest.mark.parametrize("receiver", naive.RECEIVERS)
def test_any_part_of_a_valid_slot_is_valid(receiver):
    problem = naive.network(7, 0, **receiver)
    valid = {
        slot
        for size in range(4)
        for slot in combinations(range(problem.num_links), size)
        if naive.is_valid(problem, problem.links[list(slot)].tolist())
    }
    assert max(map(len, valid)) >= 2
    assert all(slot[:at] + slot[at + 1 :] in valid for slot in valid for at in range(len(slot)))


@pytest.mark.parametrize("receiver", naive.RECEIVERS)
def test_cells_and_half_duplex_bound_the_slot(receiver):
    problem = naive.network(9, 1, weighted=True, **receiver)
    west = problem.links[:, 0] < 4
    cells = sum(naive.optimum(problem.replace(weights=problem.weights * side)) for side in (west, ~west))
    assert naive.optimum(problem) <= min(cells, sic.solve(problem, time_limit=0).bound) * (1 + 1e-12)


@pytest.mark.parametrize("receiver", naive.RECEIVERS)
def test_any_prices_bound_the_frame(receiver):
    random, network = np.random.default_rng(0), naive.network(9, 2, **receiver)
    problem = network.replace(links=network.links[::4], objective="min-slots", demand=2)
    slots, shortest = naive.slots(problem), naive.optimum(problem)
    for prices in random.integers(0, 2, (100, problem.num_links)) * random.integers(1, 3, problem.num_links):
        assert shortest * max(prices[list(slot)].sum() for slot in slots) >= problem.demand @ prices
