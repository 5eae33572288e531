"""The check beside decode_order.md."""

import math
from fractions import Fraction
from itertools import permutations

import pytest
import z3

from proofs.exact import counterexample, multisets, sinrs

a, b, rest = z3.Reals("a b I")
POSITIVE = [a > 0, b > 0, rest > 0]


def test_the_weaker_user_decoded_first_has_the_lowest_sinr_of_the_four():
    claim = z3.And(*(a / (rest + b) <= other for other in (b / rest, a / rest, b / (rest + a))))
    assert counterexample([*POSITIVE, a <= b], claim) is None
    assert counterexample(POSITIVE, claim) is not None


def test_of_two_pairs_with_one_sum_the_higher_minimum_has_the_higher_product():
    low, high, x, y = z3.Reals("low high x y")
    assert counterexample([low + high == x + y, low <= x, low <= y], low * high <= x * y) is None


def test_the_user_who_moves_back_gains_what_the_other_loses():
    gain_of_a = (1 + a / rest) / (1 + a / (rest + b))
    loss_of_b = (1 + b / rest) / (1 + b / (rest + a))
    assert counterexample(POSITIVE, z3.And(gain_of_a == loss_of_b, gain_of_a >= 1)) is None


def test_strongest_first_is_best_for_the_lowest_sinr_and_for_fairness():
    def fairness(order):
        return math.prod(math.log1p(sinr) for sinr in sinrs(order))

    for slot in multisets([1, 2, 3, 7, 40], [2, 3, 4]):
        orders = set(permutations(slot))
        assert min(sinrs(slot)) == max(min(sinrs(order)) for order in orders)
        assert fairness(slot) == pytest.approx(max(map(fairness, orders)), rel=1e-14)


def test_lowest_weight_first_is_best_for_the_weighted_sum_rate():
    def worth(users):
        powers, weights = zip(*users, strict=True)
        return math.prod((1 + sinr) ** weight for sinr, weight in zip(sinrs(powers), weights, strict=True))

    for powers in permutations([1, 2, 9, 40]):
        users = list(zip(powers, [0, 1, 2, 5], strict=True))
        assert worth(users) == max(map(worth, permutations(users)))


def test_floors_can_force_either_order():
    assert sinrs([2, 1]) == [1, 1]
    assert sinrs([1, 2]) == [Fraction(1, 3), 2]
