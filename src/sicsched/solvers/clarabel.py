"""Geometric and second-order cone programmes on Clarabel: one thread, silent, and within a `Budget`."""

import threading
from collections.abc import Sequence
from typing import Any

import numpy as np

from sicsched.core.budget import Budget
from sicsched.core.extras import needs
from sicsched.core.validate import Floats, Ints
from sicsched.solvers.blocking import run_blocking

with needs("solvers"):
    import clarabel
    from scipy import sparse

_SOLVED = (clarabel.SolverStatus.Solved, clarabel.SolverStatus.AlmostSolved)
_SET_UP_SECONDS = 5e-6
"""Per row. Setting up cannot be interrupted, so it is not begun without the time for it."""
_INSTANT = 300
"""A programme with fewer rows ends within milliseconds, so it needs no thread to be interruptible."""


class GeometricProgramme:
    """Minimise a linear cost over v, where each group of terms exp(a . v + b) sums to at most 1.

    Args:
        num_variables: The length of v.
    """

    def __init__(self, num_variables: int) -> None:
        self._num_variables = num_variables
        self._num_terms = self._num_groups = 0
        self._entries: list[tuple[Ints, Ints, Floats]] = []
        self._constants: list[Floats] = []
        self._groups: list[Ints] = []
        self._conic: tuple[Any, Floats, list[Any]] | None = None

    def add_groups(self, count: int) -> Ints:
        """Add empty groups, and return their indices."""
        self._num_groups += count
        return np.arange(self._num_groups - count, self._num_groups)

    def add_terms(self, groups: Ints, constant: float | Floats, *products: tuple[float, Ints]) -> None:
        """Add exp(constant + the sum of coefficient x v[variable]) to each of some groups.

        Args:
            groups: The group of each term.
            constant: One number, or one per term.
            products: Each is a coefficient, and one variable per term.
        """
        terms = self._num_terms + np.arange(len(groups))
        self._num_terms += len(groups)
        self._groups.append(groups)
        self._constants.append(np.full(len(groups), constant, dtype=np.float64))
        self._entries += [(terms, variables, np.full(len(terms), factor)) for factor, variables in products]
        self._conic = None

    def add_limits(self, constant: float | Floats, *products: tuple[float, Ints]) -> None:
        """Require constant + the sum of coefficient x v[variable] <= 0, for each entry of the variables."""
        self.add_terms(self.add_groups(len(products[0][1])), constant, *products)

    def minimise(self, cost: Floats, budget: Budget) -> Floats | None:
        """Return the best v, or `None` if there is none, the solver fails, or time is up."""
        if self._conic is None:
            self._conic = self._conic_form()
        width = self._conic[0].shape[1]
        linear = np.pad(cost, (0, width - len(cost)))
        solution = _solve(sparse.csc_array((width, width)), linear, *self._conic, budget)
        return None if solution is None else solution[: len(cost)]

    def _conic_form(self) -> tuple[Any, Floats, list[Any]]:
        """A term alone in its group is a linear row. Each other term gets a variable above it, in a cone."""
        groups, constants = np.concatenate(self._groups), np.concatenate(self._constants)
        terms, variables, factors = map(np.concatenate, zip(*self._entries, strict=True))
        alone = np.bincount(groups)[groups] == 1
        sums, sum_of = np.unique(groups[~alone], return_inverse=True)
        num_alone, num_cones = int(alone.sum()), len(sum_of)
        num_linear = num_alone + len(sums)
        row_of = np.empty(len(groups), np.int64)
        row_of[alone], row_of[~alone] = np.arange(num_alone), num_linear + 3 * np.arange(num_cones)
        sign, above = np.where(alone, 1.0, -1.0), self._num_variables + np.arange(num_cones)
        rows = np.concatenate([row_of[terms], num_alone + sum_of, row_of[~alone] + 2])
        columns = np.concatenate([variables, above, above])
        values = np.concatenate([sign[terms] * factors, np.ones(num_cones), -np.ones(num_cones)])
        right = np.zeros(num_linear + 3 * num_cones)
        right[row_of] = -sign * constants
        right[num_alone:num_linear] = right[row_of[~alone] + 1] = 1
        matrix = sparse.csc_array((values, (rows, columns)), (len(right), self._num_variables + num_cones))
        return (
            matrix,
            right,
            [clarabel.NonnegativeConeT(num_linear), *[clarabel.ExponentialConeT()] * num_cones],
        )


def minimise_squares(
    squares: Floats, linear: Floats, cones: Sequence[Floats], budget: Budget
) -> Floats | None:
    """Minimise the sum of squares x v^2 + linear x v over v in [0, 1], within second-order cones.

    Args:
        squares: One coefficient per variable, none negative.
        linear: One coefficient per variable.
        cones: Each is a matrix M such that u = M (v, 1) must have u[0] >= |u[1:]|.
        budget: The time limit.

    Returns:
        The best v, or `None` if there is none, the solver fails, or time is up.
    """
    size = len(linear)
    box = np.block([[np.eye(size), np.zeros((size, 1))], [-np.eye(size), np.ones((size, 1))]])
    rows = np.concatenate([box, *cones])
    kinds = [clarabel.NonnegativeConeT(len(box)), *(clarabel.SecondOrderConeT(len(cone)) for cone in cones)]
    quadratic = sparse.diags_array(2 * squares, format="csc")
    solution = _solve(quadratic, linear, sparse.csc_array(-rows[:, :-1]), rows[:, -1], kinds, budget)
    return None if solution is None else np.clip(solution, 0, 1)


def _solve(
    quadratic: Any, linear: Floats, matrix: Any, right: Floats, cones: list[Any], budget: Budget
) -> Floats | None:
    """Minimise v' quadratic v / 2 + linear . v, with right - matrix v in the cones."""
    if budget.remaining <= _SET_UP_SECONDS * len(right):
        return None
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.max_threads, settings.time_limit = False, 1, budget.remaining
    solver = clarabel.DefaultSolver(quadratic, linear, matrix, right, cones, settings)
    if len(right) < _INSTANT:
        solution = solver.solve()
    else:
        cancelled = threading.Event()
        solver.set_termination_callback(lambda _: cancelled.is_set())
        run = run_blocking(solver.solve, cancelled.set, seconds=budget.remaining)
        if not run.done():
            return None
        solution = run.result()
    return np.array(solution.x) if solution.status in _SOLVED else None
