"""The linear programme over slots: send each some number of times, so that every link gets its demand."""

import math
from collections.abc import Iterable

import numpy as np

from sicsched.core.budget import Budget
from sicsched.core.validate import Ints
from sicsched.solvers.highs import Model, Solution, Sparse

_DUAL_SIMPLEX, _PRIMAL_SIMPLEX = 1, 4


class Master:
    """One row per link, and one column per slot found so far.

    Attributes:
        slots: The links of each column.
    """

    def __init__(self, demand: Ints) -> None:
        self.slots: list[Ints] = []
        self._known: set[bytes] = set()
        self._model = Model(presolve="off")
        self._rows = self._model.add_rows(Sparse.from_entries(len(demand), (), (), ()), lower=demand)

    def add(self, slots: Iterable[Ints]) -> int:
        """Add the slots, each verified and sorted, that are new, and count them."""
        new = {key: slot for slot in slots if (key := slot.tobytes()) not in self._known}
        if new:
            self._known.update(new)
            self.slots += new.values()
            self._model.add_columns(np.ones(len(new)), entries=Sparse.from_lists(list(new.values())))
            self._model.configure(simplex_strategy=_PRIMAL_SIMPLEX)
        return len(new)

    def require(self, demand: Ints) -> None:
        """Change the demand."""
        self._model.bound_rows(self._rows, lower=demand)
        self._model.configure(simplex_strategy=_DUAL_SIMPLEX)

    def solve(self, budget: Budget, *, allowance: float = math.inf) -> Solution:
        """Solve from the last basis."""
        return self._model.solve(budget, allowance=allowance)
