"""The check beside greedy_fair.md."""

import math
from itertools import accumulate, permutations
from itertools import product as choices

import pytest
import sympy
import z3

from proofs.exact import as_split, counterexample, multisets, seeded_powers, sinrs, splits
from sicsched import plain

p, t, z = sympy.symbols("p t z", positive=True)


def dealt(powers, slots):
    return as_split(powers, plain.greedy_fair(powers, slots), slots)


def fairness(split):
    return math.fsum(math.log(math.log1p(sinr)) for slot in split for sinr in sinrs(slot))


def least_heard(split):
    """Return, for each j, what the j users who hear least hear together."""
    return list(accumulate(sorted(sum(slot[at + 1 :]) for slot in split for at in range(len(slot)))))


def test_step_1_the_cost_and_its_derivatives():
    g = t * (p + t) * sympy.log(1 + p / t) / p
    assert sympy.simplify(sympy.diff(sympy.log(sympy.log(1 + p / t)), t) * g + 1) == 0
    log = sympy.log(1 + z)
    assert sympy.simplify(g.diff(p).subs(p, z * t) - (z - log) / z**2) == 0
    assert sympy.simplify(g.diff(t).subs(p, z * t) - ((z + 2) * log / z - 1)) == 0


def test_step_1_the_bounds_on_the_logarithm():
    for gap in (z - sympy.log(1 + z), sympy.log(1 + z) - 2 * z / (z + 2)):
        assert gap.subs(z, 0) == 0
        assert sympy.factor(gap.diff(z)).is_positive


def test_step_3_no_users_hear_less_than_the_deal_s_first():
    for powers, slots in choices(multisets([1, 2, 3, 9], [3, 4, 5]), [1, 2, 3]):
        least = least_heard(dealt(powers, slots))
        for split in splits(powers, slots):
            for ordered in choices(*(set(permutations(slot)) for slot in split)):
                assert all(x >= y for x, y in zip(least_heard(ordered), least, strict=True))


def test_step_4_falling_costs_keep_the_sign_of_the_partial_sums():
    costs, excess = z3.Reals("c1 c2 c3"), z3.Reals("d1 d2 d3")
    partial_sums = [total >= 0 for total in accumulate(excess)]
    claim = sum(cost * each for cost, each in zip(costs, excess, strict=True)) >= 0
    assert (
        counterexample([*partial_sums, costs[0] >= costs[1], costs[1] >= costs[2], costs[2] >= 0], claim)
        is None
    )
    assert counterexample([*partial_sums, *(cost >= 0 for cost in costs)], claim) is not None


@pytest.mark.parametrize("slots", [2, 3, 4])
def test_the_deal_is_optimal_and_obeys_the_tightest_limit(slots):
    for powers in seeded_powers(24, [5, 6, 7]):
        deal = dealt(powers, slots)
        assert fairness(deal) == pytest.approx(max(map(fairness, splits(powers, slots))), abs=1e-12)
        assert max(map(len, deal)) == math.ceil(len(powers) / slots)


def test_the_optimum_fails_kelly_s_condition():
    best, other = sinrs([3, 2]), sinrs([2, 3])[::-1]
    change = sum(math.log1p(new) / math.log1p(old) - 1 for old, new in zip(best, other, strict=True))
    assert change == pytest.approx(0.37, abs=0.005)
