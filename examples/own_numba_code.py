"""Call the library's kernels from a compiled simulation of your own, with no Python in the loop."""

import numba
import numpy as np

from sicsched import kernels


@numba.njit
def mean_throughput(mean_snr, slots, frames, rng):
    """Return the mean sum rate of GreedyMax under Rayleigh fading, in bit/s/Hz."""
    powers = np.empty(len(mean_snr))
    total = 0.0
    for _ in range(frames):
        for user in range(len(powers)):
            powers[user] = mean_snr[user] * rng.standard_exponential()
        slot_of = kernels.greedy_max(powers, slots)
        total += kernels.rates(powers, slot_of, 1.0).sum()
    return total / frames


mean_snr = np.geomspace(1, 1000, 16)
for slots in (1, 4, 16):
    per_slot = mean_throughput(mean_snr, slots, 10_000, np.random.default_rng(0)) / slots
    print(f"16 users in {slots:2} slots: {per_slot:5.2f} bit/s/Hz a slot")
