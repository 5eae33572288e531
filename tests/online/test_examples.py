"""The example programs."""

import runpy
from pathlib import Path

import numpy as np
import pytest

import sicsched as sic

EXAMPLES = Path(__file__).parents[2] / "examples"


def test_the_slot_loop_carries_every_users_traffic(capsys):
    found = runpy.run_path(str(EXAMPLES / "slot_loop.py"))
    assert found["scheduler"].averages == pytest.approx([found["ARRIVALS"]] * 4, rel=0.1)
    assert "drone" in capsys.readouterr().out


def test_own_numba_code_gets_what_the_library_gives(capsys):
    found = runpy.run_path(str(EXAMPLES / "own_numba_code.py"))
    powers = found["mean_snr"] * np.random.default_rng(5).standard_exponential(16)
    expected = sic.solve(sic.Uplink(powers, 1, slots=4), method="greedy-max").value
    compiled = found["mean_throughput"](found["mean_snr"], 4, 1, np.random.default_rng(5))
    assert compiled == pytest.approx(expected)
    assert len(capsys.readouterr().out.splitlines()) == 3
