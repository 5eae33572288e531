"""The CP-SAT wrapper."""

import subprocess
import sys
from itertools import product

import numpy as np
import pytest

from sicsched.core.budget import Budget
from sicsched.solvers.cpsat import Model


def pigeons(count):
    """Return a model that has no solution, and that clause learning takes exponentially long to refute."""
    model = Model(cp_model_presolve=False, linearization_level=0, symmetry_level=0)
    sits = model.add_variables(count, count - 1)
    model.add_clauses(*sits.T)
    model.add_at_most_one(*sits)
    return model


@pytest.mark.parametrize("values", list(product((0, 1), repeat=3)))
def test_each_constraint_allows_just_what_it_says(values):
    meanings = {
        lambda m, a, b, c: m.add_clauses(a, ~b, c): lambda a, b, c: a or not b or c,
        lambda m, a, b, c: m.add_at_most_one(a, b, ~c): lambda a, b, c: a + b + (not c) <= 1,
        lambda m, a, b, c: m.add_implications(a, b, ~c): lambda a, b, c: not a or (b and not c),
        lambda m, a, b, c: m.add_linear([a, b, c], [2, -1, 3], least=1, most=2): lambda a, b, c: (
            1 <= 2 * a - b + 3 * c <= 2
        ),
        lambda m, a, b, c: m.add_linear([a, b], [1, 1], least=2, only_if=~c): lambda a, b, c: c or (a and b),
    }
    for state, holds in meanings.items():
        model = Model()
        variables = model.add_variables(3, 2)
        model.add_clauses(np.where(values, variables[:, 1], ~variables[:, 1]))
        state(model, *variables)
        assert model.solve(Budget()).status == ("feasible" if holds(*values) else "infeasible")


def test_a_model_may_grow_between_solves(capfd):
    model = Model()
    numbers = model.add_variables(2, most=2**36)
    model.add_linear(numbers, [1, 1], least=2**37)
    assert model.solve(Budget()).values.tolist() == [2**36, 2**36]
    model.add_linear(numbers, [1, -1], least=1)
    assert model.solve(Budget()).status == "infeasible"
    assert capfd.readouterr() == ("", "")


def test_counted_work_and_time_limits_stop_it():
    first, second = (pigeons(14).solve(Budget(), work=0.02) for _ in range(2))
    assert (first.status, first.work) == ("stopped", second.work)
    assert first.work >= 0.02
    assert [pigeons(14).solve(Budget(time_limit=limit)).status for limit in (0, 0.05)] == ["stopped"] * 2
    assert pigeons(4).solve(Budget()).status == "infeasible"


@pytest.mark.parametrize("order", [("cpsat", "highs"), ("highs", "cpsat")])
def test_it_works_beside_highs_in_either_order_and_without_pandas(order):
    script = f"""
import sys
from sicsched.core.budget import Budget
from sicsched.solvers import {order[0]}
from sicsched.solvers import {order[1]}
lp = highs.Model(maximise=True)
lp.add_columns([2], upper=3)
print(lp.solve(Budget()).objective, cpsat.Model().solve(Budget()).status, "pandas" in sys.modules)
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert (done.stdout, done.stderr) == ("6.0 feasible False\n", "")
