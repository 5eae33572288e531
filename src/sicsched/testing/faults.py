"""What can be wrong with a scheduler's answer to one frame."""

import math
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from sicsched import api
from sicsched.core.budget import relative_gap
from sicsched.core.errors import InvalidSchedule
from sicsched.core.schedule import Schedule, schedule_data
from sicsched.core.text import brief
from sicsched.uplink.problem import Uplink

SchedulerFunction = Callable[[Uplink], Schedule | Mapping[str, Any] | None]

_ROUNDING = 1e-12
_PER_USER = ("powers", "min_sinr", "names", "weights", "backlog")


class Fault(NamedTuple):
    """How a scheduler is wrong on a frame, and the exception that showed it, if any."""

    frame: Uplink
    reason: str
    cause: Exception | None = None


class _Answer(NamedTuple):
    """A valid schedule's value and slots; both are `None` for "infeasible"."""

    value: float | None
    slots: object

    def __str__(self) -> str:
        return "infeasible" if self.value is None else f"{self.slots}, worth {self.value:.15g}"


def find_fault(frame: Uplink, function: SchedulerFunction, gap: float, invariant: bool) -> Fault | None:
    """Check validity, then the distance from the optimum, then invariance."""
    answer = _ask(function, frame)
    if isinstance(answer, Fault):
        return answer
    best = api.solve(frame, gap=0)
    if best.schedule is not None:
        reference = _Answer(best.value, best.schedule.to_dict()["slots"])
        if _falls_short(frame, answer.value, best.schedule.value, gap):
            return Fault(frame, f"the scheduler answers {answer}, but there is {reference}")
    for change, twin in _twins(frame) if invariant else ():
        other = _ask(function, twin)
        if isinstance(other, Fault):
            return other
        if not _same(frame, answer.value, other.value):
            return Fault(frame, f"the scheduler answers {answer}, but with {change}, {other}")
    return None


def _ask(function: SchedulerFunction, frame: Uplink) -> _Answer | Fault:
    try:
        schedule = function(frame)
    except Exception as error:
        return Fault(frame, f"the scheduler raises {type(error).__name__}: {error}", error)
    if schedule is None:
        return _Answer(None, None)
    try:
        return _Answer(api.check(frame, schedule), schedule_data(schedule)["slots"])
    except InvalidSchedule as error:
        return Fault(frame, f"the scheduler answers {brief(schedule)}, which is invalid: {error}")


def _falls_short(frame: Uplink, value: float | None, best: float, gap: float) -> bool:
    if value is None:
        return True
    is_worse = value > best if frame.minimises else value < best
    return is_worse and relative_gap(value, best) > gap + _ROUNDING and not _same(frame, value, best)


def _same(frame: Uplink, value: float | None, other: float | None) -> bool:
    """Say whether two values differ by rounding alone. Logarithms can cancel, so theirs is not relative."""
    if value is None or other is None:
        return value is other
    total_weight = frame.num_users if frame.weights is None else float(frame.weights.sum())
    near_zero = _ROUNDING * total_weight if frame.objective == "proportional-fair" else 0.0
    return math.isclose(value, other, rel_tol=_ROUNDING, abs_tol=near_zero)


def _twins(frame: Uplink) -> Iterator[tuple[str, Uplink]]:
    """Yield the same frame with its users in other orders, and in other units, which round nothing."""
    users = list(range(frame.num_users))
    for order in sorted({tuple(users[::-1]), (*users[1::2], *users[::2])} - {tuple(users)}):
        lists = {name: value for name in _PER_USER if np.ndim(value := getattr(frame, name))}
        reordered = {name: [value[user] for user in order] for name, value in lists.items()}
        yield f"the users in the order {list(order)}", frame.replace(**reordered)
    for exponent in (-50, 40):
        scale = 2.0**exponent
        yield (
            f"powers and noise times 2**{exponent}",
            frame.replace(powers=frame.powers * scale, noise=frame.noise * scale),
        )
