"""The network of gains, through each family that is set on it."""

import math

import numpy as np
import pytest

import sicsched as sic
from sicsched.radio.network import describe_node, node_pairs

LINE = {"positions": [[0, 0], [2, 0], [4, 0]], "path_loss_exponent": 2}


@pytest.fixture(params=["links", "mesh", "power-control"])
def build(request):
    own = {
        "links": {"min_sinr": 2},
        "mesh": {"slots": 2, "gateways": [0]},
        "power-control": {"links": [[0, 1]]},
    }
    common = {"format": 1, "problem": request.param, "power": 100, "noise": 1, **own[request.param]}
    return lambda **fields: sic.from_dict(common | fields)


def test_gains_follow_from_distances(build):
    assert build(**LINE).gain[0].tolist() == [0, 1 / 4, 1 / 16]
    assert "gain" not in build(**LINE).to_dict()


def test_a_name_is_told_from_an_index(build):
    network = build(**LINE, names=[0, 7, "roof"])
    assert [describe_node(network, node) for node in range(3)] == [
        "node 0",
        "node 1 (named 7)",
        "node 2 (roof)",
    ]


def test_the_diagonal_is_ignored(build):
    assert build(gain=[[math.inf, 1], [2, -1]]).gain.tolist() == [[0, 1], [2, 0]]


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({}, "either gain, or positions"),
        ({"positions": LINE["positions"]}, "go together"),
        ({**LINE, "positions": [[0, 0], [1, 1], [0, 0]]}, r"positions\[0\] and positions\[2\]"),
        ({**LINE, "positions": [[0, 0, 0]]}, "nodes x 2"),
        ({**LINE, "positions": np.zeros((5_001, 2))}, "from 1 to 5,000"),
        ({**LINE, "names": ["a"]}, "one per node"),
        ({"gain": [[0, 1, 1], [1, 0, 1]]}, "nodes x nodes"),
        ({"gain": [[0, -60], [1, 0]]}, r"gain\[0\]\[1\].*decibels"),
        ({"gain": [[0, 1e200], [1, 0]]}, "above the limit"),
    ],
)
def test_a_bad_network_is_named(build, fields, message):
    with pytest.raises(sic.InvalidProblem, match=message):
        build(**fields)


@pytest.mark.parametrize(
    ("pairs", "message"),
    [
        ([[0, 3]], r"links\[0\]\[1\] must be from 0 to 2"),
        ([[0, 0.5]], "whole number"),
        ([[0, 1], [2, 2]], r"links\[1\] goes from node 2 to itself"),
        ([[0, 1], [1, 0], [0, 1]], r"links\[2\] repeats links\[0\]"),
        ([[0, 1, 2]], "pairs"),
    ],
)
def test_a_bad_pair_is_named(pairs, message):
    with pytest.raises(sic.InvalidProblem, match=message):
        node_pairs("links", pairs, 3)
