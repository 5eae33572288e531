"""The linear programme that routes flows over a mix of schedules, and the bound that its prices give."""

import math
from typing import NamedTuple, Self

import numpy as np

from sicsched.backpressure.flows import Traffic
from sicsched.core.budget import Budget
from sicsched.core.validate import Floats, Ints
from sicsched.solvers.highs import Model, Sparse

_SIMPLEX_WORK = 1_000_000_000
"""Where work is counted, the most iterations x columns of one solve."""


class Routing(NamedTuple):
    """A solution of the programme.

    Attributes:
        factor: The factor on the flows' rates.
        shares: Each schedule's share of the time.
        carried: Links x destinations: the mean rate of data.
        prices: What more rate on each link would be worth.
    """

    factor: float
    shares: Floats
    carried: Floats
    prices: Floats

    @classmethod
    def idle(cls, num_links: int, traffic: Traffic) -> Self:
        """Return the routing that carries nothing."""
        return cls(0.0, np.empty(0), np.zeros((num_links, len(traffic.destinations))), np.zeros(num_links))


class RoutingProgramme:
    """Maximise the factor on the flows, conserving data, within the links' mean rates and the time.

    Args:
        links: The `[tx, rx]` pairs.
        traffic: The flows.
        guess: About the size of the factor, so that the programme's numbers are near 1.
    """

    def __init__(self, links: Ints, traffic: Traffic, guess: float) -> None:
        num_nodes, num_sinks = traffic.demand.shape
        self._shape = len(links), num_sinks
        self._guess, self._unit = guess, guess * float(traffic.demand.sum())
        self._model = Model(maximise=True, primal_feasibility_tolerance=1e-9, dual_feasibility_tolerance=1e-9)
        # Rows: each link's rate, the time, and then each node's balance for each destination but itself.
        free = np.where(np.arange(num_nodes)[:, None] == traffic.destinations, math.inf, 0.0).ravel()
        lower = np.concatenate([np.full(len(links) + 1, -math.inf), -free])
        upper = np.concatenate([np.zeros(len(links)), [1.0], free])
        rows = self._model.add_rows(Sparse.from_entries(len(upper), (), (), ()), lower=lower, upper=upper)
        balance = rows[len(links) + 1 :].reshape(num_nodes, num_sinks)
        demand = traffic.demand / traffic.demand.sum()
        self._model.add_columns(
            [1.0], entries=Sparse.from_lists([balance[demand > 0]], [-demand[demand > 0]])
        )
        link, sink = np.indices(self._shape).reshape(2, -1)
        touched = np.column_stack([link, balance[links[link, 0], sink], balance[links[link, 1], sink]])
        entries = Sparse(3 * np.arange(len(link) + 1), touched.ravel(), np.tile([1.0, 1.0, -1.0], len(link)))
        stays_home = links[link, 0] == traffic.destinations[sink]
        self._model.add_columns(np.zeros(len(link)), upper=np.where(stays_home, 0, math.inf), entries=entries)

    def add_schedules(self, links: list[Ints], rates: list[Floats]) -> None:
        """Add schedules, each as the links that send and their rates."""
        count = len(links)
        schedule = np.concatenate([np.repeat(np.arange(count), list(map(len, links))), np.arange(count)])
        rows = np.concatenate([*links, np.full(count, self._shape[0])])
        # A link that could carry all the traffic a billion times over loses nothing by being no faster.
        values = np.concatenate([-np.minimum(np.concatenate(rates) / self._unit, 1e9), np.ones(count)])
        self._model.add_columns(np.zeros(count), entries=Sparse.from_entries(count, schedule, rows, values))

    def solve(self, budget: Budget) -> Routing | None:
        """Return the optimum over the schedules so far, or `None` if the solver is stopped."""
        solution = self._model.solve(budget, allowance=_SIMPLEX_WORK // self._model.num_columns)
        if solution.status != "optimal" or solution.values is None:
            return None
        factor, carried, shares = np.split(np.maximum(solution.values, 0), [1, 1 + math.prod(self._shape)])
        prices = np.maximum(solution.duals[: self._shape[0]], 0)
        return Routing(
            float(factor[0]) * self._guess, shares, carried.reshape(self._shape) * self._unit, prices
        )


def lowest_prices(links: Ints, prices: Floats, traffic: Traffic) -> tuple[Floats, float]:
    """Lower the links' prices as far as leaves every flow's cheapest route as dear, by Bellman-Ford.

    Returns:
        Those prices, and what the flows pay per slot. That is infinite if one of them has no route.
    """
    senders, receivers = links.T
    wanted = traffic.demand > 0
    to_go = np.full(wanted.shape, math.inf)
    to_go[traffic.destinations, np.arange(len(traffic.destinations))] = 0
    before: Floats = np.empty(0)
    while not np.array_equal(to_go, before):
        before = to_go.copy()
        np.minimum.at(to_go, senders, prices[:, None] + before[receivers])
    cost = float(traffic.demand[wanted] @ to_go[wanted])
    if cost == math.inf:
        return prices, cost
    to_go = np.minimum(to_go, to_go.max(axis=0, where=wanted, initial=0))
    return (to_go[senders] - to_go[receivers]).max(axis=1, initial=0), cost
