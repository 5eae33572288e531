"""Sweeps on a real Dask scheduler with two worker processes."""

import socket
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import pytest

import sicsched as sic
from sicsched.experiments import SweepFailed, executors, sweep
from tests.experiments.trials import GRID, TRIALS, draw, fragile, logged_draw, stalled, started, wait_until


def test_a_sweep_outlives_a_worker_killed_in_mid_trial(dask_cluster, tmp_path):
    (tmp_path / "hold").touch()
    by_id = {worker.pid: worker for worker in dask_cluster.workers}
    with ThreadPoolExecutor(1) as background, executors.cluster(dask_cluster.address) as workers:
        trial = partial(logged_draw, tmp_path)
        running = background.submit(sweep, trial, GRID, trials=TRIALS, **workers._asdict())
        wait_until(lambda: stalled(tmp_path))
        victim = by_id[min(stalled(tmp_path))]
        victim.kill()
        victim.wait()
        (tmp_path / "hold").unlink()
        table = running.result(timeout=120)
        with pytest.raises(SweepFailed, match=r"seed=\d+, size=2\): ZeroDivisionError"):
            sweep(fragile, GRID, trials=TRIALS, **workers._asdict())
    assert table == sweep(draw, GRID, trials=TRIALS)
    assert {process for process, _, _ in started(tmp_path)} == set(by_id)
    assert len(started(tmp_path)) > len(table)


def test_an_address_where_nothing_listens_is_refused(monkeypatch):
    monkeypatch.setattr(executors, "_PATIENCE_SECONDS", 0.2)
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        with pytest.raises(sic.InvalidProblem, match="cannot reach a Dask"), executors.cluster(address):
            pass


def test_an_empty_address_starts_no_cluster():
    with pytest.raises(sic.InvalidProblem, match="address is empty"), executors.cluster(""):
        pass
