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


@pytest.mark.parametrize("faint", [1e-6, 1e-10, 1e-30])
@pytest.mark.parametrize("load", [0.8, 10])
def test_a_flow_below_the_solvers_tolerance_still_counts(faint, load):
    gain = np.zeros((5, 5))
    gain[0, 1], gain[2, 3], gain[3, 4] = 3, np.expm1(faint * np.log(2)), 1
    problem = sic.PowerControl([[0, 1], [2, 3], [3, 4]], 1, 1, gain=gain, duplex="full")
    found = capacity(problem, [(0, 1, 1), (2, 4, faint * load)])
    one_at_a_time = 1 / (1 / 2 + load + faint * load)
    assert one_at_a_time * (1 - 1e-9) <= found.value <= (1 + 1e-9) / load <= found.bound * (1 + 1e-8)
    assert found.carried[1:, 1] == pytest.approx([found.value * faint * load] * 2, rel=1e-8, abs=0)


def test_with_no_time_the_links_take_turns_on_the_quickest_route():
    gain = [[0, 3, 1], [0, 0, 63], [0, 0, 0]]
    problem, flows = sic.PowerControl([[0, 1], [0, 2], [1, 2]], 1, 1, gain=gain), [(0, 2, 1)]
    found = capacity(problem, flows, time_limit=0)
    assert found.value == pytest.approx(1 / (1 / 2 + 1 / 6))
    assert_carried(problem, flows, found)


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
    assert 0 < found.value < found.bound
    assert_carried(problem, flows, found)


def test_flows_without_a_rate_are_refused():
    with pytest.raises(sic.InvalidProblem, match="every flow has rate 0"):
        capacity(naive.two_senders(), [(0, 2, 0)])
