"""The shortest frame by column generation (Björklund, Värbrand and Yuan) and diving."""

import math
from collections.abc import Generator

import numpy as np

from sicsched.core.budget import Budget
from sicsched.core.validate import Floats, Ints
from sicsched.links.channel import select
from sicsched.links.frames.master import Master
from sicsched.links.frames.pricing import Pricer, whole_prices
from sicsched.links.frames.shortest import Shortest
from sicsched.links.layout import Layout
from sicsched.links.schedule import Frame
from sicsched.links.tasks import Task

_TOLERANCE = 1e-6
_ENOUGH_GUESSES = 20
"""With fewer new slots than this from the greedy search, a round also runs the exact one."""
_MOST_ITERATIONS = 2_000
"""Of the simplex method at a time, where work is counted."""


def generate_columns(best: Shortest, layout: Layout, budget: Budget, dives: float) -> Task:
    """Bound the frame by an LP over slots, and then dive through it, so many times, for a frame that short.

    The exact search proves the bound, whatever the LP's rounding, in exponential time. It need not be
    attained. See `proofs/link_bounds.md`.
    """
    relaxation = _Relaxation(best, layout, budget)
    yield from relaxation.start()
    done = 0
    while done < dives:
        yield from relaxation.dive(boldly=done == 0)
        done += 1


class _Relaxation:
    """The frame whose slots may be sent a fraction of a time. It numbers the links in demand from 0."""

    def __init__(self, best: Shortest, layout: Layout, budget: Budget) -> None:
        self._best, self._budget = best, budget
        self._demand = best.demand[best.links]
        self._master = Master(self._demand)
        self._pricer = Pricer(select(best.channel, best.links), layout, budget.seed)
        self._random = np.random.default_rng(budget.seed)

    def start(self) -> Task:
        """Solve the LP, starting from the slots of the best frame."""
        best = self._best
        for run in best.frame.runs():
            self._master.add([self._pricer.complete(np.searchsorted(best.links, run), self._demand)])
            yield 4 * len(best.links) + 5_000
        yield from self._relax(self._demand, 0)

    def _relax(self, demand: Ints, used: int) -> Generator[int, None, tuple[Floats, int]]:
        """Return a fractional frame for the demand left after `used` slots, and a length that it needs.

        Pricing stops as soon as the LP's value, rounded up, can fall no further or need not.
        """
        best, master = self._best, self._master
        master.require(demand)
        while True:
            solution = master.solve(self._budget, allowance=_MOST_ITERATIONS)
            yield 30_000 + (solution.iterations + 20) * (len(demand) + len(master.slots))
            if solution.status != "optimal" or solution.values is None:
                if solution.iterations < _MOST_ITERATIONS:  # Out of time, or in numerical trouble.
                    return np.empty(0), best.value
                continue
            length = used + math.ceil(solution.objective - _TOLERANCE)
            if length <= best.bound:
                return solution.values, length
            known = len(master.slots)
            prices = whole_prices(solution.duals, demand)
            if master.add((yield from self._pricer.guess(prices, demand))) >= _ENOUGH_GUESSES:
                continue
            slots, bound = yield from self._pricer.search(prices, demand)
            if used == 0:
                best.limit(bound)
            master.add(slots)
            if used + bound >= length or len(master.slots) == known:
                return solution.values, length

    def dive(self, *, boldly: bool) -> Task:
        """Fix the whole parts of the LP's solution, or else one large column, until the demand is met.

        A bold dive takes the largest column; the others draw one.
        """
        master, demand = self._master, self._demand.copy()
        slots, repeats = [], []
        while demand.any():
            values, length = yield from self._relax(demand, sum(repeats))
            if length >= self._best.value:
                return
            whole = np.floor(values + _TOLERANCE).astype(np.int64)
            if not whole.any():
                whole[(values * (1 if boldly else self._random.random(len(values)))).argmax()] = 1
            for column in np.flatnonzero(whole):
                slot = master.slots[column][demand[master.slots[column]] > 0]
                if len(slot):
                    slots.append(self._best.links[slot])
                    repeats.append(int(whole[column]))
                    demand[slot] = np.maximum(demand[slot] - repeats[-1], 0)
        self._best.offer(Frame.from_slots(slots, repeats))
