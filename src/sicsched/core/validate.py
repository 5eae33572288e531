"""Checks on users' input. Each returns the value in the library's own type, or names what is wrong."""

import difflib
import math
import numbers
from collections.abc import Collection, Iterable, KeysView, Mapping, Sequence, ValuesView
from decimal import Decimal
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from sicsched.core.errors import InvalidFields, InvalidProblem, InvalidSchedule
from sicsched.core.text import brief

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]

T = TypeVar("T", bound=str)

_SHAPES = {0: "one number", 1: "a flat list of numbers", 2: "a matrix of numbers"}


def number(
    name: str, value: object, *, least: float = 0.0, most: float = math.inf, positive: bool = False
) -> float:
    """Return a finite number from `least` to `most`; with `positive`, also above 0."""
    result = value if type(value) is float else _as_float(name, value)
    if not math.isfinite(result):
        raise InvalidProblem(f"{name} must be finite, not {result}")
    if positive and result <= 0:
        raise InvalidProblem(f"{name} must be above 0, not {result:g}{_decibel_hint(name, result)}")
    if not least <= result <= most:
        raise InvalidProblem(
            f"{name} must be {_span(least, most)}, not {result:g}{_decibel_hint(name, result)}"
        )
    return result


def integer(name: str, value: object, *, least: int = 0, most: float = math.inf) -> int:
    """Return a whole number from `least` to `most`. A float counts if it is whole."""
    if type(value) is not int:
        if not isinstance(value, np.integer) and not _as_float(name, value, "a whole number").is_integer():
            raise InvalidProblem(f"{name} must be a whole number, not {value}")
        value = int(value)  # type: ignore[call-overload]
    assert isinstance(value, int)
    if not least <= value <= most:
        raise InvalidProblem(f"{name} must be {_span(least, most)}, not {brief(value)}")
    return value


def choice(name: str, value: object, options: Sequence[T]) -> T:
    """Return one of the options."""
    if isinstance(value, str) and value in options:
        return options[options.index(value)]
    raise bad_choice(name, value, options)


def bad_choice(name: str, value: object, options: Collection[str]) -> InvalidProblem:
    """Build the error for a name that is none of the options."""
    return InvalidProblem(f"unknown {name} {brief(value)}{_guess(value, options)}; use {', '.join(options)}")


def fields(owner: str, given: Collection[Any], known: Collection[str], required: Iterable[str]) -> None:
    """Refuse a field that is not known, or the lack of one that is required."""
    for name in given:
        if name not in known:
            raise InvalidFields(
                f"{owner} has no field {brief(name)}{_guess(name, known)}; its fields are {', '.join(known)}"
            ) from None
    for name in required:
        if name not in given:
            raise InvalidFields(f"{owner} needs the field {name!r}") from None


def format_version(owner: str, data: Mapping[str, Any], latest: int) -> int:
    """Return the format of stored data, refusing one from a later release."""
    if "format" not in data:
        raise InvalidProblem(f'{owner} needs the field "format": {latest}')
    version = integer("format", data["format"], least=1)
    if version > latest:
        raise InvalidProblem(f"{owner} has format {version}; this release of sicsched reads up to {latest}")
    return version


def floats(name: str, values: object, *, ndim: Collection[int] = (1,)) -> Floats:
    """Return an array of floats, without looking at their values. It may be the caller's own array."""
    try:
        array = np.asarray(values)
    except ValueError:
        raise InvalidProblem(_ragged(name, values)) from None
    if np.ma.isMA(values) and np.ma.is_masked(values):
        raise InvalidProblem(f"{_entry(name, np.argwhere(np.ma.getmaskarray(values))[0])} is masked")
    if array.ndim not in ndim:
        found = f"an array of shape {array.shape}" if array.ndim else brief(values)
        raise InvalidProblem(f"{name} must be {' or '.join(_SHAPES[d] for d in ndim)}, not {found}")
    if array.dtype.kind not in "fiu":
        entries = np.asarray(values, dtype=object)
        converted = [_as_float(_entry(name, at), entry) for at, entry in np.ndenumerate(entries)]
        return np.array(converted, dtype=np.float64).reshape(entries.shape)
    return array.astype(np.float64, order="C", copy=False)


def within(
    name: str, array: Floats, *, least: float = 0.0, most: float = math.inf, positive: bool = False
) -> None:
    """Apply the checks of `number` to every entry, and name the first that fails."""
    good = np.isfinite(array) & (array >= least) & (array <= most)
    if positive:
        good &= array > 0
    if not good.all():
        at = tuple(np.argwhere(~good)[0]) if array.ndim else ()
        number(_entry(name, at), float(array[at]), least=least, most=most, positive=positive)


def array(
    name: str, values: object, *, ndim: Collection[int] = (1,), least: float = 0.0, positive: bool = False
) -> Floats:
    """Return a read-only copy of an array of finite floats, none below `least`."""
    result = floats(name, values, ndim=ndim).copy()
    within(name, result, least=least, positive=positive)
    return frozen(result)


def per_item(
    name: str, values: object, count: int, item: str, *, least: float = 0.0, positive: bool = False
) -> Floats:
    """Return a read-only array of `count` floats, none below `least`, from one number or one per `item`."""
    result = array(name, values, ndim=(0, 1), least=least, positive=positive)
    if result.ndim == 0:
        return frozen(np.full(count, result))
    if len(result) != count:
        raise InvalidProblem(
            f"{name} has {len(result)} entries; give one number, or one per {item} ({count})"
        )
    return result


def one_or_per_item(
    name: str, values: object, count: int, item: str, *, positive: bool = False
) -> float | Floats:
    """Do as `per_item` does, but keep one number as a number. `positive` applies to that number alone."""
    if floats(name, values, ndim=(0, 1)).ndim == 0:
        return number(name, values, positive=positive)
    return per_item(name, values, count, item)


def sequence(name: str, values: object, of: str) -> Sequence[Any]:
    """Return the entries of an ordered collection: not text, a set or a mapping."""
    if isinstance(values, list | tuple):
        return values
    if isinstance(values, Sequence | KeysView | ValuesView) and not isinstance(values, str | bytes):
        return values if isinstance(values, range) else list(values)
    if hasattr(values, "__array__") and np.ndim(values) > 0:
        return np.asarray(values).tolist()  # type: ignore[no-any-return]
    raise InvalidProblem(f"{name} must be a list of {of}, not {brief(values)}")


def labels(values: object, count: int, item: str) -> tuple[str, ...] | None:
    """Return the field `names`: one distinct label per `item`. Whole numbers become text."""
    if values is None:
        return None
    entries = sequence("names", values, "labels")
    if len(entries) != count:
        raise InvalidProblem(f"names has {len(entries)} entries; give one per {item} ({count})")
    first: dict[str, int] = {}
    for index, entry in enumerate(entries):
        if not isinstance(entry, str) and not _is_integer(entry):
            raise InvalidProblem(f"names[{index}] must be text or a whole number, not {brief(entry)}")
        if first.setdefault(str(entry), index) != index:
            raise InvalidProblem(f"names[{index}] repeats names[{first[str(entry)]}], {brief(entry)}")
    return tuple(first)


def frozen(array: NDArray[Any]) -> NDArray[Any]:
    """Make an array read-only, in place."""
    array.setflags(write=False)
    return array


def schedule_list(name: str, value: object) -> Sequence[Any]:
    """Return a list found in a schedule's data."""
    try:
        return sequence(name, value, "entries")
    except InvalidProblem as error:
        raise InvalidSchedule(str(error)) from None


def schedule_index(name: str, value: Any, count: int, item: str) -> int:
    """Return the index of a user, node, link or step found in a schedule's data."""
    if not _is_integer(value) or not 0 <= value < count:
        raise InvalidSchedule(
            f"{name} must be the index of a {item}, from 0 to {count - 1}, not {brief(value)}"
        )
    return int(value)


def _is_integer(value: object) -> bool:
    return isinstance(value, int | np.integer) and not isinstance(value, bool)


def _as_float(name: str, value: object, wanted: str = "a number") -> float:
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, int | numbers.Real | Decimal):
        raise InvalidProblem(f"{name} must be {wanted}, not {brief(value)}")
    try:
        return float(value)
    except OverflowError:
        raise InvalidProblem(f"{name} is too large for a float") from None


def _entry(name: str, index: Iterable[int]) -> str:
    return name + "".join(f"[{i}]" for i in index)


def _span(least: float, most: float) -> str:
    return f"at least {least:,.10g}" if most == math.inf else f"from {least:,.10g} to {most:,.10g}"


def _decibel_hint(name: str, value: float) -> str:
    linear = name.startswith(("power", "noise", "gain", "min_sinr", "decode_sinr"))
    return "; it is linear, so convert decibels with 10 ** (x / 10)" if linear and value < 0 else ""


def _guess(value: object, options: Collection[str]) -> str:
    near = difflib.get_close_matches(value[:100], options, n=1) if isinstance(value, str) else None
    return f" (did you mean {near[0]!r}?)" if near else ""


def _ragged(name: str, rows: Any) -> str:
    sizes = [len(row) if isinstance(row, Collection) else None for row in rows]
    for index, size in enumerate(sizes):
        if size != sizes[0]:
            first, other = ("is one number" if s is None else f"has {s} entries" for s in (sizes[0], size))
            return f"{name} is ragged: {name}[0] {first}, but {name}[{index}] {other}"
    return f"{name} is ragged or nested too deep"
