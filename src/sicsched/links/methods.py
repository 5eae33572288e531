"""Each method as the table takes it: from a problem and a budget to an outcome."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from sicsched.core.budget import Budget
from sicsched.core.extras import installed
from sicsched.core.result import Outcome
from sicsched.core.text import counted
from sicsched.links import exhaustive as reference
from sicsched.links import heaviest, obstacles
from sicsched.links.channel import useful_links
from sicsched.links.frames.cliques import bound_by_cliques
from sicsched.links.frames.first_fit import iterated_greedy
from sicsched.links.frames.shortest import Shortest
from sicsched.links.incumbent import Incumbent
from sicsched.links.layout import Layout
from sicsched.links.problem import Links, channel_of, demand_of, describe_link, weights_of
from sicsched.links.schedule import Frame, LinkSchedule
from sicsched.links.tasks import Task, run, side_by_side

Found = Outcome[LinkSchedule]

_COUNTED_WORK = 600_000_000
"""What `auto` spends without a time limit: some seconds."""
_HEURISTIC_WORK_PER_LINK = 20_000
_GREEDY_WORK_PER_LINK = 10_000
_REFITTING_SHARE = 0.1
_DIVES = 10


def auto(problem: Links, budget: Budget) -> Found:
    """Sweep for the heaviest slot. For a frame, go from greedy slots to column generation."""
    if problem.objective == "max-weight":
        return replace(branch_and_bound(problem, budget), method="branch-and-bound")
    found = _find_frame(problem, budget, _any_frame)
    return replace(found, method=found.method or "local-search")


def branch_and_bound(problem: Links, budget: Budget) -> Found:
    """Prove the heaviest slot by Russian-doll sweeps."""

    def search(best: Incumbent, budget: Budget) -> None:
        task = heaviest.branch_and_bound(best, _layout(problem, budget), budget.seed)
        run(task, best, budget, allowance=budget.allowance(_COUNTED_WORK))

    return _find_slot(problem, budget, search)


def local_search(problem: Links, budget: Budget) -> Found:
    """Anneal a slot, or refit a frame, until time is up or else for work that grows with the links."""
    allowance = _unless_timed(budget, min(_HEURISTIC_WORK_PER_LINK * problem.num_links, _COUNTED_WORK))

    def improve_slot(best: Incumbent, budget: Budget) -> None:
        task = heaviest.local_search(best, _layout(problem, budget), budget.seed)
        run(task, best, budget, allowance=allowance)

    def improve_frame(_: Links, best: Shortest, budget: Budget) -> None:
        run(_refit(best, budget), best, budget, allowance=allowance)

    if problem.objective == "max-weight":
        return _find_slot(problem, budget, improve_slot)
    return _find_frame(problem, budget, improve_frame)


def column_generation(problem: Links, budget: Budget) -> Found:
    """Bound the frame by an LP over slots, and dive for a frame that meets the bound."""

    def search(_: Links, best: Shortest, budget: Budget) -> None:
        _start_frame(best, budget)
        if not best.settled(budget):
            run(_columns(problem, best, budget, _unless_timed(budget, _DIVES)), best, budget)

    return _find_frame(problem, budget, search)


def exhaustive(problem: Links, budget: Budget) -> Found:
    """List every slot."""
    if problem.objective == "max-weight":
        return _find_slot(problem, budget, lambda best, _: run(reference.heaviest_slot(best), best, budget))
    return _find_frame(problem, budget, lambda _, best, __: run(reference.shortest_frame(best), best, budget))


def big_m(problem: Links, budget: Budget) -> Found:
    """Solve the paper's model M1."""
    from sicsched.links.paper import methods

    return _find_slot(problem, budget, methods.big_m)


def cover_cuts(problem: Links, budget: Budget) -> Found:
    """Run the paper's iteration on its model M2."""
    from sicsched.links.paper import methods

    return _find_slot(problem, budget, methods.cover_cuts)


def link_removal(problem: Links, budget: Budget) -> Found:
    """Run the first round of the paper's iteration."""
    from sicsched.links.paper import methods

    return _find_slot(problem, budget, methods.link_removal)


def _find_slot(problem: Links, budget: Budget, search: Callable[[Incumbent, Budget], None]) -> Found:
    channel, weights = channel_of(problem), weights_of(problem)
    best = Incumbent(channel, weights, useful_links(channel, weights))
    if not best.proved:
        search(best, budget)
    return Outcome(LinkSchedule(problem, Frame.from_slots([best.slot])), best.bound)


def _find_frame(
    problem: Links, budget: Budget, search: Callable[[Links, Shortest, Budget], str | None]
) -> Found:
    """Run a search, which may name the method to credit, unless a link in demand fails alone."""
    channel, demand = channel_of(problem), demand_of(problem)
    failing = np.flatnonzero((demand > 0) & (channel.budget < 0))
    if len(failing):
        others = f", as do {counted(len(failing) - 1, 'other')}" if len(failing) > 1 else ""
        reason = (
            f"{describe_link(problem, *problem.links[failing[0]])} is in demand, but alone has SINR "
            f"{channel.signal[failing[0]]:.12g} and misses the floor of {problem.min_sinr:.12g}{others}"
        )
        return Outcome(infeasible=True, reason=reason)
    best = Shortest(channel, demand)
    method = search(problem, best, budget) if best.value > best.bound else None
    return Outcome(LinkSchedule(problem, best.frame), best.bound, method=method)


def _any_frame(problem: Links, best: Shortest, budget: Budget) -> str:
    """Start from greedy frames, and bring in each exact tool that applies while a gap remains."""
    allowance = budget.allowance(_COUNTED_WORK)
    refitting = _start_frame(best, budget)
    if best.settled(budget):
        return "local-search"
    tiny = obstacles.to_exhaustive(problem) is None
    if installed("highspy") and obstacles.to_column_generation(problem) is None:
        columns = _columns(problem, best, budget, _DIVES if tiny else _unless_timed(budget, _DIVES))
        run(side_by_side(columns, refitting, _REFITTING_SHARE), best, budget, allowance=allowance)
        if best.settled(budget) or not tiny:
            return "column-generation"
    if tiny:
        run(reference.shortest_frame(best), best, budget, allowance=allowance / 2)
        return "exhaustive"
    run(refitting, best, budget, allowance=allowance)
    return "local-search"


def _start_frame(best: Shortest, budget: Budget) -> Task:
    """Fit some greedy frames, and return the task that goes on refitting them."""
    task = _refit(best, budget)
    run(task, best, budget, allowance=min(_GREEDY_WORK_PER_LINK * len(best.links), _COUNTED_WORK / 4))
    return task


def _refit(best: Shortest, budget: Budget) -> Task:
    return side_by_side(iterated_greedy(best, budget.seed), bound_by_cliques(best), 0.3)


def _columns(problem: Links, best: Shortest, budget: Budget, dives: float) -> Task:
    from sicsched.links.frames.column_generation import ColumnGeneration

    return ColumnGeneration(best, _layout(problem, budget), budget).run(dives)


def _layout(problem: Links, budget: Budget) -> Layout:
    return Layout(channel_of(problem), problem.positions, budget)


def _unless_timed(budget: Budget, amount: float) -> float:
    """Return an amount of work, or infinity where a time limit ends the search."""
    return amount if budget.remaining == math.inf else math.inf
