"""The table of methods for links, and the complexity table."""

from collections.abc import Mapping
from typing import Any

from sicsched.core.budget import Budget
from sicsched.core.complexity import Classification
from sicsched.core.family import ANYTIME, EXACT, HEURISTIC, Family, Method, Promise
from sicsched.links import methods, obstacles
from sicsched.links.check import check, read_slots
from sicsched.links.instances import paper_network
from sicsched.links.problem import Links
from sicsched.links.schedule import Frame, LinkSchedule

_METHODS: tuple[Method[Links, LinkSchedule], ...] = (
    Method(
        "branch-and-bound",
        methods.branch_and_bound,
        "exponential in the senders",
        ANYTIME,
        obstacles.to_branch_and_bound,
    ),
    Method("local-search", methods.local_search, "a move is linear in the slot's size", HEURISTIC),
    Method(
        "column-generation",
        methods.column_generation,
        "an LP and an exponential search per round",
        Promise(False, "the fractional frame's bound, rounded up; optimal whenever a dive meets it"),
        obstacles.to_column_generation,
    ),
    Method("exhaustive", methods.exhaustive, "every valid slot", EXACT, obstacles.to_exhaustive),
    Method("big-m", methods.big_m, "one integer programme", ANYTIME, obstacles.to_paper_methods),
    Method(
        "cover-cuts",
        methods.cover_cuts,
        "an integer programme per round",
        ANYTIME,
        obstacles.to_paper_methods,
    ),
    Method(
        "link-removal",
        methods.link_removal,
        "one relaxed integer programme",
        HEURISTIC,
        obstacles.to_paper_methods,
    ),
)

_CLASSES: tuple[Classification[Links], ...] = (
    Classification(
        "the heaviest slot under any gains",
        lambda problem: problem.objective == "max-weight",
        "strongly NP-hard",
        "by reduction from Independent Set, even with equal weights, with or without cancellation",
        "independent_set_to_links",
    ),
    Classification(
        "the shortest frame under any gains",
        lambda problem: problem.objective == "min-slots",
        "strongly NP-hard",
        "by reduction from Graph Colouring, even with demands of 1, with or without cancellation",
        "independent_set_to_links",
    ),
)


def _read(problem: Links, data: Mapping[str, Any]) -> LinkSchedule:
    slots = read_slots(problem, data)
    return LinkSchedule(problem, Frame.from_slots(slots if slots or problem.minimises else [[]]))


def _warm_up() -> None:
    """Call every kernel, on a network that is just hard enough to need them all."""
    slot = paper_network(30, seed=0)
    methods.branch_and_bound(slot, Budget())
    frame = slot.replace(objective="min-slots")
    methods.local_search(frame, Budget())


FAMILY = Family(Links, _METHODS, methods.auto, _CLASSES, check, _read, _warm_up)
