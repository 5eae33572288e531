"""The check beside sinr_floor.md."""

from fractions import Fraction
from itertools import permutations
from itertools import product as choices

import pytest
import z3

from proofs.exact import best_sinr, counterexample, lowest_sinr, multisets, splits
from sicsched.reductions import partition_to_min_sinr


def test_the_floor_binds_only_on_the_leaders():
    half, largest, shift, leader, behind, power = z3.Reals("m A L M B b")
    given = [half >= 1, largest >= 0, leader == shift + largest + 1, shift <= power, power < leader]
    given += [power <= behind, behind <= half * (shift + largest)]
    claim = power * (1 + behind) >= leader * (1 + behind - power)
    assert counterexample([*given, shift == (half + 1) * (largest + 1)], claim) is None
    assert counterexample([*given, shift == largest + 1], claim) is not None


def test_the_floor_is_met_exactly_for_a_yes_and_else_missed_by_the_separation():
    answers = set()
    for numbers in multisets([0, 1, 2, 5], [2, 4, 6]):
        reduction = partition_to_min_sinr(numbers)
        powers = sorted((int(power) for power in reduction.problem.powers), reverse=True)
        floor = powers[0] / (1 + Fraction(sum(powers[2:]), 2))
        assert reduction.problem.min_sinr == pytest.approx(float(floor), rel=2e-13)
        reached = set(map(lowest_sinr, splits(powers, 2)))
        is_yes = any(sum(left) == sum(right) for left, right in splits(numbers, 2, len(numbers) // 2))
        assert (floor in reached) == is_yes
        assert max(reached - {floor}) <= floor * (1 - Fraction(reduction.separation))
        answers.add(is_yes)
    assert answers == {True, False}


def test_the_floor_of_1_is_met_exactly_when_the_lists_match():
    target, shift, answers = 5, 15, set()
    for xs, ys, zs in choices(multisets(range(target), [2]), repeat=3):
        if sum(xs + ys + zs) == 2 * target:
            powers = [2 * shift + x for x in xs] + [3 * shift + y for y in ys]
            powers += [5 * shift + target - z + 1 for z in zs]
            is_yes = any(
                xs[0] + y + z == target for (y, _), (z, _) in choices(permutations(ys), permutations(zs))
            )
            assert (best_sinr(powers, 2) >= 1) == is_yes
            answers.add(is_yes)
    assert answers == {True, False}
