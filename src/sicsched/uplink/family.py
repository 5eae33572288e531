"""The uplink's table of methods."""

from functools import partial

from sicsched.core.budget import Budget
from sicsched.core.family import ANYTIME, EXACT, HEURISTIC, Family, Method
from sicsched.uplink import auto, dp, exhaustive, matching, simple
from sicsched.uplink.check import check, read_slots
from sicsched.uplink.classes import CLASSES
from sicsched.uplink.general.incumbent import run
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
    Method(
        "exhaustive",
        auto.with_fallback(exhaustive.solve),
        "O(k^n), times the decode orders",
        EXACT,
        exhaustive.obstacle,
    ),
    Method(
        "dp",
        auto.with_fallback(partial(run, dp.improve)),
        "O(k 3^n) with one slot per user",
        EXACT,
        dp.obstacle,
    ),
    Method("branch-and-bound", auto.solve_exactly, "exponential in n", ANYTIME, auto.exact_obstacle),
    Method("local-search", auto.solve_locally, "a bounded number of moves, each over two slots", HEURISTIC),
    Method(
        "matching",
        auto.with_fallback(partial(run, matching.improve)),
        "O(n^3); O(n^3 log n) for max-min-sinr",
        EXACT,
        matching.obstacle,
    ),
)


def _warm_up() -> None:
    warming.warm_up()
    scheduler.warm_up()
    frame = Uplink([19, 11, 8, 6, 4], 1, slots=2)
    for method in METHODS:
        if method.obstacle(frame) is None:
            FAMILY.solve(frame, method.name, Budget())
    auto.warm_up()
    FAMILY.solve(Uplink([1], 1, objective="min-slots", min_sinr=1), "auto", Budget())


FAMILY: Family[Uplink, UplinkSchedule] = Family(
    problem=Uplink,
    methods=METHODS,
    auto=auto.solve,
    classes=CLASSES,
    check=check,
    read=lambda frame, data: UplinkSchedule.from_slots(frame, read_slots(frame, data)),
    warm_up=_warm_up,
)
