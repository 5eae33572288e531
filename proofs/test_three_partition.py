"""The check beside three_partition.md."""

from fractions import Fraction

import pytest
import z3

from proofs.exact import best_product, counterexample, multisets, splits
from sicsched.reductions import three_partition_to_capped, three_partition_to_throughput


def test_the_shift_puts_every_number_between_a_quarter_and_a_half():
    smallest, number, largest, share, shift = z3.Reals("smallest a largest B L")
    given = [smallest <= number, number <= largest, shift > share - 4 * smallest, shift > 2 * largest - share]
    claim = z3.And(4 * (number + shift) > share + 3 * shift, 2 * (number + shift) < share + 3 * shift)
    assert counterexample(given, claim) is None
    assert counterexample(given[:-1], claim) is not None


@pytest.mark.parametrize("reduce", [three_partition_to_capped, three_partition_to_throughput])
def test_the_optimum_is_even_exactly_for_a_yes(reduce):
    answers = set()
    for numbers in [*multisets([0, 1, 2, 3, 7], [3, 6]), *multisets([1, 4], [9])]:
        frame = reduce(numbers).problem
        noise, powers = int(frame.noise), [int(power) for power in frame.powers]
        is_yes = any(len(set(map(sum, split))) == 1 for split in splits(numbers, frame.slots, 3))
        even = (noise + Fraction(sum(powers), frame.slots)) ** frame.slots
        assert (best_product(powers, frame.slots, frame.max_per_slot or len(powers), noise) == even) == is_yes
        answers.add(is_yes)
    assert answers == {True, False}
