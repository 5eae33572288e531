"""How messages refer to a user or a node."""

from sicsched.core.text import printable


def describe(item: str, index: int, label: str) -> str:
    """Return "node 3" or "node 3 (roof)"; and "node 3 (named 4)", where a name could pass for an index."""
    if label == str(index):
        return f"{item} {index}"
    return f"{item} {index} ({'named ' * label.isdecimal()}{printable(label)})"
