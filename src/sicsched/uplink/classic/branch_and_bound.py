"""The exact search: passes over the tree, aimed so that each one lowers the bound or lifts the value."""

import math
from collections.abc import Generator, Iterator

import numpy as np

from sicsched.core.budget import SMALLEST_GAP
from sicsched.core.validate import Ints
from sicsched.uplink.classic import tree
from sicsched.uplink.classic.goal import LOWEST_SINR, THROUGHPUT, Goal
from sicsched.uplink.classic.standing import Standing

NAME = "branch-and-bound"

MAX_CELLS = 4_000_000
"""The most users x slots: the search keeps a row of users for each slot."""

_SLICE = 500_000
_FIRST_SHARE = 2**-8
_WIDENING = 4


def close_gap(standing: Standing) -> Iterator[int]:
    """Search until the standing is settled, yielding the work of each slice."""
    search = _Search(standing)
    if standing.value == -math.inf:
        yield from search.fit(standing.goal.floor)
    if standing.goal.kind == LOWEST_SINR:
        yield from search.raise_floor()
    else:
        yield from search.lower_target()


class _Search:
    def __init__(self, standing: Standing) -> None:
        self.standing = standing
        snr = standing.goal.snr
        self.goal = standing.goal._replace(snr=snr[snr > 0])  # A user with no power fits anywhere.
        self.tree = tree.tree_for(len(self.goal.snr), self.goal.slots)
        self.work = 0

    @property
    def tolerance(self) -> float:
        """How much better a schedule must be to matter. A short search need not use the gap that it has."""
        return 0.9 * self.standing.gap if self.work > _SLICE else SMALLEST_GAP / 2

    def fit(self, floor: float) -> Generator[int, None, bool]:
        """Find a schedule that meets a floor, or prove that none does. Say which."""
        found = yield from self._run(self.goal._replace(kind=LOWEST_SINR, floor=floor), -math.inf)
        if not found:
            self.standing.prove(floor if floor > self.goal.floor else -math.inf, NAME)
        return found

    def raise_floor(self) -> Iterator[int]:
        """Maximise the lowest SINR: ask in turn for a little more than the best, and for half-way up."""
        standing, halfway = self.standing, False
        while not standing.settled and standing.value > -math.inf:
            just_above = standing.value * (1 + self.tolerance)
            middle = math.sqrt(standing.value) * math.sqrt(standing.bound)
            halfway = not halfway
            yield from self.fit(max(middle, just_above) if halfway else just_above)

    def lower_target(self) -> Iterator[int]:
        """Maximise a sum. A target near the bound makes for narrow windows, so start there and widen.

        That is the iterative weakening of Schreiber and Korf. A pass that finds a schedule finds the best.
        """
        standing, top = self.standing, self.standing.bound
        shortfall = SMALLEST_GAP / 2 * abs(top) if self.goal.kind == THROUGHPUT else math.inf
        while not standing.settled and standing.value > -math.inf:
            just_above = standing.value + self.tolerance * abs(standing.value)
            found = yield from self._run(self.goal, max(top - shortfall, just_above))
            standing.prove(float(self.tree.state[0].target), NAME)
            if found:
                return
            shortfall = max(_WIDENING * shortfall, _FIRST_SHARE * (top - standing.value))

    def _run(self, goal: Goal, target: float) -> Generator[int, None, bool]:
        """Make one pass, and say whether it found a schedule."""
        tree.start_pass(self.tree, target, self.tolerance)
        state = self.tree.state[0]
        while state.depth >= 0:
            work = _SLICE - tree.advance(goal, self.tree, _SLICE)
            self.work += work
            if state.found:
                self.standing.offer(self._with_silent_users(self.tree.slot_of), NAME)
            state.tolerance, value = self.tolerance, self.standing.value
            if goal.kind != LOWEST_SINR:
                state.target = max(state.target, value + state.tolerance * abs(value))
            yield work
        return bool(state.found)

    def _with_silent_users(self, slot_of: Ints) -> Ints:
        silent = len(self.standing.goal.snr) - len(slot_of)
        if silent == 0:
            return slot_of
        vacancies = self.goal.capacity - np.bincount(slot_of, minlength=self.goal.slots)
        return np.concatenate([slot_of, np.repeat(np.arange(self.goal.slots), vacancies)[:silent]])
