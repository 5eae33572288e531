"""Grouping a table, and 95% confidence intervals."""

import math
import statistics
from collections.abc import Iterable
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np

from sicsched.experiments.papers.experiment import Record, Table

_Z = statistics.NormalDist().inv_cdf(0.975)
_FIRST_T = (12.706, 4.303, 3.182, 2.776, 2.571)


class Estimate(NamedTuple):
    """A value and its interval. What the sample is too small to give is NaN."""

    value: float
    low: float = math.nan
    high: float = math.nan


def groups(table: Table, *columns: str) -> dict[Any, list[Record]]:
    """Split a table by the value of one column, or the tuple of several, in order of appearance."""
    found: dict[Any, list[Record]] = {}
    key = itemgetter(*columns)
    for row in table:
        found.setdefault(key(row), []).append(row)
    return found


def column(table: Table, name: str) -> list[Any]:
    """Return a column's values, without the empty cells."""
    return [row[name] for row in table if row[name] is not None]


def average(table: Table, name: str) -> float | None:
    """Return a column's mean, or `None` if it is empty."""
    values = column(table, name)
    return statistics.fmean(values) if values else None


def mean(values: Iterable[float]) -> Estimate:
    """Estimate a mean, with Student's interval."""
    sample = list(values)
    if len(sample) < 2:
        return Estimate(sample[0] if sample else math.nan)
    centre = statistics.fmean(sample)
    margin = student(len(sample) - 1) * float(np.std(sample, ddof=1)) / math.sqrt(len(sample))
    return Estimate(centre, centre - margin, centre + margin)


def geometric_mean(values: Iterable[float]) -> Estimate:
    """Estimate a geometric mean, with Student's interval on the logarithms."""
    return Estimate(*map(math.exp, mean(map(math.log, values))))


def percentage(events: Iterable[bool]) -> Estimate:
    """Estimate how often an event occurs, with Wilson's interval, which holds near 0 and 100 too."""
    sample = list(events)
    count, hits = len(sample), sum(sample)
    centre, margin = hits + _Z**2 / 2, _Z * math.sqrt(hits * (count - hits) / count + _Z**2 / 4)
    scale = 100 / (count + _Z**2)
    return Estimate(100 * hits / count, scale * (centre - margin), scale * (centre + margin))


def student(freedom: int) -> float:
    """Return the 97.5% point of Student's t within 0.1%, by Fisher's series, so that plots need no scipy."""
    if freedom <= len(_FIRST_T):
        return _FIRST_T[freedom - 1]
    first = (_Z**3 + _Z) / 4
    second = (5 * _Z**5 + 16 * _Z**3 + 3 * _Z) / 96
    third = (3 * _Z**7 + 19 * _Z**5 + 17 * _Z**3 - 15 * _Z) / 384
    return _Z + first / freedom + second / freedom**2 + third / freedom**3
