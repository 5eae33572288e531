"""Building a frame, checking a schedule and reading its figures."""

import copy
import json
import math
import pickle

import numpy as np
import pytest
from hypothesis import given

import sicsched as sic
from sicsched.testing import UPLINK_FIELDS, uplinks
from sicsched.uplink.schedule import jain_index


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"powers": [1, math.nan]}, r"powers\[1\] must be finite"),
        ({"powers": [[1, 2], [3, math.inf]]}, r"powers\[1\]\[1\] must be finite"),
        ({"powers": [1, -70]}, r"powers\[1\].*convert decibels"),
        ({"powers": [1, "2"]}, r"powers\[1\] must be a number"),
        ({"powers": [1, 10**400]}, r"powers\[1\] is too large"),
        ({"powers": [1, 1e200], "noise": 1e-200}, r"powers\[1\] must be from 0"),
        ({"powers": [1, 2j]}, r"powers\[1\] must be a number"),
        ({"powers": np.ma.array([1, 2], mask=[0, 1])}, r"powers\[1\] is masked"),
        ({"powers": [[1, 2], [3]]}, r"ragged.*powers\[1\]"),
        ({"powers": [[1, 2, 3]]}, "3 columns for 2 slots"),
        ({"powers": []}, "from 1 to 10,000,000 users"),
        ({"noise": 0}, "noise must be above 0"),
        ({"slots": 0}, "slots must be from 1"),
        ({"slots": 2.5}, "slots must be a whole number"),
        ({"slots": True}, "slots must be a whole number"),
        ({"slots": None}, "needs the field 'slots'"),
        ({"objective": "thruput"}, "did you mean 'throughput'.*max-min-sinr"),
        ({"objective": "min-slots", "slots": None}, "needs min_sinr"),
        ({"objective": "min-slots", "min_sinr": 1}, "leave slots out"),
        ({"objective": "max-min-sinr", "slots_per_user": [0, 1]}, "only throughput"),
        ({"slots_per_user": [2, 1]}, r"slots_per_user\[1\]"),
        ({"min_sinr": [1, 2, 3]}, "min_sinr has 3 entries"),
        ({"weights": [1, -1]}, r"weights\[1\]"),
        ({"residual": 1.5}, "residual must be from 0 to 1"),
        ({"names": ["a", "a"]}, r"names\[1\] repeats"),
        ({"names": "ab"}, "names must be a list"),
        ({"rate_table": {"sinr_db": [3, 1], "rate": [1, 2]}}, "sinr_db must ascend"),
        ({"max_per_slt": 2}, "did you mean 'max_per_slot'.*backlog"),
    ],
)
def test_a_bad_field_is_named(change, message):
    with pytest.raises(sic.InvalidProblem, match=message):
        sic.Uplink(**{"powers": [1, 2], "noise": 1, "slots": 2, **change})


def test_a_frame_is_immutable_and_owns_its_arrays():
    powers = np.array([1.0, 2.0])
    frame = sic.Uplink(powers, 1, slots=2)
    powers[0] = 5
    assert frame.powers.tolist() == [1, 2]
    with pytest.raises(AttributeError, match="immutable"):
        frame.slots = 3
    with pytest.raises(ValueError, match="read-only"):
        frame.powers[0] = 5
    assert frame.replace(slots=3).slots == 3


@given(uplinks(objective=None, fields=UPLINK_FIELDS))
def test_a_frame_survives_json_pickle_and_copy(frame):
    stored = json.loads(json.dumps(frame.to_dict(), allow_nan=False))
    assert {sic.from_dict(stored), pickle.loads(pickle.dumps(frame)), copy.deepcopy(frame)} == {frame}


@given(uplinks(objective=None, fields=UPLINK_FIELDS))
def test_a_schedules_figures_agree_with_the_check(frame):
    if "greedy-max" in [offer.name for offer in sic.complexity(frame).methods]:
        schedule = sic.solve(frame, method="greedy-max").schedule
        if schedule is not None:
            assert sic.evaluate(frame, schedule.to_dict()) == schedule or frame.slots is None
            assert schedule.value == pytest.approx(sic.check(frame, schedule), rel=1e-12, abs=1e-12)
            assert sum(row["rate"] for row in schedule.rows()) == pytest.approx(schedule.throughput)


@pytest.mark.parametrize(
    ("fields", "slots", "rule"),
    [
        ({}, [[0, 1]], "user 2 has 0 slots"),
        ({}, [[0, 1], [1, 2]], "user 1 has 2 slots"),
        ({}, [[0], [1], [2]], "the schedule has 3 slots"),
        ({}, [[0, 1], [3]], r"slots\[1\]\[0\]"),
        ({}, [[0, 1], [-1]], r"slots\[1\]\[0\]"),
        ({}, [[0, 1.5], [2]], r"slots\[0\]\[1\]"),
        ({}, [0, 1, 1], r"slots\[0\] must be a list"),
        ({"slots_per_user": [1, 2]}, [[0, 0], [1, 2]], "twice"),
        ({"max_per_slot": 2}, [[0, 1, 2]], "max_per_slot"),
        ({"min_sinr": 1}, [[1, 0], [2]], "min_sinr: user 1"),
        ({"slots_per_user": [0, 1], "backlog": [0, 1, 1]}, [[0]], "backlog: user 0"),
    ],
)
def test_check_names_the_broken_rule(fields, slots, rule):
    with pytest.raises(sic.InvalidSchedule, match=rule):
        sic.check(sic.Uplink([4, 2, 1], 1, slots=2, **fields), {"slots": slots})


def test_a_schedules_figures():
    schedule = sic.solve(sic.Uplink([2, 1], 1, slots=1)).schedule
    assert (schedule.slots, schedule.sinr.tolist(), schedule.rates.tolist()) == (((0, 1),), [1, 1], [1, 1])
    assert (schedule.throughput, schedule.jain) == (2, 1)


def test_decode_order_matters_with_a_residual():
    frame = sic.Uplink([10, 1], 1, slots=1, residual=0.1)
    assert [round(sic.check(frame, {"slots": [slot]}), 2) for slot in ([0, 1], [1, 0])] == [3.17, 3.46]


def test_a_signal_below_the_table_is_not_cancelled():
    frame = sic.Uplink([1, 8], 1, slots=1, rate_table={"sinr_db": [0, 8], "rate": [1, 3]})
    assert sic.evaluate(frame, {"slots": [[0, 1]]}).rates.tolist() == [0, 1]


def test_jains_index():
    assert [jain_index(np.array(rates)) for rates in ([1.0, 1, 0, 0], [0.0, 0], [1e-300, 0])] == [0.5, 1, 0.5]


def test_a_printed_schedule_is_short_and_keeps_names_as_text():
    names = ["\x1b[31mred", *map(str, range(999))]
    printed = str(sic.solve(sic.Uplink(range(1_000, 0, -1), 1, slots=4, names=names)))
    assert r"\x1b[31mred" in printed
    assert len(printed.splitlines()) < 50
