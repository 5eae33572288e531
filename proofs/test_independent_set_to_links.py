"""Valid slots are independent sets, and `decode` reads them back."""

from itertools import combinations, product

import pytest

import sicsched as sic
from sicsched.reductions import independent_set_to_links


def subsets(items):
    return [list(chosen) for size in range(len(items) + 1) for chosen in combinations(items, size)]


@pytest.mark.parametrize("cancellation", ["none", "successive"])
def test_the_valid_slots_are_the_independent_sets(cancellation):
    for edges in subsets(list(combinations(range(4), 2))):
        reduction = independent_set_to_links(4, edges)
        problem = reduction.problem.replace(cancellation=cancellation)
        for vertices in subsets(range(4)):
            schedule = {"slots": [[[2 * v, 2 * v + 1] for v in vertices]]}
            if set(combinations(vertices, 2)).isdisjoint(edges):
                assert (sic.check(problem, schedule), reduction.decode(schedule)) == (len(vertices), vertices)
            else:
                assert reduction.decode(schedule) is None
                with pytest.raises(sic.InvalidSchedule, match="min_sinr"):
                    sic.check(problem, schedule)


def test_the_shortest_frame_is_the_chromatic_number():
    for edges in subsets(list(combinations(range(4), 2))):
        proper = (c for c in product(range(4), repeat=4) if all(c[u] != c[v] for u, v in edges))
        problem = independent_set_to_links(4, edges).problem.replace(objective="min-slots")
        assert sic.solve(problem).value == min(len(set(colours)) for colours in proper)


@pytest.mark.parametrize(("size", "found"), [(2, True), (3, False)])
def test_a_five_cycle_has_two_independent_vertices_and_not_three(size, found):
    reduction = independent_set_to_links(5, [(k, (k + 1) % 5) for k in range(5)], size=size)
    result = sic.solve(reduction.problem)
    assert (result.value >= reduction.threshold) == (reduction.decode(result.schedule) is not None) == found


@pytest.mark.parametrize(
    ("edges", "message"),
    [([(1, 1)], "itself"), ([(0, 3)], r"edges\[0\]\[1\]"), ([(0, 1, 2)], "a pair"), (7, "list of pairs")],
)
def test_a_bad_edge_is_named(edges, message):
    with pytest.raises(sic.InvalidProblem, match=message):
        independent_set_to_links(3, edges)
