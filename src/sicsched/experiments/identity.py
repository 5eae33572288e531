"""Telling one trial function from another, in a way that holds from one process to the next."""

import functools
import hashlib
import inspect
from collections.abc import Callable, Mapping, Set
from contextlib import suppress
from typing import Any


def name_of(function: Callable[..., Any]) -> str:
    """Return the name of the function or class behind a callable."""
    return str(_definition(function).__qualname__)


def digest(value: object) -> str:
    """Hash data, or a callable: its source, its bound arguments and the constants that it reads.

    Other functions that it calls, and mutable objects that it reaches by name, are not looked into.
    """
    return hashlib.sha256(ascii(_describe(value)).encode()).hexdigest()[:16]


def _describe(value: Any) -> object:
    """Return plain data whose `repr` is complete, and holds no address and no order that may change."""
    for method in ("to_dict", "tolist"):  # Problems, arrays and data frames.
        if hasattr(type(value), method):
            return _describe(getattr(value, method)())
    if value is None or isinstance(value, int | float | str | bytes | range):
        return value
    if isinstance(value, Mapping):
        return [_describe(item) for item in value.items()]
    if isinstance(value, list | tuple):
        return [_describe(item) for item in value]
    if isinstance(value, Set):
        return sorted(map(digest, value))
    return _describe(_parts(value))


def _parts(value: Any) -> list[object]:
    if isinstance(value, functools.partial):
        return [value.func, value.args, sorted(value.keywords.items())]
    if inspect.ismethod(value):
        return [value.__func__, _constants(getattr(value.__self__, "__dict__", {}))]
    if inspect.isfunction(function := inspect.unwrap(value)):
        reads = inspect.getclosurevars(function)
        defaults = {name: each.default for name, each in inspect.signature(function).parameters.items()}
        return [_source(function), _constants({**reads.globals, **reads.nonlocals, **defaults})]
    kind = _definition(value)
    return [kind.__qualname__, _source(kind), _constants(getattr(value, "__dict__", {}))]


def _definition(value: Any) -> Any:
    while isinstance(value, functools.partial):
        value = value.func
    return value if hasattr(value, "__qualname__") else type(value)


def _constants(variables: Mapping[str, object]) -> list[tuple[str, object]]:
    return sorted((name, value) for name, value in variables.items() if _is_constant(value))


def _is_constant(value: object) -> bool:
    if isinstance(value, tuple):
        return all(map(_is_constant, value))
    return isinstance(value, int | float | str)


def _source(definition: Any) -> object:
    """Return the source; or the bytecode, if it was typed at a prompt or is built in."""
    code = getattr(definition, "__code__", None)
    if code is None or not code.co_filename.startswith("<"):  # Python may give another "<string>" its text.
        with suppress(OSError, TypeError):
            return inspect.getsource(definition)
    return code and [code.co_code, code.co_names, *filter(_is_constant, code.co_consts)]
