"""The size arguments of the strategies."""

from hypothesis import strategies as st

from sicsched.core import validate


def sizes(items: str, fewest: int, most: int, *, least: int = 1) -> st.SearchStrategy[int]:
    """Check the arguments `min_<items>` and `max_<items>`, and return a strategy for a count between them."""
    fewest = validate.integer(f"min_{items}", fewest, least=least)
    return st.integers(fewest, validate.integer(f"max_{items}", most, least=fewest))
