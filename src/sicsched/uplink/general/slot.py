"""One slot at a real receiver: what each user gets in a given decode order, and what that is worth.

A slot is `members`, user indices in decode order, beside `snr`, which has every user's power over the noise.
No kernel here allocates, and every array is contiguous and writable.
"""

import math
from typing import NamedTuple

import numpy as np

from sicsched.core.jit import kernel
from sicsched.core.validate import Floats, Ints
from sicsched.radio.rate_table import RateTable
from sicsched.radio.units import LN2

THROUGHPUT, FAIRNESS, LOWEST_SINR, FLOORS_ONLY = range(4)
"""The goals. Each user is worth weight x rate, weight x ln rate, its SINR (the lowest counts), or nothing."""


class Receiver(NamedTuple):
    """How signals are cancelled and turned into rates.

    Attributes:
        residual: The share of a decoded signal that stays.
        steps: The least SINR for each step of the rate table; empty for Shannon's rate.
        rates: Each step's rate.
    """

    residual: float
    steps: Floats
    rates: Floats


class Demands(NamedTuple):
    """What the users want of a slot. The arrays have one entry per user.

    Attributes:
        goal: `THROUGHPUT`, `FAIRNESS`, `LOWEST_SINR` or `FLOORS_ONLY`.
        weights: What a rate is worth.
        floors: The least SINR allowed, with the slack for rounding applied; 0 for none.
        backlogs: The most that a user's rate counts for; infinite for no limit.
        held: The rate that a user already has from other slots.
        penalty: The price of a unit of `shortfall`; infinite to forbid it.
    """

    goal: int
    weights: Floats
    floors: Floats
    backlogs: Floats
    held: Floats
    penalty: float


def build_receiver(residual: float, table: RateTable | None) -> Receiver:
    """Return a receiver in the form that kernels take."""
    if table is None:
        return Receiver(float(residual), np.empty(0), np.empty(0))
    return Receiver(float(residual), table.floors.copy(), np.array(table.rate, dtype=float))


@kernel(allocates=False, inline=True)
def rate_at(receiver: Receiver, sinr: float) -> float:
    """Return the rate of one transmission."""
    steps = receiver.steps
    if len(steps) == 0:
        return math.log1p(sinr) / LN2
    reached = 0
    for step in range(len(steps)):  # This vectorises, and beats bisection, whose branches are unpredictable.
        reached += sinr >= steps[step]
    return float(receiver.rates[reached - 1]) if reached > 0 else 0.0


@kernel(allocates=False, inline=True)
def is_decoded(receiver: Receiver, sinr: float) -> bool:
    """Say whether a signal is decoded, and so cancelled."""
    return len(receiver.steps) == 0 or bool(sinr >= receiver.steps[0])


@kernel(allocates=False, inline=True)
def left_behind(receiver: Receiver, signal: float, sinr: float) -> float:
    """Return what a signal adds to the interference on the users after it."""
    return receiver.residual * signal if is_decoded(receiver, sinr) else signal


@kernel(allocates=False, inline=True)
def sum_later(members: Ints, snr: Floats, later: Floats) -> None:
    """Write the sum of the powers after each position into `later`."""
    undecoded = 0.0
    for at in range(len(members) - 1, -1, -1):
        later[at] = undecoded
        undecoded += snr[members[at]]


@kernel(allocates=False)
def decode(members: Ints, snr: Floats, receiver: Receiver, sinr: Floats) -> None:
    """Write the SINR at each position of a slot into `sinr`."""
    sum_later(members, snr, sinr)
    earlier = 0.0
    for at in range(len(members)):
        signal = snr[members[at]]
        sinr[at] = signal / (1 + sinr[at] + earlier)
        earlier += left_behind(receiver, signal, sinr[at])


@kernel(allocates=False, inline=True)
def utility(demands: Demands, user: int, rate: float) -> float:
    """Return what a user's rate over the whole frame is worth."""
    weight, counted = float(demands.weights[user]), min(rate, float(demands.backlogs[user]))
    if demands.goal == THROUGHPUT:
        return weight * counted
    return weight * math.log(counted) if demands.goal == FAIRNESS and weight > 0 else 0.0


@kernel(allocates=False, inline=True)
def shortfall(demands: Demands, user: int, sinr: float) -> float:
    """Return how badly a transmission misses its floor: 0 if it meets it, else from 0.05 to 1.05."""
    floor = float(demands.floors[user])
    return 0.0 if sinr >= floor else 1.05 - sinr / floor


@kernel(allocates=False, inline=True)
def worth(receiver: Receiver, demands: Demands, user: int, sinr: float) -> float:
    """Return what a transmission is worth with the rate that its user holds, which rises with the SINR."""
    if demands.goal == LOWEST_SINR:
        value = sinr
    elif demands.goal == FLOORS_ONLY:
        value = 0.0
    else:
        value = utility(demands, user, demands.held[user] + rate_at(receiver, sinr))
    missed = shortfall(demands, user, sinr)
    return value - demands.penalty * missed if missed > 0 else value


@kernel(allocates=False, inline=True)
def nothing(goal: int) -> float:
    """Return the worth of an empty slot."""
    return math.inf if goal == LOWEST_SINR else 0.0


@kernel(allocates=False, inline=True)
def join(goal: int, first: float, second: float) -> float:
    """Return the worth of two parts of a schedule together."""
    return min(first, second) if goal == LOWEST_SINR else first + second


@kernel(allocates=False)
def slot_worth(members: Ints, snr: Floats, receiver: Receiver, demands: Demands, sinr: Floats) -> float:
    """Return the worth of a slot in the order given, and leave its SINRs in `sinr`."""
    decode(members, snr, receiver, sinr)
    total = nothing(demands.goal)
    for at in range(len(members)):
        total = join(demands.goal, total, worth(receiver, demands, members[at], sinr[at]))
    return total
