"""The synthetic cell."""

from itertools import islice

import numpy as np
import pytest

import sicsched as sic
from sicsched.radio.fading import fading_cell
from sicsched.radio.units import to_db


def frames(count, *shape, **options):
    return np.array(list(islice(fading_cell(*shape, **options), count)))


def test_the_seed_decides_the_frames():
    assert frames(3, 5, 2).shape == (3, 5, 2)
    assert np.array_equal(frames(3, 5, 2, seed=1), frames(3, 5, 2, seed=1))
    assert not np.array_equal(frames(3, 5, 2, seed=1), frames(3, 5, 2, seed=2))


def test_users_fill_the_ring_evenly():
    mean_db = to_db(frames(1, 2000, 500, edge_snr_db=-5)[0].mean(axis=1))
    assert -6 < mean_db.min() < -4.5
    assert 25 < mean_db.max() < 31
    assert np.median(mean_db) == pytest.approx(-5 - 35 * np.log10(0.505) / 2, abs=0.4)


def test_the_fading_is_rayleigh_and_independent():
    snr = frames(20_000, 1, 2)[:, 0]
    assert (snr < snr.mean() / 10).mean() == pytest.approx(1 - np.exp(-0.1), abs=0.005)
    assert abs(np.corrcoef([snr[1:, 0], snr[1:, 1], snr[:-1, 0]])[0, 1:]).max() < 0.03


def test_bad_input_is_refused_before_the_first_frame():
    with pytest.raises(sic.InvalidProblem, match="num_users"):
        fading_cell(0, 2)
