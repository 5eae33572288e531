"""Yes-or-no questions on CP-SAT: one worker, silent, and within a `Budget`.

Constraints are stated an array at a time and reach the solver as text. That is over twice as fast as
ortools' `cp_model`, which also imports pandas.
"""

import math
from collections.abc import Sequence
from functools import partial
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from sicsched.core.budget import Budget
from sicsched.core.extras import needs
from sicsched.core.validate import Ints
from sicsched.solvers.blocking import run_blocking

with needs("solvers"):
    from ortools.sat.python import cp_model_helper as sat

_LARGEST_SEED = 2**31 - 1
_UNBOUNDED = 2**62


class Answer(NamedTuple):
    """How a solve ended.

    Attributes:
        status: `feasible`, `infeasible` (proved, in exact arithmetic) or `stopped`.
        values: Each variable's value, if it is `feasible`; else empty.
        work: The work done, in CP-SAT's "deterministic seconds", which are the same on every run.
    """

    status: Literal["feasible", "infeasible", "stopped"]
    values: Ints
    work: float


class Model:
    """Constraints on whole numbers, with no objective. It may grow between solves.

    A variable is its index. One that is 0 or 1 is also a literal, and `~variable` is its negation. Where a
    method takes several arrays of literals, they have one shape, and each position gives one constraint.

    Args:
        parameters: CP-SAT's own, by name.
    """

    def __init__(self, **parameters: bool | int | float) -> None:
        self._proto = sat.CpModelProto()
        self._parameters = parameters
        self._num_variables = self._num_solves = 0

    def add_variables(self, *shape: int, most: int = 1) -> Ints:
        """Return an array of new variables, each from 0 to `most`."""
        first = self._num_variables
        self._num_variables += math.prod(shape)
        self._merge(f"variables{{domain:[0,{most}]}}" * math.prod(shape))
        return np.arange(first, self._num_variables).reshape(shape)

    def add_clauses(self, *literals: Ints) -> None:
        """Make at least one of the literals true."""
        self._add(f"bool_or{{literals:{_blanks(len(literals))}}}", literals)

    def add_at_most_one(self, *literals: Ints) -> None:
        """Make at most one of the literals true."""
        self._add(f"at_most_one{{literals:{_blanks(len(literals))}}}", literals)

    def add_implications(self, premise: Ints, *conclusions: Ints) -> None:
        """Make all the conclusions true where the premise is."""
        self._add(
            f"enforcement_literal:%d bool_and{{literals:{_blanks(len(conclusions))}}}",
            (premise, *conclusions),
        )

    def add_linear(
        self,
        variables: Sequence[Ints] | Ints,
        coefficients: ArrayLike,
        *,
        least: int = -_UNBOUNDED,
        most: int = _UNBOUNDED,
        only_if: Ints | None = None,
    ) -> None:
        """Keep the sum of `coefficients[i] * variables[i]` from `least` to `most`, where `only_if` holds."""
        factors = np.asarray(coefficients, dtype=np.int64).tolist()
        text = f"linear{{vars:{_blanks(len(factors))} coeffs:{factors} domain:[{least},{most}]}}"
        if only_if is None:
            self._add(text, variables)
        else:
            self._add(f"enforcement_literal:%d {text}", (only_if, *variables))

    def solve(self, budget: Budget, *, work: float = math.inf) -> Answer:
        """Search until the answer is known, the budget's time is up, or `work` is done.

        Each solve starts afresh, with the next seed.
        """
        nothing = np.empty(0, dtype=np.int64)
        if budget.expired:
            return Answer("stopped", nothing, 0.0)
        parameters = sat.SatParameters()
        settings = {
            "num_workers": 1,
            "catch_sigint_signal": False,
            "random_seed": (budget.seed + self._num_solves) % _LARGEST_SEED,
            "max_time_in_seconds": budget.remaining,
            "max_deterministic_time": work,
        }
        for name, value in (settings | self._parameters).items():
            setattr(parameters, name, value)
        self._num_solves += 1
        solver, proto = sat.SolveWrapper(), self._proto
        solver.set_parameters(parameters)
        run = run_blocking(partial(solver.solve, proto), solver.stop_search, seconds=budget.remaining)
        if not run.done():
            return Answer("stopped", nothing, 0.0)
        response = run.result()
        if response.status == sat.CpSolverStatus.MODEL_INVALID:
            raise ValueError(f"CP-SAT refuses this model: {response.solution_info}")
        if response.status in (sat.CpSolverStatus.OPTIMAL, sat.CpSolverStatus.FEASIBLE):
            return Answer(
                "feasible", np.array(list(response.solution), dtype=np.int64), response.deterministic_time
            )
        proved = response.status == sat.CpSolverStatus.INFEASIBLE
        return Answer("infeasible" if proved else "stopped", nothing, response.deterministic_time)

    def _add(self, template: str, columns: Sequence[Ints] | Ints) -> None:
        """Add one constraint per position, with the columns' entries there in the template's blanks."""
        rows = np.reshape(columns, (len(columns), np.size(columns[0]))).T
        self._merge(f"constraints{{{template}}}" * len(rows) % tuple(rows.ravel().tolist()))

    def _merge(self, text: str) -> None:
        if not self._proto.merge_text_format(text):
            raise ValueError(f"CP-SAT cannot read {text[:200]!r}")


def _blanks(count: int) -> str:
    return f"[{','.join(['%d'] * count)}]"
