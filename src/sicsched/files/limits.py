"""The largest files that the library reads. Below these, time and memory grow linearly."""

from sicsched.core.errors import InvalidProblem

MAX_BYTES = 256 * 2**20
"""Of one file, after decompression."""
MAX_LINES = 5_000_000
MAX_COLUMNS = 100_000
MAX_CELLS = 30_000_000
"""Rows x columns of a table, or frames x users of a trace."""
MAX_NESTING = 32
"""Of lists and objects in JSON."""


def check_limit(name: str, count: int, limit: int, things: str) -> None:
    """Refuse a file that holds too much of something."""
    if count > limit:
        raise InvalidProblem(f"{name} has more {things} than the limit of {limit:,}")
