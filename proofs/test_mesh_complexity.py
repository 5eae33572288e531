"""The reduction from colouring, and the two easy cases."""

from itertools import combinations, product

import numpy as np
import pytest
from hypothesis import given, settings

import sicsched as sic
from sicsched.testing import meshes
from tests.mesh import naive

VERTICES = 5


def mesh_of(edges, slots, interference):
    gain = np.zeros((2 * VERTICES, 2 * VERTICES))
    gain[range(VERTICES), range(VERTICES, 2 * VERTICES)] = 1
    for i, j in edges:
        gain[i, VERTICES + j] = gain[j, VERTICES + i] = 0.5
    table = {"sinr_db": [0], "rate": [1]}
    return sic.Mesh(
        gain=gain,
        power=1,
        noise=1,
        slots=slots,
        gateways=range(VERTICES),
        rate_table=table,
        interference=interference,
    )


def test_a_frame_serves_everyone_exactly_when_the_graph_can_be_coloured():
    colourings = list(product(range(3), repeat=VERTICES))
    for at, edges in enumerate(naive.subsets(combinations(range(VERTICES), 2))):
        mesh = mesh_of(edges, 3, ["pairwise", "summed"][at % 2])
        colourable = any(all(colour[i] != colour[j] for i, j in edges) for colour in colourings)
        result = sic.solve(mesh)
        assert (sic.check(mesh, result.schedule) > 0) == (result.bound > 0) == colourable


@pytest.mark.parametrize(("slots", "hardness"), [(1, "P"), (2, "open"), (3, "strongly NP-hard")])
def test_the_class_follows_the_slots(slots, hardness):
    assert sic.complexity(mesh_of([(0, 1)], slots, "pairwise")).hardness == hardness
    assert sic.complexity(mesh_of(combinations(range(VERTICES), 2), slots, "pairwise")).hardness == "P"


@settings(max_examples=80)
@given(meshes(max_nodes=5, min_slots=2, max_slots=4))
def test_taking_turns_is_optimal_where_the_class_is_p(mesh):
    if sic.complexity(mesh).hardness == "P":
        assert max(map(len, naive.all_slots(mesh))) == 1
        result = sic.solve(mesh, method="local-search", time_limit=0)
        assert (result.status, result.value) == ("optimal", pytest.approx(naive.optimum(mesh)))


@settings(max_examples=40)
@given(meshes(max_nodes=6, max_slots=1))
def test_nothing_is_cancelled_when_every_link_sends_at_once(mesh):
    for sends, ways in naive.all_slots(mesh).items():
        if len(sends) == len(mesh.links):
            assert not any(sent["cancelled_at"] for way in ways for sent in way)
