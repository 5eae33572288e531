"""What a sweep is to run: the points of its grid, and each trial's place and seed."""

import itertools
import math
from collections.abc import Iterable, Mapping, Set
from typing import Any

import numpy as np

from sicsched.core import validate
from sicsched.core.errors import InvalidProblem
from sicsched.core.text import Cell, brief

Grid = Mapping[str, Any] | Iterable[Mapping[str, Any]]

MAX_TASKS = 10_000_000
"""The most trials in a sweep, over all its points: the table has to fit in memory."""

_OWN_COLUMNS = ("trial", "seed")
_SEED_STRIDE = 0x9E3779B9  # Odd, so that its multiples run through all 32-bit numbers before one repeats.


class Plan:
    """The tasks of a sweep. Task `i` is trial `i % trials` at point `i // trials`."""

    def __init__(self, grid: Grid, trials: int, seed: int) -> None:
        self.trials = validate.integer("trials", trials, least=1, most=MAX_TASKS)
        self.seed = validate.integer("seed", seed, most=2**63 - 1)
        self.points = _points(grid, MAX_TASKS // self.trials)
        self._first_seed = int(np.random.SeedSequence(self.seed).generate_state(1)[0])

    def __len__(self) -> int:
        return len(self.points) * self.trials

    def task(self, index: int) -> tuple[dict[str, Cell], int, int]:
        """Return a task's parameters, its trial's index, and the seed, which that index alone decides."""
        point, trial = divmod(index, self.trials)
        return self.points[point], trial, (self._first_seed + trial * _SEED_STRIDE) % 2**32


def cells(owner: str, record: object, *, taken: Iterable[str] = ()) -> dict[str, Cell]:
    """Return a record as plain Python values, which come back from a checkpoint as they went in."""
    if not isinstance(record, Mapping):
        raise InvalidProblem(f"{owner} must be a dict of named values, not {brief(record)}")
    for name in record:
        if not isinstance(name, str):
            raise InvalidProblem(f"the names in {owner} must be text, not {brief(name)}")
        if name in _OWN_COLUMNS or name in taken:
            raise InvalidProblem(f"{owner} cannot use the name {name!r}: the table already has that column")
    return {name: _cell(owner, name, value) for name, value in record.items()}


def _cell(owner: str, name: str, value: object) -> Cell:
    if isinstance(value, np.generic | np.ndarray) and value.ndim == 0:
        value = value.item()
    if value is None or type(value) in (bool, int, float, str):
        return value  # type: ignore[return-value]
    raise InvalidProblem(f"{name!r} in {owner} must be a number, text, a bool or None, not {brief(value)}")


def _points(grid: Grid, most: int) -> list[dict[str, Cell]]:
    too_many = InvalidProblem(f"a sweep has at most {MAX_TASKS:,} trials over all the points of its grid")
    if isinstance(grid, Mapping):
        axes = [_first(f"grid[{brief(name)}]", values, most + 1) for name, values in grid.items()]
        if math.prod(map(len, axes)) > most:
            raise too_many
        combinations = itertools.product(*axes)
        return [cells("the grid", dict(zip(grid, values, strict=True))) for values in combinations]
    points = _first("grid", grid, most + 1)
    if len(points) > most:
        raise too_many
    return [cells(f"grid[{index}]", point) for index, point in enumerate(points)]


def _first(name: str, values: object, count: int) -> list[Any]:
    """Return the first values of an axis. A lone value is an axis of one."""
    if isinstance(values, Set) and not isinstance(values, type({}.keys())):
        raise InvalidProblem(f"{name} is a set, whose order changes from run to run; give a list")
    if isinstance(values, str) or not np.iterable(values):
        return [values]
    first = list(itertools.islice(values, count))
    if not first:
        raise InvalidProblem(f"{name} is empty")
    return first
