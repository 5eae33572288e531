"""The check beside pairing.md."""

from fractions import Fraction

import z3

from proofs.exact import as_split, best_product, counterexample, lowest_sinr, multisets, product
from sicsched import plain


def test_joining_the_weakest_and_the_strongest_loses_nothing():
    a, b, c, d, noise = z3.Reals("a b c d N")
    joined = (noise + a + d) * (noise + c + b) >= (noise + a + b) * (noise + c + d)
    assert counterexample([a <= c, b <= d], joined) is None
    assert counterexample([a <= c], joined) is not None


def test_pairing_reaches_the_optimum():
    for slots in (1, 2, 3):
        for powers in multisets([0, 1, 2, 3, 8, 50], range(1, 2 * slots + 1)):
            paired = as_split(powers, plain.pair_users(powers, slots), slots)
            assert max(map(len, paired)) <= 2
            assert product(paired) == best_product(powers, slots, capacity=2)


def test_pairing_can_miss_a_floor_that_can_be_met():
    powers = [1, 2, 2, 3]
    assert lowest_sinr(as_split(powers, plain.pair_users(powers, 2), 2)) == Fraction(2, 3)
    assert lowest_sinr([[3, 2], [2, 1]]) == 1
