"""The uplink's table of methods."""

from sicsched.core.budget import Budget
from sicsched.core.family import ANYTIME, HEURISTIC, Family, Method
from sicsched.uplink import simple
from sicsched.uplink.check import check, read_slots
from sicsched.uplink.classic import auto as classic
from sicsched.uplink.hot import warming
from sicsched.uplink.online import scheduler
from sicsched.uplink.problem import Uplink
from sicsched.uplink.schedule import UplinkSchedule


def _simple(
    name: str, rule: simple.Rule, cost: str, promise: simple.Promiser
) -> Method[Uplink, UplinkSchedule]:
    return Method(name, rule.solve, cost, promise, rule.obstacle)


METHODS: tuple[Method[Uplink, UplinkSchedule], ...] = (
    _simple("greedy-max", simple.GREEDY_MAX, "O(n log k)", simple.greedy_max_promise),
    _simple("pairing", simple.PAIRING, "O(n)", simple.pairing_promise),
    _simple("greedy-fair", simple.IN_TURN, "O(n)", simple.greedy_fair_promise),
    _simple("round-robin", simple.IN_TURN, "O(n); O(n log n) for min-slots", simple.round_robin_promise),
    Method("local-search", classic.solve_locally, "O(n / k) a step, until it stalls", HEURISTIC),
    Method("branch-and-bound", classic.solve_exactly, "exponential in n", ANYTIME, classic.exact_obstacle),
)


def _warm_up() -> None:
    warming.warm_up()
    scheduler.warm_up()
    frame = Uplink([19, 11, 8, 6, 4], 1, slots=2)
    for method in METHODS:
        if method.obstacle(frame) is None:
            FAMILY.solve(frame, method.name, Budget())
    FAMILY.solve(Uplink([1], 1, objective="min-slots", min_sinr=1), "auto", Budget())


FAMILY: Family[Uplink, UplinkSchedule] = Family(
    problem=Uplink,
    methods=METHODS,
    auto=classic.solve,
    classes=(),
    check=check,
    read=lambda frame, data: UplinkSchedule.from_slots(frame, read_slots(frame, data)),
    warm_up=_warm_up,
)
