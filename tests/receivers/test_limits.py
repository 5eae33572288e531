"""Large frames: refusals, time limits and Ctrl-C."""

import _thread
import threading
import time

import numpy as np
import pytest

import sicsched as sic
from sicsched.solvers import matching


def frame_of(users, slots, **fields):
    powers = 10 ** np.random.default_rng(0).uniform(1, 3, users)
    return sic.Uplink(powers, 1, slots=slots, **{"residual": 0.02, **fields})


SLOW = {
    "exhaustive": frame_of(15, 4, residual=0),
    "dp": frame_of(20, 7, residual=0),
    "matching": frame_of(700, 350, max_per_slot=2),
    "branch-and-bound": frame_of(
        40, 14, max_per_slot=3, backlog=3, slots_per_user=(0, 14), weights=np.linspace(1, 2, 40)
    ),
    "local-search": frame_of(2_000, 500, max_per_slot=5),
    "auto": frame_of(2_000, 50),
}


@pytest.mark.parametrize("method", ["exhaustive", "dp", "branch-and-bound", "matching"])
@pytest.mark.parametrize(
    "fields", [{}, {"slots_per_user": (2_000, 2_000), "max_per_slot": None}, {"slots_per_user": (0, 1)}]
)
def test_a_frame_that_is_too_large_is_refused_with_the_work(method, fields):
    frame = frame_of(2_000, 4_000, **{"max_per_slot": 2, **fields})
    with pytest.raises(sic.InvalidProblem, match=r"the work is (about|more than) \d|needs max_per_slot"):
        sic.solve(frame, method=method)


def test_a_schedule_too_large_to_hold_is_refused():
    with pytest.raises(sic.InvalidProblem, match="100,000,000 transmissions"):
        sic.solve(frame_of(1_000, 200_000, slots_per_user=(100_000, 100_000)))


@pytest.mark.parametrize("method", SLOW)
@pytest.mark.parametrize("limit", [0, 0.15])
def test_a_time_limit_stops_the_method_with_a_true_bound(method, limit):
    frame = SLOW[method]
    result = sic.solve(frame, method=method, time_limit=limit, gap=0)
    assert result.status == "feasible"
    assert result.seconds < limit + 1
    assert result.bound >= sic.solve(frame, method="greedy-max").value
    assert sic.check(frame, result.schedule) == pytest.approx(result.value)


@pytest.mark.parametrize("method", SLOW)
def test_ctrl_c_stops_the_method(method):
    sic.solve(SLOW[method], method=method, time_limit=0.05)  # Compiles.
    timer, start = threading.Timer(0.2, _thread.interrupt_main), time.perf_counter()
    timer.start()
    try:
        with pytest.raises(KeyboardInterrupt):
            sic.solve(SLOW[method], method=method, time_limit=20, gap=0)
    finally:
        timer.cancel()
    assert time.perf_counter() - start < 10


def test_a_matching_in_a_child_process_is_the_same(monkeypatch):
    frame = frame_of(30, 16, max_per_slot=2)
    here = sic.solve(frame, method="matching", gap=0)
    monkeypatch.setattr(matching, "_UNSTOPPABLE_SECONDS", 0)
    there = sic.solve(frame, method="matching", gap=0)
    assert (there.status, there.schedule) == ("optimal", here.schedule)


def test_ctrl_c_leaves_no_child_process(monkeypatch):
    children = []

    def interrupt(child, *_, **__):
        children.append(child)
        raise KeyboardInterrupt

    monkeypatch.setattr(matching, "_UNSTOPPABLE_SECONDS", 0)
    monkeypatch.setattr(matching.Popen, "communicate", interrupt)
    with pytest.raises(KeyboardInterrupt):
        sic.solve(frame_of(30, 16, max_per_slot=2), method="matching")
    assert [child.returncode is not None for child in children] == [True]


def test_the_rounding_of_weights_is_counted():
    ends, anyone = np.array([[0, 1], [2, 3]]), np.zeros(4, bool)
    assert matching.heaviest_matching(ends, np.array([1.0, 0.1]), anyone).rounding == 0
    assert matching.heaviest_matching(ends, np.array([1.0, 1e-40]), anyone).rounding >= 1e-40
