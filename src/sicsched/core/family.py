"""A problem family's table of methods, which `solve`, `complexity`, the help and the tests all read."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Generic, NamedTuple, TypeVar

from sicsched.core import validate
from sicsched.core.budget import Budget
from sicsched.core.complexity import Classification, Complexity, Offer
from sicsched.core.errors import InvalidProblem
from sicsched.core.problem import Problem
from sicsched.core.result import Outcome, Result, conclude
from sicsched.core.schedule import Schedule

P = TypeVar("P", bound=Problem)
S = TypeVar("S", bound=Schedule)


class Promise(NamedTuple):
    """What a method guarantees on a problem, given the time."""

    exact: bool
    guarantee: str


EXACT = Promise(True, "optimal")
ANYTIME = Promise(True, "optimal; a proved bound whenever it is stopped")
HEURISTIC = Promise(False, "none beforehand; the result carries a proved bound")


@dataclass(frozen=True)
class Method(Generic[P, S]):
    """One row of the table.

    Attributes:
        name: What users ask for.
        run: The algorithm.
        cost: Its worst-case work.
        promise: What it guarantees; a function, where that depends on the problem.
        obstacle: Why it does not apply to a problem, or `None` where it does.
    """

    name: str
    run: Callable[[P, Budget], Outcome[S]]
    cost: str
    promise: Promise | Callable[[P], Promise]
    obstacle: Callable[[P], str | None] = lambda _: None

    def offer(self, problem: P) -> Offer:
        """Describe the method as it would act on this problem."""
        exact, guarantee = self.promise(problem) if callable(self.promise) else self.promise
        return Offer(self.name, exact, self.cost, guarantee)


@dataclass(frozen=True)
class Family(Generic[P, S]):
    """All that the library knows about one kind of problem.

    Attributes:
        problem: The problem's class.
        methods: The table of methods.
        auto: Chooses among them.
        classes: The complexity table, narrowest first. The first row that holds is reported.
        check: The value of a schedule's JSON data, by code that shares nothing with the methods.
        read: Builds the schedule object from data that `check` has accepted.
        warm_up: Compiles the family's kernels.
    """

    problem: type[P]
    methods: tuple[Method[P, S], ...]
    auto: Callable[[P, Budget], Outcome[S]]
    classes: tuple[Classification[P], ...]
    check: Callable[[P, Mapping[str, Any]], float]
    read: Callable[[P, Mapping[str, Any]], S]
    warm_up: Callable[[], None]

    @property
    def method_names(self) -> tuple[str, ...]:
        """`auto`, then the table's names."""
        return ("auto", *(method.name for method in self.methods))

    def applicable(self, problem: P) -> list[Method[P, S]]:
        """List the methods that apply to a problem."""
        return [method for method in self.methods if method.obstacle(problem) is None]

    def solve(self, problem: P, name: str, budget: Budget) -> Result[S]:
        """Run a method by name."""
        run = self.auto if name == "auto" else self._choose(problem, name).run
        return conclude(run(problem, budget), name, budget, minimises=problem.minimises)

    def complexity(self, problem: P) -> Complexity:
        """Classify a problem."""
        offers = tuple(method.offer(problem) for method in self.applicable(problem))
        for row in self.classes:
            if row.holds(problem):
                return Complexity(row.hardness, f"{row.instances}: {row.reason}", offers)
        return Complexity("open", "no class is known for this combination of fields", offers)

    def _choose(self, problem: P, name: str) -> Method[P, S]:
        for method in self.methods:
            if method.name == name:
                break
        else:
            raise validate.bad_choice("method", name, self.method_names)
        if obstacle := method.obstacle(problem):
            others = ", ".join(["auto", *(other.name for other in self.applicable(problem))])
            raise InvalidProblem(f"method {name!r} does not apply: {obstacle}. These do: {others}")
        return method
