"""The largest frames that the library takes."""

MAX_USERS = 10_000_000
MAX_SLOTS = 1_000_000
MAX_POWER = 1e300
"""The largest power, and the largest power over the noise: a sum over all users then stays finite."""
MAX_WEIGHT = 1e150


def largest_power(noise: float) -> float:
    """Return the largest power that is taken beside this noise."""
    return MAX_POWER * min(noise, 1.0)
