"""Rates as whole numbers, and the values that a frame can then have.

A *level* is a value in those units, times the slots: what a link carries in a frame, per route on it.
"""

import math
from collections.abc import Callable, Sequence
from fractions import Fraction

import numpy as np

from sicsched.core.validate import Ints
from sicsched.mesh.problem import MAX_ROUTES, Mesh

_FINEST = 2**36
"""The most units in the top rate. A frame's total, times a load, then fits 63 bits."""


class Levels:
    """Converts between a mesh's values and levels.

    Attributes:
        rate: Each step's rate in whole units, rounded down where the table has no common unit.
        credit: The same, rounded up. A proof lets overheard transmissions count for this much.
        load: Each link's load.
    """

    def __init__(self, mesh: Mesh) -> None:
        rates = mesh.rate_table.rate
        exact = _in_common_unit(rates)
        self.rate: Ints = np.array(exact or [int(Fraction(r) / Fraction(rates[-1]) * _FINEST) for r in rates])
        self.credit: Ints = self.rate + (exact is None)
        self.load: Ints = np.array([link.load for link in mesh.links])
        loads, self._load_index = np.unique(self.load, return_inverse=True)
        self._loads: list[int] = loads.tolist()
        self._unit = Fraction(rates[-1]) / int(self.rate[-1]) / mesh.slots
        self._rounding = Fraction(int(self.credit[0]), int(self.rate[0]))

    def need(self, level: Fraction) -> Ints:
        """Return what each link must carry in a frame of this level."""
        return -(-level.numerator * self.load // level.denominator)

    def reached(self, carried: Ints) -> Fraction:
        """Return the level of a frame in which the links carry this much."""
        least = np.full(len(self._loads), carried.max())
        np.minimum.at(least, self._load_index, carried)
        return self._pick(min, least.tolist())

    def above(self, level: Fraction) -> Fraction:
        """Return the next level up."""
        numerator, denominator = level.as_integer_ratio()
        return self._pick(min, [numerator * load // denominator + 1 for load in self._loads])

    def below(self, level: Fraction) -> Fraction:
        """Return the next level down."""
        numerator, denominator = level.as_integer_ratio()
        return self._pick(max, [(numerator * load - 1) // denominator for load in self._loads])

    def between(self, low: Fraction, high: Fraction) -> Fraction:
        """Return the first level past the middle of two levels."""
        return self.above((low + high) / 2)

    def value(self, level: Fraction) -> float:
        """Return the value that a frame of this level has at least."""
        return float(level * self._unit)

    def bound(self, level: Fraction) -> float:
        """Return the value that a frame of this level has at most."""
        return float(level * self._unit * self._rounding)

    def _pick(self, extreme: Callable[..., tuple[int, int]], amounts: list[int]) -> Fraction:
        """Return the least or greatest amount / load, given one amount per distinct load."""
        return Fraction(*extreme(zip(amounts, self._loads, strict=True), key=lambda pair: rank(*pair)))


def rank(carried: int, load: int) -> int:
    """Return a whole number that sorts as carried / load does, and is much quicker than a `Fraction`."""
    return carried * MAX_ROUTES**2 // load  # Two levels differ by at least 1 / MAX_ROUTES^2.


def _in_common_unit(rates: Sequence[float]) -> list[int] | None:
    """Return the least whole numbers in the ratio of the rates, to the last digits that floats hold."""
    ratios = [Fraction(rate) / Fraction(rates[0]) for rate in rates]
    simple = [ratio.limit_denominator(10**6) for ratio in ratios]
    scale = math.lcm(*(ratio.denominator for ratio in simple))
    faithful = all(abs(near / ratio - 1) < 1e-15 for near, ratio in zip(simple, ratios, strict=True))
    return [int(ratio * scale) for ratio in simple] if faithful and simple[-1] * scale <= _FINEST else None


def cover_rows(rates: Ints, need: int) -> list[tuple[Ints, int]]:
    """Return inequalities that hold whenever whole transmissions carry a need.

    Each is (what a transmission counts for at each step, the least total). One says just that the need is
    met. The others are its mixed-integer roundings by each rate, which fractions of a slot would evade.
    """
    capped = np.minimum(rates, need)
    rows: set[tuple[int, ...]] = set()
    for divisor in (1, *capped.tolist()):
        count = -(-need // divisor)
        rest = need - (count - 1) * divisor
        row = np.append(rest * (capped // divisor) + np.minimum(capped % divisor, rest), rest * count)
        rows.add(tuple((row // np.gcd.reduce(row)).tolist()))
    return [(np.array(row[:-1]), row[-1]) for row in sorted(rows)]
