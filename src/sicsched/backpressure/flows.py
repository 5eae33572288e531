"""The traffic that a network is asked to carry."""

from typing import NamedTuple

import numpy as np

from sicsched.backpressure.problem import PowerControl
from sicsched.core import validate
from sicsched.core.errors import InvalidProblem
from sicsched.core.text import brief
from sicsched.core.validate import Floats, Ints

MAX_RATE = 1e12


class Flow(NamedTuple):
    """Data that enters at one node and leaves at another, at a mean rate in bit/s/Hz."""

    source: int
    destination: int
    rate: float


class Traffic(NamedTuple):
    """Flows, gathered by destination.

    Attributes:
        flows: The flows as given.
        destinations: The distinct destinations, rising.
        demand: Nodes x destinations: the mean rate at which data for each arrives at each.
    """

    flows: tuple[Flow, ...]
    destinations: Ints
    demand: Floats


def checked_traffic(problem: PowerControl, flows: object) -> Traffic:
    """Check a network and its list of `(source, destination, rate)`."""
    if not isinstance(problem, PowerControl):
        raise InvalidProblem(f"problem must be a PowerControl, not {brief(problem)}")
    entries = validate.sequence("flows", flows, "(source, destination, rate)")
    if not entries:
        raise InvalidProblem("flows is empty; give at least one (source, destination, rate)")
    checked = tuple(_flow(f"flows[{at}]", entry, problem.num_nodes) for at, entry in enumerate(entries))
    sources, sinks, rates = zip(*checked, strict=True)
    destinations, column = np.unique(sinks, return_inverse=True)
    demand = np.zeros((problem.num_nodes, len(destinations)))
    np.add.at(demand, (np.array(sources), column), rates)
    return Traffic(checked, destinations, demand)


def _flow(name: str, entry: object, num_nodes: int) -> Flow:
    parts = validate.sequence(name, entry, "a source, a destination and a rate")
    if len(parts) != 3:
        raise InvalidProblem(f"{name} must be (source, destination, rate), not {brief(entry)}")
    source = validate.integer(f"the source of {name}", parts[0], most=num_nodes - 1)
    destination = validate.integer(f"the destination of {name}", parts[1], most=num_nodes - 1)
    if source == destination:
        raise InvalidProblem(f"{name} goes from node {source} to itself")
    return Flow(source, destination, validate.number(f"the rate of {name}", parts[2], most=MAX_RATE))
