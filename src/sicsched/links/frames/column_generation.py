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

_ENOUGH = 20
_TOLERANCE = 1e-6
_MOST_ITERATIONS = 20_000
"""Of the simplex method at a time, where work is counted."""


class ColumnGeneration:
    """An LP over slots bounds the frame, and dives through it look for a frame that meets the bound.

    The bound is proved by the exact search, whatever the LP's rounding. It need not be attained.
    """

    def __init__(self, best: Shortest, layout: Layout, budget: Budget) -> None:
        self._best, self._budget = best, budget
        self._demand = best.demand[best.links]
        self._master = Master(self._demand)
        self._pricer = Pricer(select(best.channel, best.links), layout, budget.seed)
        self._random = np.random.default_rng(budget.seed)

    def run(self, dives: float) -> Task:
        """Solve the LP, starting from the slots of the best frame, and then dive so many times."""
        best = self._best
        for run in best.frame.runs():
            self._master.add([self._pricer.complete(np.searchsorted(best.links, run), self._demand)])
            yield 4 * len(best.links) + 5_000
        yield from self._relax(self._demand, 0)
        done = 0
        while done < dives:
            yield from self._dive(boldly=done == 0)
            done += 1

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
            if master.add((yield from self._pricer.guess(prices, demand))) >= _ENOUGH:
                continue
            slots, bound = yield from self._pricer.search(prices, demand)
            if used == 0:
                best.limit(bound)
            master.add(slots)
            if used + bound >= length or len(master.slots) == known:
                return solution.values, length

    def _dive(self, *, boldly: bool) -> Task:
        """Fix the whole parts of the LP's solution, or else one large column, until the demand is met."""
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
