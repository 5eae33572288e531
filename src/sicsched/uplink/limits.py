"""The largest frames that the library takes."""

MAX_USERS = 10_000_000
MAX_SLOTS = 1_000_000
MAX_SNR = 1e300
"""The largest power over the noise: the sum over all users then stays finite."""
MAX_WEIGHT = 1e150
