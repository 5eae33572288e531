"""The wrapper over HiGHS, and the thread that it runs in."""

import _thread
import math
import subprocess
import sys
import threading
import time

import numpy as np
import pytest

from sicsched.core.budget import Budget
from sicsched.solvers.blocking import run_blocking
from sicsched.solvers.highs import Model, Sparse


def market_split():
    """A small MIP that takes branch and bound hours, and whose optimum is at least 0."""
    sizes = np.random.default_rng(0).integers(0, 100, (6, 50))
    model = Model()
    model.add_columns(np.zeros(50), upper=1, integer=True)
    model.add_columns(np.ones(12))
    half = sizes.sum(axis=1) // 2
    model.add_rows(Sparse.from_dense(np.hstack([sizes, np.eye(6), -np.eye(6)])), lower=half, upper=half)
    return model


def test_an_lp_grows_by_columns_and_reports_duals(capfd):
    model = Model()
    rows = model.add_rows(Sparse.from_lists([[], [], []]), lower=[1, 2, 3])
    assert model.solve(Budget()).status == "infeasible"
    model.add_columns([1, 1, 1], entries=Sparse.from_lists([[0], [1], [2]]))
    assert model.solve(Budget()).objective == pytest.approx(6)
    assert model.add_columns([1], entries=Sparse.from_lists([[1, 2]])).tolist() == [3]
    solution = model.solve(Budget())
    assert (solution.status, solution.bound) == ("optimal", pytest.approx(4))
    assert solution.duals == pytest.approx([1, 0, 1])
    model.bound_rows(rows, lower=[0, 5, 0])
    model.set_costs([1], 3)
    model.bound_columns([3], upper=4)
    assert model.solve(Budget()).values == pytest.approx([0, 1, 0, 4])
    assert capfd.readouterr() == ("", "")


def test_a_maximised_lp_becomes_a_mip(capfd):
    model = Model(maximise=True)
    items = model.add_columns([10, 7, 6], upper=1)
    model.add_rows(Sparse.from_lists([items], [[5, 4, 4]]), upper=8)
    relaxed = model.solve(Budget())
    assert (relaxed.objective, *relaxed.duals) == pytest.approx((15.25, 1.75))
    model.make_integer(items)
    model.suggest([1, 0, 0])
    whole = model.solve(Budget())
    assert (whole.status, whole.bound) == ("optimal", pytest.approx(13))
    assert whole.values == pytest.approx([0, 1, 1])
    model.add_rows(Sparse.from_lists([items]), lower=3)
    refuted = model.solve(Budget())
    assert (refuted.status, refuted.values, refuted.bound) == ("infeasible", None, -math.inf)
    assert capfd.readouterr() == ("", "")


def test_the_three_ways_to_give_a_matrix_agree():
    dense = Sparse.from_dense([[0, 2, 3], [0, 0, 0], [4, 0, 0]])
    entries = Sparse.from_entries(3, [2, 0, 0], [0, 1, 2], [4, 2, 3])
    lists = Sparse.from_lists([[1, 2], [], [0]], [[2, 3], [], [4]])
    for sparse in (dense, entries, lists):
        assert [part.tolist() for part in sparse] == [[0, 2, 2, 3], [1, 2, 0], [2, 3, 4]]


def test_what_highs_refuses_is_an_error():
    with pytest.raises(ValueError, match="no_such_option"):
        Model(no_such_option=1)
    with pytest.raises(ValueError, match="rows"):
        Model().add_rows(Sparse.from_lists([[7]]))


def test_counted_work_repeats():
    first, second = (market_split().solve(Budget(counted=True), allowance=20) for _ in range(2))
    assert first.status == "stopped"
    assert first.bound < first.objective
    assert np.array_equal(first.values, second.values)


def test_a_time_limit_stops_each_solve_with_a_true_bound():
    model = market_split()
    assert model.solve(Budget(time_limit=0)).bound == -math.inf
    for _ in range(2):
        budget = Budget(time_limit=0.2)
        solution = model.solve(budget)
        assert solution.status == "stopped"
        assert solution.bound <= 1e-6
        assert budget.elapsed >= 0.15


def test_ctrl_c_cancels_the_solver():
    model = market_split()
    threading.Timer(0.2, _thread.interrupt_main).start()
    with pytest.raises(KeyboardInterrupt):
        model.solve(Budget())
    for thread in threading.enumerate():
        if thread.name == "sicsched-solver":
            thread.join(30)
            assert not thread.is_alive()


def test_a_call_that_ignores_its_cancellation_is_left_behind():
    release, cancelled = threading.Event(), threading.Event()
    future = run_blocking(release.wait, cancelled.set, seconds=0.01)
    assert cancelled.is_set()
    assert not future.done()
    release.set()
    assert future.result(30) is True


def test_an_error_in_the_call_reaches_the_caller():
    with pytest.raises(ValueError, match="negative"):
        run_blocking(lambda: time.sleep(-1), lambda: None).result()


@pytest.mark.parametrize("step", [1, -1])
def test_highspy_and_ortools_load_together_in_either_order(step):
    imports = ["from sicsched.solvers import highs", "from ortools.sat.python import cp_model"][::step]
    script = [
        *imports,
        "from sicsched.core.budget import Budget",
        "mip = highs.Model(maximise=True); mip.add_columns([1], upper=2.5, integer=True)",
        "cp = cp_model.CpModel(); x = cp.new_int_var(0, 3, 'x'); cp.maximize(x)",
        "solver = cp_model.CpSolver(); solver.solve(cp)",
        "print(mip.solve(Budget()).objective, solver.value(x))",
    ]
    run = subprocess.run(
        [sys.executable, "-c", "\n".join(script)], capture_output=True, text=True, check=True
    )
    assert (run.stdout, run.stderr) == ("2.0 3\n", "")
