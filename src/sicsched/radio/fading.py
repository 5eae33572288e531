"""A synthetic cell: users who stand still around one receiver, behind a channel that fades."""

from collections.abc import Iterator
from itertools import count

import numpy as np

from sicsched.core import validate
from sicsched.core.validate import Floats
from sicsched.radio.units import from_db

PATH_LOSS_EXPONENT = 3.5
NEAREST = 0.1
"""The least distance to the receiver, as a share of the cell's radius."""


def fading_cell(num_users: int, slots: int, *, edge_snr_db: float = 0.0, seed: int = 0) -> Iterator[Floats]:
    """Return an endless run of frames, each users x slots of linear SNR.

        SNR = edge SNR x (distance / radius) ^ -3.5 x an exponential draw with mean 1

    Users lie uniformly in the ring from a tenth of the radius to the edge, so their mean SNRs span up to
    35 dB. The Rayleigh fading is drawn anew for every user, slot and frame. There is no shadowing or motion.
    """
    shape = validate.integer("num_users", num_users, least=1), validate.integer("slots", slots, least=1)
    edge_snr = from_db(validate.number("edge_snr_db", edge_snr_db, least=-300, most=300))
    generator = np.random.default_rng(validate.integer("seed", seed))
    distance = np.sqrt(generator.uniform(NEAREST**2, 1, (shape[0], 1)))
    mean_snr = edge_snr * distance**-PATH_LOSS_EXPONENT
    return (mean_snr * generator.standard_exponential(shape) for _ in count())
