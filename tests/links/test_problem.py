"""Building a problem, and checking and reading a schedule."""

import json
import math
from itertools import combinations
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings

import sicsched as sic
from sicsched import testing
from sicsched.links import paper_network
from tests.links import naive

GAIN = [[0, 8, 0, 1], [2, 0, 0, 0], [0, 3, 0, 12], [0, 0, 1, 0]]
FIELDS = {"gain": GAIN, "power": 1, "noise": 1, "min_sinr": 2}


def test_default_links_meet_the_floor_alone_row_by_row():
    problem = sic.Links(**FIELDS)
    assert problem.links.tolist() == [[0, 1], [1, 0], [2, 1], [2, 3]]
    assert "links" not in problem.to_dict()
    assert problem.replace(min_sinr=2 * (1 + 5e-13)).num_links == 4
    assert problem.replace(min_sinr=2 * (1 + 2e-12)).num_links == 3
    assert problem.replace(power=[1, 1, 0, 2]).links.tolist() == [[0, 1], [1, 0], [3, 2]]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"min_sinr": 0}, "min_sinr must be above 0"),
        ({"power": -10}, "power must be above 0.*decibels"),
        ({"power": [1, 1, math.nan, 1]}, r"power\[2\] must be finite"),
        ({"power": [1, 1]}, "one per node"),
        ({"links": [[0, 1], [0, 1]]}, r"links\[1\] repeats"),
        ({"links": [[0, 4]]}, r"links\[0\]\[1\]"),
        ({"weights": [1, 2]}, r"one per link \(4\)"),
        ({"weights": [1, 2, 3, 1e200]}, r"weights\[3\]"),
        ({"demand": 2}, "demand is for the objective 'min-slots'"),
        ({"objective": "min-slots", "weights": 2}, "weights is for the objective 'max-weight'"),
        ({"objective": "min-slots", "demand": [1, 1.5, 1, 1]}, r"demand\[1\] must be a whole number"),
        ({"objective": "min-slots", "demand": [1, 1, -1, 1]}, r"demand\[2\]"),
        ({"objective": "min-slots", "demand": 2e6}, "demand adds up to 8,000,000"),
        ({"cancellation": "sucessive"}, "did you mean 'successive'"),
        ({"gain": np.zeros((2001, 2001))}, "up to 2,000"),
    ],
)
def test_bad_input_names_the_field(change, message):
    with pytest.raises(sic.InvalidProblem, match=message):
        sic.Links(**FIELDS | change)


@pytest.mark.parametrize(
    ("change", "slots", "message"),
    [
        ({}, [[[0, 1]], [[2, 3]]], "has one slot, not 2"),
        ({}, [[[0, 1], [1, 0]]], "half duplex: node 0 is in 2 links"),
        ({}, [[[0, 1], [0, 1]]], "half duplex"),
        ({}, [[[0, 3]]], r"links: the problem has no link \[0, 3\]"),
        ({}, [[[0, 1, 2]]], "must be a pair"),
        ({}, [[[0, -1]]], "index of a node"),
        ({"links": [[0, 3]]}, [[[0, 3]]], "min_sinr.*SINR 1 in slot 0"),
        ({"min_sinr": 2.1, "names": list("abcd")}, [[[0, 1], [2, 3]]], r"min_sinr.*\(a to b\) has SINR 2 "),
        ({"objective": "min-slots"}, [[[0, 1]], [[1, 0]], [[2, 3]]], r"demand: link \[2, 1\] has 0 slots"),
        (
            {"links": [[2, 1], [0, 3]], "min_sinr": 2.5, "cancellation": "successive"},
            [[[2, 1], [0, 3]]],
            "cannot cancel node 0, which has SINR 2 ",
        ),
    ],
)
def test_check_names_the_rule(change, slots, message):
    with pytest.raises(sic.InvalidSchedule, match=message):
        sic.check(sic.Links(**FIELDS | change), {"slots": slots})


@settings(max_examples=60)
@given(testing.links(min_nodes=4, max_links=7, objective="max-weight"))
def test_check_accepts_exactly_the_valid_slots(problem):
    valid = set(naive.slots(problem))
    for slot in (slot for size in range(4) for slot in combinations(range(problem.num_links), size)):
        schedule = {"slots": [problem.links[list(slot)]]}
        if slot in valid:
            weight = len(slot) if problem.weights is None else problem.weights[list(slot)].sum()
            assert sic.check(problem, schedule) == pytest.approx(weight)
        else:
            with pytest.raises(sic.InvalidSchedule):
                sic.check(problem, schedule)


def test_a_schedule_derives_its_figures():
    problem = sic.Links(**FIELDS, weights=[1, 2, 3, 4], names=["a", "\x1b[1m", "c", "d"])
    schedule = sic.evaluate(problem, {"slots": [[[2, 3], [0, 1]]]})
    assert (schedule.slots, schedule.value) == ((((2, 3), (0, 1)),), 5)
    assert schedule.sinr[0].tolist() == [6, 2]
    first = {"slot": 0, "tx": 2, "rx": 3, "tx_name": "c", "rx_name": "d", "sinr_db": 7.7815, "weight": 4}
    assert schedule.rows()[0] == pytest.approx(first, abs=1e-4)
    assert str(schedule).endswith("2 of 4 links active")
    assert "\x1b" not in str(schedule)
    assert sic.evaluate(problem, {"slots": []}).to_dict() == {"slots": [[]]}


def test_sinr_is_what_is_left_after_cancelling():
    problem = sic.Links(**FIELDS | {"min_sinr": 1}, cancellation="successive")
    assert sic.evaluate(problem, {"slots": [[[2, 1], [0, 3]]]}).sinr[0].tolist() == [3, 1]


def test_a_long_frame_prints_its_start():
    schedule = sic.solve(sic.Links(**FIELDS, objective="min-slots", demand=[10**6, 0, 0, 10**6])).schedule
    assert str(schedule).endswith("... and 1,999,960 more rows\n2,000,000 transmissions in 1,000,000 slots")


def test_the_paper_setting_has_the_link_counts_of_its_table():
    assert np.mean([paper_network(50, seed=seed).num_links for seed in range(100)]) == pytest.approx(
        283, rel=0.07
    )


def test_a_file_of_format_1_still_opens():
    path = Path(__file__).parents[1] / "formats" / "links-1.json"
    problem = sic.load(path)
    assert problem.to_dict() == json.loads(path.read_text())
    assert sic.solve(problem).value == 3
