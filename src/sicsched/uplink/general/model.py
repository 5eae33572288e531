"""A frame of any kind as plain arrays, and the facts about its fields that the methods turn on."""

import math
from typing import NamedTuple

import numpy as np

from sicsched.core.jit import kernel
from sicsched.core.sorting import sort_falling
from sicsched.core.validate import Floats, Ints
from sicsched.radio.units import FLOOR_SLACK, LN2
from sicsched.uplink.general.order import Scratch, best_order
from sicsched.uplink.general.slot import (
    FAIRNESS,
    FLOORS_ONLY,
    LOWEST_SINR,
    THROUGHPUT,
    Demands,
    Receiver,
    build_receiver,
    slot_worth,
)
from sicsched.uplink.problem import Uplink, slot_capacity

TINY = 1e-300
"""Stands in for "just above zero"."""

_ANY_SIGNAL = math.ulp(0.0)

_GOALS = {
    "throughput": THROUGHPUT,
    "proportional-fair": FAIRNESS,
    "max-min-sinr": LOWEST_SINR,
    "min-slots": FLOORS_ONLY,
}


class Model(NamedTuple):
    """A frame, less the choices that cannot help, so that its optimum is the frame's.

    Attributes:
        snr: Channels x users. There is one channel if all slots are alike, else one per slot.
        receiver: How signals are cancelled and turned into rates.
        demands: The users' weights, floors and backlogs.
        keys: Channels x users, falling along the best decode order; empty if no fixed order is best.
        peaks: Each user's highest rate in one slot, up to its backlog.
        slots: How many slots can be of use.
        capacity: The most users in a slot.
        fewest: The fewest slots of any user.
        most: The most slots that each user can put to use.
        coupled: Whether a slot's worth depends on the other slots.
    """

    snr: Floats
    receiver: Receiver
    demands: Demands
    keys: Floats
    peaks: Floats
    slots: int
    capacity: int
    fewest: int
    most: Ints
    coupled: bool


def counts_rates(frame: Uplink) -> bool:
    """Say whether the objective depends on rates, and so on weights and backlogs."""
    return frame.objective in ("throughput", "proportional-fair")


def num_channels(frame: Uplink) -> int:
    """Return 1 if all slots are alike, else their number."""
    return frame.powers.size // frame.num_users


def most_slots(frame: Uplink) -> int:
    """Return the most slots that can help a user: an extra one never raises an SINR."""
    fewest, most = frame.slots_per_user
    return min(most, frame.slots or most) if counts_rates(frame) else fewest


def useful_slots(frame: Uplink) -> int:
    """Return how many slots a method has to look at."""
    enough = frame.num_users * most_slots(frame)
    return num_channels(frame) if num_channels(frame) > 1 else min(frame.slots or enough, enough)


def is_coupled(frame: Uplink) -> bool:
    """Say whether a backlog or a logarithm applies to a rate summed over several slots."""
    nonlinear = frame.objective == "proportional-fair" or frame.backlog is not None
    return counts_rates(frame) and nonlinear and most_slots(frame) > 1


def has_independent_slots(frame: Uplink) -> bool:
    """Say whether what is best in one slot does not depend on the others."""
    fewest, slots = frame.slots_per_user[0], frame.slots
    return fewest == 0 and most_slots(frame) == slots and not is_coupled(frame)


def is_uniform(values: Floats | float | None) -> bool:
    """Say whether a field is the same for all users."""
    return not isinstance(values, np.ndarray) or bool(np.ptp(values) == 0)


def has_known_order(frame: Uplink) -> bool:
    """Say whether sorting gives the best decode order of every slot (proofs/subset_dp.md)."""
    if not counts_rates(frame):
        return frame.minimises or is_uniform(frame.min_sinr)
    if frame.residual > 0 or frame.rate_table is not None or frame.backlog is not None:
        return False
    if frame.objective == "throughput":
        return is_uniform(frame.weights) or frame.min_sinr is None
    return is_uniform(frame.weights) and is_uniform(frame.min_sinr) and most_slots(frame) == 1


def build_model(frame: Uplink) -> Model:
    """Convert a frame, in O(its size)."""
    users, (fewest, _) = frame.num_users, frame.slots_per_user
    snr = np.ascontiguousarray(frame.snr.reshape(users, -1).T)
    receiver = build_receiver(frame.residual, frame.rate_table)
    weights, backlogs = _per_user(frame.weights, 1, users), _per_user(frame.backlog, math.inf, users)
    floors = _per_user(frame.min_sinr, 0, users) * FLOOR_SLACK
    if fewest == 0 or (frame.objective == "proportional-fair" and fewest == 1):
        # A transmission that carries nothing can be dropped here, or else makes the schedule invalid.
        carries = receiver.steps[0] if len(receiver.steps) else _ANY_SIGNAL
        floors = np.where(weights > 0, np.maximum(floors, carries), floors)
    strongest = snr.max(axis=0)
    peaks = np.minimum(rates_at(receiver, strongest) * (strongest >= floors), backlogs)
    most = np.where((peaks > 0) & (weights > 0), most_slots(frame), fewest)
    floors[most == 0] = math.inf
    demands = Demands(_GOALS[frame.objective], weights, floors, backlogs, np.zeros(users), math.inf)
    keys = _order_keys(frame, snr, receiver, demands)
    slots, capacity = useful_slots(frame), slot_capacity(frame)
    return Model(snr, receiver, demands, keys, peaks, slots, capacity, fewest, most, is_coupled(frame))


def floors_only(model: Model, *, sinr: float = 0.0, slots: int | None = None) -> Model:
    """Return the question whether all floors can be met, once raised to `sinr`, in so many slots."""
    floors = np.maximum(model.demands.floors, sinr)
    return model._replace(
        demands=model.demands._replace(goal=FLOORS_ONLY, floors=floors),
        keys=tolerances(model.snr, model.receiver, floors),
        slots=slots or model.slots,
        most=np.full_like(model.most, model.fewest),
        coupled=False,
    )


def typical_worth(model: Model) -> float:
    """Return about what a transmission is worth, as the unit of temperatures and prices."""
    demands = model.demands
    if demands.goal == THROUGHPUT:
        alone = np.sort(demands.weights * model.peaks)[-model.slots * model.capacity :]
        return float(alone.mean()) / math.sqrt(min(model.capacity, max(len(alone) / model.slots, 1))) or 1.0
    return (float(demands.weights.mean()) or 1.0) if demands.goal == FAIRNESS else 1.0


def rates_at(receiver: Receiver, sinr: Floats) -> Floats:
    """Return the rate at each SINR of an array."""
    if len(receiver.steps) == 0:
        return np.log1p(sinr) / LN2
    return np.append(0.0, receiver.rates)[np.searchsorted(receiver.steps, sinr, side="right")]


def tolerances(snr: Floats, receiver: Receiver, floors: Floats) -> Floats:
    """Return the most power that may be on the air when each signal is decoded.

    That power only falls during a slot, so the most tolerant first meets the floors if any order does.
    """
    if is_uniform(floors):
        return snr
    with np.errstate(over="ignore"):
        return snr + snr / np.maximum(floors, receiver.steps[0] if len(receiver.steps) else _ANY_SIGNAL)


@kernel(allocates=False, inline=True)
def channel_of(model: Model, slot: int) -> int:
    """Return a slot's row of `snr`."""
    return min(slot, len(model.snr) - 1)


@kernel(allocates=False, inline=True)
def arrange(model: Model, channel: int, members: Ints, scratch: Scratch) -> float:
    """Do as `best_order` does, but by sorting where that is known to be best."""
    if len(model.keys) == 0:
        return best_order(members, model.snr[channel], model.receiver, model.demands, scratch)
    sort_falling(members, model.keys[channel])
    return slot_worth(members, model.snr[channel], model.receiver, model.demands, scratch.sinr)


def _per_user(values: Floats | float | None, default: float, users: int) -> Floats:
    return np.full(users, default if values is None else values, dtype=float)


def _order_keys(frame: Uplink, snr: Floats, receiver: Receiver, demands: Demands) -> Floats:
    if not has_known_order(frame):
        return np.empty((0, 0))
    if counts_rates(frame) and not is_uniform(frame.weights):
        return np.tile(-demands.weights, (len(snr), 1))
    return snr if is_uniform(frame.min_sinr) else tolerances(snr, receiver, demands.floors)
