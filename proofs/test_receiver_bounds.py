"""The depth of an SINR. The bounds built on it are compared with enumeration in tests/receivers."""

import itertools
import math
from fractions import Fraction

import sympy

from proofs.test_subset_dp import SLOTS, sinrs

x, r = sympy.symbols("x r", positive=True)
DEPTH = sympy.log((1 + x) / (1 + r * x)) / (1 - r)


def test_a_users_depth_is_the_fall_in_the_power_on_the_air():
    power, air = sympy.symbols("power air", positive=True)
    ratio = ((1 + x) / (1 + r * x)).subs(x, power / (air - power))
    assert sympy.simplify(ratio - air / (air - (1 - r) * power)) == 0


def test_depth_rises_and_is_concave_in_the_sinr_and_in_the_rate():
    slope = sympy.diff(DEPTH, x)
    assert sympy.simplify(slope - 1 / ((1 + x) * (1 + r * x))) == 0  # Positive, and falling in x.
    assert sympy.simplify(slope * (1 + x) - 1 / (1 + r * x)) == 0  # The slope in ln(1 + x) falls too.
    assert sympy.simplify(sympy.limit(DEPTH, r, 1) - x / (1 + x)) == 0


def test_depths_add_up_to_that_of_the_total_and_to_less_if_a_signal_fails():
    for powers, residual, step in itertools.product(SLOTS, [0, Fraction(1, 10), Fraction(9, 10)], [0, 1]):
        whole = Fraction(1 + sum(powers)) / (1 + residual * sum(powers))
        for order in itertools.permutations(powers):
            found = list(sinrs(order, residual, step).values())
            product = math.prod((1 + sinr) / (1 + residual * sinr) for sinr in found)
            assert product == whole if min(found[:-1]) >= step else product < whole
