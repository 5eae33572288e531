"""Importing optional packages."""

from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec

from sicsched.core import clock
from sicsched.core.errors import MissingExtra


@contextmanager
def needs(extra: str) -> Iterator[None]:
    """Guard the imports of an extra: a failure says how to install it, and no time limit pays for them."""
    clock.pause()
    try:
        yield
    except MissingExtra:
        raise
    except ImportError as error:
        raise MissingExtra(
            f"this needs the package {(error.name or extra).partition('.')[0]!r}, from the extra {extra!r}; "
            f"in the sicsched folder, run: pip install '.[{extra}]'"
        ) from error
    finally:
        clock.resume()


def installed(package: str) -> bool:
    """Say whether an optional package is there, without importing it."""
    return find_spec(package) is not None
