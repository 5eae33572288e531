"""Each cut removes the slot that it was made from, and no valid one."""

import numpy as np
import pytest

from sicsched.links.paper.covers import lifted_cuts, remove_links
from sicsched.links.problem import channel_of
from tests.links import naive


def as_vector(problem, slot):
    vector = np.zeros(problem.num_links + problem.num_nodes)
    vector[list(slot)] = vector[problem.num_links + problem.links[list(slot), 0]] = 1
    return vector


@pytest.mark.parametrize("floor", [0.4, 1, 3])
def test_cuts_separate_and_hold(floor):
    problem, random = naive.network(12, 0, min_sinr=floor), np.random.default_rng(0)
    valid, channel, num_cuts = naive.slots(problem), channel_of(problem), 0
    vectors = np.array([as_vector(problem, slot) for slot in valid])
    for slot in random.integers(problem.num_links, size=(1000, 4)):
        if len(np.unique(problem.links[slot])) < 8:
            continue
        assert tuple(sorted(remove_links(channel, slot))) in valid
        for cut, limit in lifted_cuts(channel, slot):
            assert (vectors @ cut).max() <= limit < as_vector(problem, slot) @ cut
            num_cuts += 1
    assert num_cuts > 20
