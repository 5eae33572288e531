"""The largest files that the library reads. Below these, time and memory grow linearly."""

MAX_BYTES = 256 * 2**20
"""Of one file, after decompression."""
MAX_CELLS = 30_000_000
"""Rows x columns of a table, or frames x users of a trace."""
MAX_COLUMNS = 100_000
MAX_NESTING = 32
"""Of lists and objects in JSON."""
