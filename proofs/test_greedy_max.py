"""The check beside greedy_max.md."""

import math
from fractions import Fraction

import pytest
import sympy

from proofs.exact import as_split, best_product, multisets, product, seeded_powers, splits
from sicsched import plain

FAINT_NOISE = Fraction(1, 10**6)
FRAMES = [*multisets([2, 3, 5, 7], [5, 6]), *seeded_powers(40, [5, 6, 7])]


def greedy(powers, slots, limit=None):
    return as_split(powers, plain.greedy_max(powers, slots, max_per_slot=limit), slots)


def loss_per_slot(powers, slots, noise, limit=None):
    best = best_product(powers, slots, limit or math.inf, noise)
    return math.log2(best / product(greedy(powers, slots, limit), noise)) / slots


def test_the_height_of_the_logarithm_over_its_chord():
    x = sympy.symbols("x", positive=True)
    slope = 2 * sympy.log(sympy.Rational(3, 2))
    height = sympy.log(x) - slope * (x - 1)
    (top,) = sympy.solve(height.diff(x), x)
    assert sympy.simplify(height.subs(x, top) - (slope - 1 - sympy.log(slope))) == 0
    assert 0.02958 < height.subs(x, top) / sympy.log(2) < 0.03


def test_the_loss_of_a_slot_under_a_limit():
    load = sympy.symbols("L", positive=True)
    loss = sympy.log(sympy.E / load) - 1 + load / sympy.E
    assert loss.diff(load, 2).is_positive
    assert loss.subs(load, sympy.E + 1) < loss.subs(load, 1) == 1 / sympy.E
    assert 0.5307 < 1 / sympy.E / sympy.log(2) < 0.531


@pytest.mark.parametrize("slots", [2, 3, 4])
def test_the_strong_users_are_placed_best_for_every_concave_function(slots):
    for powers in FRAMES:
        placed = greedy(powers, slots)
        lightest = min(map(sum, placed))
        strong = sorted(sum(p for p in slot if 2 * p > lightest) for slot in placed)
        for split in splits([p for p in powers if 2 * p > lightest], slots):
            other = sorted(map(sum, split))
            assert all(sum(strong[:count]) >= sum(other[:count]) for count in range(1, slots))


@pytest.mark.parametrize(("slots", "limit"), [(2, 3), (3, 4), (4, 8), (8, 3)])
def test_how_heavy_a_slot_can_end_under_a_limit(slots, limit):
    for powers in seeded_powers(100, [slots * limit, slots * limit - 1]):
        placed = greedy(powers, slots, limit)
        lightest = min(map(sum, placed))
        assert all(
            sum(slot) <= (slot[0] + lightest if slot[0] > lightest else 3 * lightest) for slot in placed
        )


@pytest.mark.parametrize(
    ("slots", "limit", "most"), [(2, None, 0.03), (3, None, 0.03), (3, 3, 0.531), (4, 2, 0)]
)
def test_the_guarantees(slots, limit, most):
    for powers in FRAMES:
        scaled = [1000 * power for power in powers]
        assert max(loss_per_slot(each, slots, 1, limit) for each in (powers, scaled)) <= most


@pytest.mark.parametrize("limit", [None, 3])
def test_the_worst_known_frame(limit):
    assert loss_per_slot([7, 7, 5, 5, 5], 2, FAINT_NOISE, limit) == pytest.approx(0.0209, abs=5e-5)


def test_against_the_optimum_with_no_limit_the_larger_constant_is_tight():
    # 12 of 19 slots hold a huge user. With no limit, all the weak users would go to the other 7.
    slots, huge, limit = 19, 12, 134
    powers = [10**9] * huge + [1] * (slots * limit - huge)
    ratio = product(greedy(powers, slots), FAINT_NOISE) / product(greedy(powers, slots, limit), FAINT_NOISE)
    assert 0.528 < math.log2(ratio) / slots < 0.531
