"""`verify`: search for the smallest frame on which a scheduler is wrong."""

import random
import tempfile
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager, suppress
from functools import partial

import hypothesis
import numpy as np
from hypothesis import configuration, errors
from hypothesis import strategies as st

from sicsched.core import validate
from sicsched.core.errors import Error, InvalidProblem
from sicsched.core.text import brief
from sicsched.testing.faults import Fault, SchedulerFunction, find_fault
from sicsched.testing.uplink_strategy import uplinks
from sicsched.uplink.problem import Uplink


class Counterexample(Error, AssertionError):
    """A scheduler is wrong on a frame. The message says how, and ends with the frame as Python.

    Attributes:
        problem: The frame.
    """

    problem: Uplink


def verify(
    function: SchedulerFunction,
    *,
    objective: str = "throughput",
    gap: float = 0.0,
    fields: Collection[str] | None = None,
    max_users: int = 8,
    max_slots: int = 4,
    invariant: bool = True,
    examples: int = 500,
    seed: int = 0,
) -> None:
    """Test a scheduler on frames from `uplinks`, against the optimum that `solve` proves.

    Its schedules must be valid and within `gap` of the optimum, it may answer `None` only where no schedule
    exists, and its value must not change when the users are reordered or the unit of power is changed.
    The same arguments try the same frames. Nothing is printed, timed or left on disk.

    Args:
        function: Maps an `Uplink` to a schedule or its dict, or to `None` for "infeasible".
        objective: The frames' objective.
        gap: How far from the optimum a value may be, as `Result.gap` measures it.
        fields: The options that the scheduler handles, as for `uplinks`.
        max_users: The most users in a frame.
        max_slots: The most slots in a frame.
        invariant: Whether to test order and unit. Turn it off for a heuristic that draws random numbers.
        examples: How many frames to try.
        seed: Another seed tries other frames.

    Raises:
        AssertionError: A `Counterexample`, with the smallest frame found on which the scheduler is wrong.
        InvalidProblem: An argument is bad.
    """
    if not callable(function):
        raise InvalidProblem(f"function must be callable, not {brief(function)}")
    judge = partial(find_fault, function=function, gap=validate.number("gap", gap), invariant=invariant)
    search = _Search(judge, validate.integer("examples", examples, least=1), validate.integer("seed", seed))

    def frames(fewest: int, most: int) -> st.SearchStrategy[Uplink]:
        return uplinks(
            objective=objective, fields=fields, min_users=fewest, max_users=most, max_slots=max_slots
        )

    with _no_files():
        fault = search.smallest(frames, max_users)
    if fault:
        error = Counterexample(f"{fault.reason}\n{_as_python(fault.frame)}")
        error.problem = fault.frame
        raise error from fault.cause


class _Search:
    """Hypothesis's search for a fault, with settings that no profile of the user's changes."""

    def __init__(self, judge: Callable[[Uplink], Fault | None], examples: int, seed: int) -> None:
        self._judge = judge
        self._seeds = random.Random(seed)
        self._settings = hypothesis.settings(
            max_examples=examples,
            deadline=None,
            database=None,
            phases=[hypothesis.Phase.generate, hypothesis.Phase.shrink],
            verbosity=hypothesis.Verbosity.quiet,
            backend="hypothesis",
        )

    def smallest(self, frames: Callable[[int, int], st.SearchStrategy[Uplink]], users: int) -> Fault | None:
        """Return the plainest fault found, given the frames with any range of users."""
        fault = self._shrunk(frames(1, users))
        if fault is None:
            return None
        # Shrinking stops where no single step keeps the fault, so search afresh among smaller frames.
        while fewer := fault.frame.num_users - 1:
            smaller = self._shrunk(frames(max(fewer - 1, 1), fewer))
            if smaller is None:
                break
            fault = smaller
        return next(filter(None, map(self._judge, _in_whole_numbers(fault.frame))), fault)

    def _shrunk(self, frames: st.SearchStrategy[Uplink]) -> Fault | None:
        faults = []

        def is_faulty(frame: Uplink) -> bool:
            if fault := self._judge(frame):
                faults.append(fault)
            return fault is not None

        # A fault that does not recur, in a scheduler with state, is a fault all the same.
        with suppress(errors.NoSuchExample, errors.Flaky):
            hypothesis.find(frames, is_faulty, settings=self._settings, random=self._seeds)
        return faults[-1] if faults else None


def _in_whole_numbers(frame: Uplink) -> Iterator[Uplink]:
    """Yield frames whose powers are small, whole and in the same order, unless these are whole already."""
    if (frame.powers % 1).any():
        ranks = np.unique(frame.powers, return_inverse=True)[1]
        for weakest in range(1, 10):
            yield frame.replace(powers=weakest + ranks, noise=1)


@contextmanager
def _no_files() -> Iterator[None]:
    """Point Hypothesis's caches, which it writes even without a database, at a temporary folder."""
    home = configuration.storage_directory(intent_to_write=False)
    with tempfile.TemporaryDirectory() as folder:
        configuration.set_hypothesis_home_dir(folder)
        try:
            yield
        finally:
            configuration.set_hypothesis_home_dir(getattr(home, "path", home))  # type: ignore[arg-type]


def _as_python(frame: Uplink) -> str:
    """Write the call that builds a frame, with every digit, and without the fields at their defaults."""
    defaults = Uplink([1], 1, slots=1).to_dict() | dict.fromkeys(["powers", "noise", "slots"])
    given = (f"{name}={value!r}" for name, value in frame.to_dict().items() if value != defaults.get(name))
    return f"sic.Uplink({', '.join(given)})"
