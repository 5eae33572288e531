"""The capacity of a network."""

import json

import numpy as np
import pytest
from hypothesis import given, settings

import sicsched as sic
from sicsched.backpressure import capacity
from sicsched.testing import power_controls
from tests.backpressure import naive

KNOWN = {
    "four": (11.223, 14.883, 15.397, 15.871),
    "line": (12.138, 15.739, 16.490, 17.028),
    "five": (13.927, 17.372, 17.989, 18.275),
    "cross": (6.788, 12.122, 12.150, 12.150),
}


def assert_carried(problem, flows, found):
    """The schedules are valid, fit in the time, and carry the flows times the value."""
    assert sum(share for share, _ in found.shares) <= 1 + 1e-8
    mean_rates = sum(share * sic.evaluate(problem, schedule).rates for share, schedule in found.shares)
    slack = 1e-7 * found.value * sum(rate for _, _, rate in flows)
    assert (found.carried.sum(axis=1) <= mean_rates + slack).all()
    for carried, destination in zip(found.carried.T, found.destinations, strict=True):
        surplus = np.zeros(problem.num_nodes)
        np.add.at(surplus, problem.links[:, 0], carried)
        np.add.at(surplus, problem.links[:, 1], -carried)
        for source, sink, rate in flows:
            surplus[[source, sink]] += np.array([-1, 1]) * found.value * rate * (sink == destination)
        assert np.abs(surplus).max() <= slack


@pytest.mark.parametrize("name", KNOWN)
@pytest.mark.parametrize(("column", "threshold_db"), list(enumerate([None, 30, 20, 10])))
def test_known_capacities(name, column, threshold_db):
    problem, flows = naive.layout(name, threshold_db)
    found = capacity(problem, flows)
    assert found.status == "optimal"
    assert (found.value, found.bound) == pytest.approx((KNOWN[name][column],) * 2, rel=2e-4)
    assert_carried(problem, flows, found)


@settings(max_examples=40)
@given(power_controls(max_nodes=4, max_links=4))
def test_no_mix_of_grid_points_beats_the_bound(problem):
    flows = [(*problem.links[0], 1), (*problem.links[-1], 2)]
    found = capacity(problem, flows)
    assert found.status == "optimal"
    assert naive.grid_capacity(problem, flows) <= found.bound * (1 + 1e-4) + 1e-7
    assert_carried(problem, flows, found)


def test_a_relay_in_half_duplex_splits_its_time():
    relay = sic.PowerControl([[0, 1], [1, 2]], 1, 1, gain=[[0, 3, 0], [0, 0, 63], [0, 0, 0]])
    found = capacity(relay, [(0, 2, 0.5)])
    assert found.value == pytest.approx(3)
    assert [(share, schedule.powers.tolist()) for share, schedule in found.shares] == [
        (pytest.approx(0.75), [1, 0]),
        (pytest.approx(0.25), [0, 1]),
    ]
    assert capacity(relay.replace(duplex="full"), [(0, 2, 0.5)]).value == pytest.approx(4)
    assert str(found).startswith("optimal: 3 times the flows")


@pytest.mark.parametrize("rate", [1e-30, 1e9])
def test_the_unit_of_the_rates_does_not_matter(rate):
    assert capacity(*naive.layout("four", 30, rate)).value * rate == pytest.approx(14.883, rel=2e-4)


def test_links_of_very_different_speeds():
    gain = [[0, 1e-20, 0], [0, 0, 1e20], [0, 0, 0]]
    found = capacity(sic.PowerControl([[0, 1], [1, 2]], 1, 1, gain=gain), [(0, 2, 1)])
    assert (found.status, found.value) == ("optimal", pytest.approx(1e-20 / np.log(2), rel=1e-6, abs=0))


def test_a_flow_without_a_route_makes_the_capacity_zero():
    found = capacity(naive.two_senders(), [(0, 2, 1), (2, 0, 1)])
    assert (found.status, found.value, found.bound, found.shares) == ("optimal", 0, 0, ())


def test_a_gap_of_zero_ends():
    assert capacity(*naive.layout("four", 30), gap=0).gap < 1e-7


@pytest.mark.parametrize("time_limit", [0, 0.3])
def test_a_large_network_stops_with_a_true_bracket(time_limit):
    problem, flows = naive.random_network(12, 0), [(0, 1, 1), (2, 3, 2)]
    found = capacity(problem, flows, time_limit=time_limit)
    assert json.loads(json.dumps(found.to_dict(), allow_nan=False))["status"] == "feasible"
    assert found.value < found.bound
    assert_carried(problem, flows, found)


def test_flows_without_a_rate_are_refused():
    with pytest.raises(sic.InvalidProblem, match="every flow has rate 0"):
        capacity(naive.two_senders(), [(0, 2, 0)])
