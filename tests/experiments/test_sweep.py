"""The table, seeds, batches and failures of a sweep."""

import itertools
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

import sicsched as sic
from sicsched.experiments import SweepFailed, batch, sweep
from sicsched.experiments.executors import local
from tests.experiments.trials import GRID, crash, draw, fragile


def echo(*, seed, **parameters):
    return seed


def test_the_table_has_a_row_per_point_and_trial_in_order():
    table = sweep(echo, {"a": [1, 2], "b": ("x", None), "c": 0.5}, trials=2)
    assert [list(row) for row in table] == [["a", "b", "c", "trial", "seed", "value"]] * 8
    assert [(row["a"], row["b"], row["trial"]) for row in table] == list(
        itertools.product([1, 2], ["x", None], [0, 1])
    )
    assert all(row["value"] == row["seed"] and row["c"] == 0.5 for row in table)


def test_a_seed_depends_on_the_trial_and_the_sweeps_seed_alone():
    def seeds(grid, trials, seed):
        return [row["seed"] for row in sweep(echo, grid, trials=trials, seed=seed)]

    many = seeds({}, 5000, 7)
    assert len(set(many)) == 5000
    assert 0 <= min(many) < max(many) < 2**32
    assert seeds({"a": [5, 6]}, 3, 7) == many[:3] * 2
    assert not set(seeds({}, 5000, 8)) & set(many)


def test_seeds_stay_the_same_from_release_to_release():
    assert [row["seed"] for row in sweep(echo, {}, trials=3)] == [2968811710, 1328280183, 3982715952]


def test_pandas_takes_the_table_as_it_is():
    def rows(*, seed, n):
        return [{"user": user, "rate": np.float32(0.5), "served": np.True_} for user in np.arange(n)]

    frame = pd.DataFrame(sweep(rows, {"n": np.arange(3)}))
    assert frame.dtypes.astype(str).tolist() == ["int64"] * 4 + ["float64", "bool"]
    assert frame[["n", "user"]].to_numpy().tolist() == [[1, 0], [2, 0], [2, 1]]


def test_listed_points_and_uneven_results_are_padded():
    table = sweep(lambda seed, a, b=0: {"sum": a + b} if b else {}, [{"a": 1}, {"a": 2, "b": 3}])
    assert [list(row) for row in table] == [["a", "b", "trial", "seed", "sum"]] * 2
    assert [(row["b"], row["sum"]) for row in table] == [(None, None), (3, 5)]


def test_every_executor_gives_the_same_table_and_stays_open():
    expected = sweep(draw, GRID, trials=200)
    with ThreadPoolExecutor(3) as threads, local(2) as (processes, _):
        for executor in (threads, processes):
            assert sweep(draw, GRID, trials=200, executor=executor) == expected
            assert executor.submit(abs, -1).result() == 1


def batch_seconds(monkeypatch, costs, trials):
    """Run a sweep against a clock that only its trials move, and return how long each batch took."""
    now, ends = [0.0], []

    def spend(*, seed, cost):
        now[0] += cost

    monkeypatch.setattr(batch, "perf_counter", lambda: now[0])
    table = sweep(spend, {"cost": costs}, trials=trials, progress=lambda *_: ends.append(now[0]))
    assert [row["trial"] for row in table] == list(range(trials)) * len(costs)
    return np.diff(ends)


@pytest.mark.parametrize("cost", [1e-3, 0.03, 0.09])
def test_batches_soon_last_a_tenth_of_a_second_or_more(monkeypatch, cost):
    seconds = batch_seconds(monkeypatch, [cost], 3000)[3:-1]
    assert 0.1 <= seconds.min() <= seconds.max() <= 0.4


def test_a_batch_sized_for_quick_trials_is_cut_short_by_slow_ones(monkeypatch):
    assert batch_seconds(monkeypatch, [1e-4, 30], 100).max() < 31


def test_progress_counts_up_to_the_total():
    calls = []
    sweep(draw, GRID, trials=30, progress=lambda *counts: calls.append(counts))
    assert calls == sorted(set(calls))
    assert (calls[0], calls[-1]) == ((0, 90), (90, 90))


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_trial_that_raises_is_reported_with_its_seed_and_the_rest_still_run(jobs):
    everything = sweep(draw, GRID, trials=30)
    doomed = [row for row in everything if row["size"] == 2 and row["seed"] % 3 == 0]
    with local(jobs) as workers, pytest.raises(SweepFailed) as caught:
        sweep(fragile, GRID, trials=30, executor=workers.executor)
    error = pickle.loads(pickle.dumps(caught.value))
    assert [(each.trial, each.seed) for each in error.failures] == [(x["trial"], x["seed"]) for x in doomed]
    assert error.table == [row for row in everything if row not in doomed]
    first = error.failures[0]
    assert f"trial {first.trial} (seed={first.seed}, size=2): ZeroDivisionError: no luck" in str(error)
    assert "in fragile" in first.traceback
    with pytest.raises(ZeroDivisionError):
        fragile(seed=first.seed, **first.parameters)


def test_a_worker_that_dies_is_an_error_of_ours():
    with local(2) as workers, pytest.raises(SweepFailed, match="BrokenProcessPool"):
        sweep(crash, GRID, executor=workers.executor)


def test_a_missing_extra_stops_the_sweep_at_once():
    def lacking(*, seed):
        raise sic.MissingExtra("install it")

    with ThreadPoolExecutor(1) as threads, pytest.raises(sic.MissingExtra, match="install it"):
        sweep(lacking, {}, executor=threads)


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        ({"size": 1}, "cannot use the name 'size'"),
        ({"seed": 1}, "cannot use the name 'seed'"),
        ({1: 1}, "must be text"),
        ({"rates": np.ones(2)}, "'rates' in a trial's result must be a number"),
        ([1, 2], "must be a dict"),
    ],
)
def test_a_result_that_no_table_holds_is_reported(answer, message):
    with pytest.raises(SweepFailed, match=message):
        sweep(lambda seed, size: answer, GRID)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"function": 3}, "function must be callable"),
        ({"grid": {"a": []}}, r"grid\['a'\] is empty"),
        ({"grid": []}, "grid is empty"),
        ({"grid": None}, "must be a dict"),
        ({"grid": {"a": {"x", "y"}}}, "is a set"),
        ({"grid": {"a": [[1]]}}, "'a' in the grid must be a number"),
        ({"grid": {"trial": [1]}}, "cannot use the name 'trial'"),
        ({"grid": {"a": range(10**4), "b": range(10**4)}}, "at most 10,000,000 trials"),
        ({"grid": {"a": itertools.count()}, "trials": 1000}, "at most 10,000,000 trials"),
        ({"trials": 0}, "trials must be"),
        ({"seed": -1}, "seed must be"),
        ({"executor": 2}, "executor must be"),
        ({"max_pending": 0}, "max_pending must be"),
        ({"checkpoint": 1}, "checkpoint must be a path"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(sic.InvalidProblem, match=message):
        sweep(**{"function": echo, "grid": {}, **arguments})
