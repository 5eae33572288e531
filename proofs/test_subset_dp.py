"""The lemmas behind the best decode order, in exact arithmetic."""

import itertools
from fractions import Fraction

import z3

from proofs.exact import counterexample

RECEIVERS = list(itertools.product([0, Fraction(1, 10), 1], [0, Fraction(1, 2), 2]))
SLOTS = [powers for size in (2, 3, 4) for powers in itertools.combinations([1, 2, 5, 6, 20], size)]


def sinrs(order, residual, step):
    """Return each power's SINR, where a signal under `step` is not cancelled."""
    found, earlier = {}, 0
    for at, power in enumerate(order):
        found[power] = Fraction(power) / (1 + sum(order[at + 1 :]) + earlier)
        earlier += power * (residual if found[power] >= step else 1)
    return found


def test_taking_a_user_out_lowers_no_sinr():
    for powers, receiver in itertools.product(SLOTS, RECEIVERS):
        for order in itertools.permutations(powers):
            before = sinrs(order, *receiver)
            for fewer in itertools.combinations(order, len(order) - 1):
                assert all(sinr >= before[power] for power, sinr in sinrs(fewer, *receiver).items())


def test_every_order_is_matched_by_one_whose_failures_come_last():
    for powers, (residual, step) in itertools.product(SLOTS, RECEIVERS):
        outcomes = [sinrs(order, residual, step) for order in itertools.permutations(powers)]
        decoded = [[sinr >= step for sinr in outcome.values()] for outcome in outcomes]
        tidy = [o for o, flags in zip(outcomes, decoded, strict=True) if flags == sorted(flags, reverse=True)]
        for outcome in outcomes:
            assert any(all(other[power] >= outcome[power] for power in powers) for other in tidy)


def test_a_floor_is_a_limit_on_the_power_on_the_air():
    power, floor, air = z3.Reals("power floor air")
    meets = (power / (air - power) >= floor) == (air <= power * (1 + 1 / floor))
    assert counterexample([power > 0, floor > 0, air >= power + 1], meets) is None


def test_the_most_tolerant_first_meets_the_floors_if_any_order_does():
    for powers, (residual, step) in itertools.product(SLOTS, RECEIVERS):
        outcomes = [sinrs(order, residual, step) for order in itertools.permutations(powers)]
        for floors in outcomes:  # Floors that some order meets, with nothing to spare.
            order = sorted(
                powers, key=lambda power, floors=floors: -power * (1 + 1 / Fraction(max(floors[power], step)))
            )
            assert all(sinr >= floors[power] for power, sinr in sinrs(order, residual, step).items())
