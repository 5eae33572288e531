"""The simulation of queues."""

import json

import numpy as np
import pytest

import sicsched as sic
from sicsched.backpressure import simulate
from sicsched.backpressure.flows import checked_traffic
from sicsched.backpressure.policies import POLICIES
from sicsched.backpressure.queues import serve
from tests.backpressure import naive

ONE_HOP = sic.PowerControl([[0, 1]], 1, 1, gain=[[0, 15], [0, 0]], weights=0)  # 4 bit/s/Hz.


def test_a_slot_matches_its_twin_with_ties_and_overdrawn_queues():
    random, network = np.random.default_rng(0), naive.random_network(4, 0)
    traffic = checked_traffic(network, [(0, 3, 1), (2, 1, 1), (3, 0, 1)])
    for _ in range(100):
        queues = random.integers(0, 4, (4, 3)).astype(float)
        queues[traffic.destinations, range(3)] = 0
        offered = random.choice([0, 0.5, 3], network.num_links)

        def policy(weights, offered=offered):
            return offered * (1 + weights)

        after, delivered = naive.serve(queues.tolist(), network.links.tolist(), traffic.destinations, policy)
        assert serve(queues, network.links, traffic, policy) == pytest.approx(delivered)
        assert queues == pytest.approx(np.array(after))
        assert queues.min() >= 0


@pytest.mark.parametrize("arrivals", ["constant", "poisson"])
@pytest.mark.parametrize("method", POLICIES)
def test_data_is_conserved(method, arrivals):
    network = naive.radio(naive.LAYOUTS["line"][:3], [(0, 1), (1, 2), (0, 2), (2, 0)], 10)
    run = simulate(network, [(0, 2, 2), (1, 2, 1), (2, 0, 1.5)], 15, method=method, arrivals=arrivals)
    assert run.total_backlog == pytest.approx(np.cumsum(run.arrived.sum(axis=1) - run.delivered.sum(axis=1)))
    assert (run.delivered.cumsum(axis=0) <= run.arrived.cumsum(axis=0) + 1e-9).all()
    assert run.backlogs.min() >= 0
    assert run.throughput > 0
    assert run.destinations == (0, 2)


def test_one_hop_by_hand():
    light, heavy = (simulate(ONE_HOP, [(0, 1, rate)], 100) for rate in (3, 5))
    assert (light.stable, light.delay, light.throughput) == (True, 1, pytest.approx(2.97))
    assert heavy.total_backlog == pytest.approx(np.arange(5, 105))
    assert (heavy.stable, heavy.growth) == (False, pytest.approx(0.2))
    assert str(heavy).startswith("unstable: the backlog grows by 20.00% of the arrivals")


@pytest.mark.parametrize(
    ("name", "threshold_db", "most", "method"),
    [
        ("four", None, 11.223, "auto"),
        ("four", 30, 14.883, "branch-and-bound"),
        ("cross", 20, 12.15, "local-search"),
    ],
)
def test_the_verdict_turns_at_the_capacity(name, threshold_db, most, method):
    for load, stable in ((0.95, True), (1.05, False)):
        assert simulate(*naive.layout(name, threshold_db, load * most), 2000, method=method).stable is stable


def test_a_large_network_carries_several_flows():
    run = simulate(naive.random_network(9, 0), [(0, 1, 2), (2, 3, 2), (4, 5, 2)], 1000)
    assert run.delivered[600:].mean(axis=0) == pytest.approx([2, 2, 2], rel=0.1)


def test_a_seed_fixes_the_run_and_every_method_sees_the_same_arrivals():
    def run(seed, method="auto"):
        return simulate(*naive.layout("four", 10, 9), 200, method=method, arrivals="poisson", seed=seed)

    assert np.array_equal(run(1).backlogs, run(1).backlogs)
    assert np.array_equal(run(1).arrived, run(1, "branch-and-bound").arrived)
    assert not np.array_equal(run(1).arrived, run(2).arrived)
    assert (run(1).arrived.mean(), run(1).arrived.var()) == pytest.approx((9, 9), rel=0.25)


@pytest.mark.parametrize("slots", [1, 2, 3])
@pytest.mark.parametrize("rate", [0, 1])
def test_the_shortest_runs_give_strict_json(slots, rate):
    ticks = []
    run = simulate(ONE_HOP, [(1, 0, rate)], slots, progress=ticks.append)
    data = json.loads(json.dumps(run.to_dict(), allow_nan=False))
    assert (data["stable"], data["backlog"], sum(ticks)) == (rate == 0, rate * slots, slots)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"problem": "network"}, "must be a PowerControl"),
        ({"flows": []}, "flows is empty"),
        ({"flows": (0, 1, 3)}, r"flows\[0\] must be a list"),
        ({"flows": [(0, 1)]}, r"flows\[0\] must be \(source, destination, rate\)"),
        ({"flows": [(0, 2, 1)]}, r"the destination of flows\[0\]"),
        ({"flows": [(0, 1, 1), (1, 1, 1)]}, r"flows\[1\] goes from node 1 to itself"),
        ({"flows": [(0, 1, -1)]}, r"the rate of flows\[0\]"),
        ({"slots": 0}, "slots must be from 1"),
        ({"slots": 10**12}, "slots must be from 1"),
        ({"method": "ric"}, "ric1, ric2"),
        ({"method": "ric2"}, "cancellation is 'none'. These do: auto"),
        ({"arrivals": "poison"}, "did you mean 'poisson'"),
        ({"seed": -1}, "seed"),
    ],
)
def test_bad_arguments_are_named(changes, message):
    with pytest.raises(sic.InvalidProblem, match=message):
        simulate(**{"problem": ONE_HOP, "flows": [(0, 1, 1)], "slots": 5, **changes})
