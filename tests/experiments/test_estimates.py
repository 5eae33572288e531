"""Confidence intervals, against scipy's."""

import math

import numpy as np
import pytest
from scipy import stats

from sicsched.experiments.papers import estimates
from sicsched.experiments.papers.uplink_spread import fit


@pytest.mark.parametrize("count", [*range(2, 12), 30, 500])
def test_a_mean_has_students_interval(count):
    sample = np.random.default_rng(count).normal(size=count)
    value, low, high = estimates.mean(sample)
    expected = stats.ttest_1samp(sample, 0).confidence_interval()
    assert value == pytest.approx(sample.mean())
    assert [value - low, high - value] == pytest.approx([(expected.high - expected.low) / 2] * 2, rel=1e-3)


def test_too_small_a_sample_has_no_interval():
    assert np.isnan(estimates.mean([])).all()
    assert estimates.mean([3.0]) == pytest.approx((3, math.nan, math.nan), nan_ok=True)


def test_a_geometric_mean_is_a_mean_of_logarithms():
    value, low, high = estimates.geometric_mean([1, 100])
    assert (value, low * high) == pytest.approx((10, 100))


@pytest.mark.parametrize(("hits", "count"), [(0, 1), (0, 20), (7, 20), (20, 20)])
def test_a_percentage_has_wilsons_interval(hits, count):
    low, high = stats.binomtest(hits, count).proportion_ci(method="wilson")
    found = estimates.percentage([True] * hits + [False] * (count - hits))
    assert found == pytest.approx((100 * hits / count, 100 * low, 100 * high), abs=1e-9)


def test_the_fitted_line_is_scipys():
    x, y = np.random.default_rng(0).random((2, 12))
    line, expected = (
        fit([{"variation": a, "greedy_max": b} for a, b in zip(x, y, strict=True)]),
        stats.linregress(x, y),
    )
    scatter = expected.stderr * x.std() * math.sqrt(len(x))
    assert line == pytest.approx((expected.slope, expected.intercept, expected.rvalue**2, scatter))
