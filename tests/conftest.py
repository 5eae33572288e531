"""Settings for every test."""

import signal

from hypothesis import HealthCheck, settings

# The first example of a test may compile a kernel, so no example has a deadline.
settings.register_profile(
    "sicsched", deadline=None, derandomize=True, database=None, suppress_health_check=[HealthCheck.too_slow]
)
settings.load_profile("sicsched")

# A job in the background starts with Ctrl-C ignored, and the tests that press it would search for ever.
signal.signal(signal.SIGINT, signal.default_int_handler)
