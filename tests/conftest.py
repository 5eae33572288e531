"""Settings for every test."""

from hypothesis import HealthCheck, settings

# The first example of a test may compile a kernel, so no example has a deadline.
settings.register_profile(
    "sicsched", deadline=None, derandomize=True, database=None, suppress_health_check=[HealthCheck.too_slow]
)
settings.load_profile("sicsched")
