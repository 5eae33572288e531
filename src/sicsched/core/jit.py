"""The decorator behind all compiled code."""

import functools
import hashlib
import importlib
import inspect
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any, TypeVar, cast, overload

import numba
import numpy as np
from numba.core import event
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys

from sicsched.core import clock
from sicsched.core.errors import CacheWarning

F = TypeVar("F", bound=Callable[..., Any])


@overload
def kernel(function: F, /) -> F: ...
@overload
def kernel(*, allocates: bool = True, inline: bool = False) -> Callable[[F], F]: ...
def kernel(
    function: F | None = None, /, *, allocates: bool = True, inline: bool = False
) -> F | Callable[[F], F]:
    """Compile a function on first use: cached, serial, without the GIL and without fast-math.

    Floats divide as in numpy, giving infinities instead of raising.

    Args:
        function: The function, when the decorator is used bare.
        allocates: `False` promises that it neither creates nor returns an array. That removes the atomic
            reference count on every array argument, which dominates a small helper in an inner loop.
        inline: Always merge the function into its compiled callers.
    """

    def decorate(function: F) -> F:
        compiled = numba.njit(
            function,
            nogil=True,
            error_model="numpy",
            forceinline=inline,
            no_cfunc_wrapper=True,
            _nrt=allocates,
        )
        if compiled is not function:  # NUMBA_DISABLE_JIT leaves it alone.
            try:
                compiled._cache = _SourceKeyedCache(function)
            except RuntimeError:
                _warn_uncached()
        return cast(F, compiled)

    return decorate if function is None else decorate(function)


class _SourceKeyedCache(FunctionCache):  # type: ignore[misc]
    """numba's cache, keyed on all that a kernel uses; numba itself looks only at the kernel's own file."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        self._cache_file._source_stamp = fingerprint(self._py_func)
        # numba would first import its whole compiler and scipy, which is a third of a short run. Stored code
        # needs only the runtime, and the symbols that `hashing` registers on import.
        rtsys.initialize(context)
        importlib.import_module("numba.cpython.hashing")
        with self._guard_against_spurious_io_errors():
            return self._load_overload(signature, context)

    def save_overload(self, signature: Any, compiled: Any) -> None:
        try:
            super().save_overload(signature, compiled)
        except OSError:
            _warn_uncached()


def fingerprint(function: FunctionType) -> str:
    """Hash the source files of a kernel and of all that it calls, and the constants that they freeze."""
    parts: set[str] = set()
    seen = {function}
    pending = [function]
    while pending:
        caller = pending.pop()
        parts.add(_file_hash(caller.__code__.co_filename))
        for name, value in _globals_of(caller):
            value = inspect.unwrap(value) if hasattr(value, "__wrapped__") else value
            if isinstance(value, FunctionType) and _is_ours(value.__module__, function) and value not in seen:
                seen.add(value)
                pending.append(value)
            elif isinstance(value, np.ndarray):
                parts.add(f"{name}={value.tolist()}")
            elif isinstance(value, int | float | str | tuple | np.number) or hasattr(value, "_fields"):
                parts.add(f"{name}={getattr(value, '_fields', value)!r}")
    return hashlib.sha256("\n".join(sorted(parts)).encode()).hexdigest()


def _globals_of(function: FunctionType) -> Iterator[tuple[str, Any]]:
    names = set(_names_in(function.__code__))
    for name in names & function.__globals__.keys():
        value = function.__globals__[name]
        if not isinstance(value, ModuleType):
            yield name, value
        elif _is_ours(value.__name__, function):
            yield from ((member, vars(value)[member]) for member in names & vars(value).keys())


def _names_in(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names_in(constant)


def _is_ours(module: str, function: FunctionType) -> bool:
    return module.partition(".")[0] == function.__module__.partition(".")[0]


@functools.cache
def _file_hash(path: str) -> str:
    return hashlib.sha256(Path(path).read_bytes()).hexdigest()


@functools.cache
def _warn_uncached() -> None:
    warnings.warn(
        "no folder can store compiled code, so every run compiles it again; "
        "set NUMBA_CACHE_DIR to a writable folder",
        CacheWarning,
        stacklevel=2,
    )


class _CompilerWatch(event.Listener):  # type: ignore[misc]
    """Keeps compilation out of time limits and reported seconds."""

    def on_start(self, _: object) -> None:
        clock.pause()

    def on_end(self, _: object) -> None:
        clock.resume()


event.register("numba:compiler_lock", _CompilerWatch())
