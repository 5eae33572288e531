"""The best frame and the best bound so far, and the `local-search` method, which needs nothing more."""

import math
from fractions import Fraction

from sicsched.core.budget import Budget
from sicsched.core.result import Outcome
from sicsched.mesh.cliques import clique_bound
from sicsched.mesh.frames import Frame, finish
from sicsched.mesh.layout import lay_out
from sicsched.mesh.levels import Levels
from sicsched.mesh.local_search import LocalSearch
from sicsched.mesh.problem import Mesh
from sicsched.mesh.schedule import MeshSchedule

ALLOWANCE = 5.0
"""The effort of a search with no time limit. Effort is counted work, scaled to about a second a unit."""

_WORK_PER_EFFORT = 2.5e7
_GLANCE_PER_LINK = 0.0004
_PATIENCE_PER_LINK = 0.005
_SEARCH_SHARE = 0.97
"""The rest of a time limit is for turning the best frame into a schedule."""


class Search:
    """One solve.

    Attributes:
        level: What the best frame reaches.
        bound: No frame reaches more.
        effort: What is left to spend.
    """

    def __init__(self, mesh: Mesh, budget: Budget, effort: float) -> None:
        self.mesh, self.budget, self.effort = mesh, budget.share(_SEARCH_SHARE), effort
        self.layout, self.levels = lay_out(mesh), Levels(mesh)
        self.heuristic = LocalSearch(self.layout, self.levels, mesh.slots, budget.seed)
        self.level = self.heuristic.level
        self.bound = clique_bound(self.layout, self.levels, mesh.slots, self.budget)
        self._found: Frame | None = None

    @property
    def over(self) -> bool:
        """Whether the gap is closed, or time or effort has run out."""
        closed = self.budget.closed(self.levels.value(self.level), self.levels.bound(self.bound))
        return closed or self.level >= self.bound or self.effort <= 0 or self.budget.expired

    @property
    def goal(self) -> Fraction:
        """The highest level that, if it is out of reach, closes the gap."""
        return min(self.levels.above(self.level / Fraction(1 - 0.9 * self.budget.gap)), self.bound)

    def climb(self, patience: float) -> None:
        """Run the local search until this much effort has found nothing."""
        ceiling = self.bound * Fraction(1 - 0.9 * self.budget.gap)
        limits = patience * _WORK_PER_EFFORT, self.effort * _WORK_PER_EFFORT
        self.effort -= self.heuristic.climb(self.level, ceiling, *limits, self.budget) / _WORK_PER_EFFORT
        if self.heuristic.level > self.level:
            self.level, self._found = self.heuristic.level, None

    def glance(self) -> None:
        """Climb briefly. On a small mesh that mostly finds the optimum, and often meets the bound."""
        self.climb(_GLANCE_PER_LINK * len(self.mesh.links))

    def accept(self, frame: Frame, level: Fraction) -> None:
        """Take a better frame from elsewhere."""
        self.level, self._found = level, frame

    def refute(self, level: Fraction) -> None:
        """Note that no frame reaches a level."""
        self.bound = min(self.bound, self.levels.below(level))

    def outcome(self, method: str) -> Outcome[MeshSchedule]:
        """Return the best frame, with the bound."""
        schedule = finish(self.mesh, self._found or self.heuristic.frame())
        return Outcome(schedule, self.levels.bound(self.bound), method=method)


def wander(search: Search) -> None:
    """Run the local search alone: to the time limit, or with none until it stops finding anything."""
    timed = math.isfinite(search.budget.remaining)
    search.climb(math.inf if timed else _PATIENCE_PER_LINK * len(search.mesh.links))


def local_search(mesh: Mesh, budget: Budget) -> Outcome[MeshSchedule]:
    """Find a frame by a weighted local search, and bound it by cliques of links.

    The frame is never worse than the best in which the links take turns; so it is optimal where all clash.
    """
    search = Search(mesh, budget, budget.unless_timed(ALLOWANCE))
    wander(search)
    return search.outcome("local-search")
