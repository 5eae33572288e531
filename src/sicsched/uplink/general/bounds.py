"""Bounds and proofs of infeasibility for any frame, at the cost of a sort (proofs/receiver_bounds.md)."""

import math
from bisect import bisect_left

import numpy as np

from sicsched.core.text import counted
from sicsched.core.validate import Floats
from sicsched.radio.units import LN2
from sicsched.uplink.classic import bounds as classic
from sicsched.uplink.general.model import TINY, Model, build_model, is_uniform
from sicsched.uplink.general.slot import FAIRNESS, LOWEST_SINR, THROUGHPUT, Receiver
from sicsched.uplink.problem import Uplink, describe_user

_MARGIN = 1 + 1e-8
"""Covers the rounding in running sums, where a comparison decides a proof."""


def refutation(frame: Uplink) -> str | None:
    """Return a proof, in words, that no schedule exists, or `None` if no cheap one is found."""
    return refute(frame, build_model(frame))


def quick_bound(frame: Uplink) -> float:
    """Return a value that no schedule of the frame can beat."""
    return model_bound(build_model(frame))


def refute(frame: Uplink, model: Model) -> str | None:
    """Do as `refutation` does, for a caller that has the model."""
    users, fewest, slots = frame.num_users, model.fewest, frame.slots or model.slots
    if fewest == 0:
        return None
    if fewest > slots:
        return f"each user needs {fewest:,} slots, but the frame has {slots:,}"
    if users * fewest > slots * model.capacity:
        return (
            f"{counted(users, 'user')} need {users * fewest:,} places, but there are only "
            f"{slots * model.capacity:,}: {counted(slots, 'slot')} of {counted(model.capacity, 'user')}"
        )
    if reason := _hopeless_user(frame, model):
        return reason
    if frame.slots is not None and (crowd := _Crowding(model).overflow(slots)):
        return f"the {crowd:,} weakest users have too little power to be decoded in {counted(slots, 'slot')}"
    return None


def model_bound(model: Model) -> float:
    """Do as `quick_bound` does, for a caller that has the model."""
    goal = model.demands.goal
    if goal == THROUGHPUT:
        return _throughput_bound(model)
    if goal == FAIRNESS:
        return _fairness_bound(model)
    return _sinr_bound(model) if goal == LOWEST_SINR else _slots_bound(model)


def _hopeless_user(frame: Uplink, model: Model) -> str | None:
    """Find a user that fails even with the receiver to itself."""
    if model.demands.goal == FAIRNESS:
        for user in np.flatnonzero((model.demands.weights > 0) & (model.peaks == 0))[:1].tolist():
            if cause := _why_silent(model, user):
                return f"proportional-fair needs a rate above 0, but {describe_user(frame, user)} {cause}"
    strength = _assured_snr(model)
    for user in np.flatnonzero(strength < model.demands.floors)[:1].tolist():
        where = f" in {model.fewest:,} slots" if model.fewest > 1 and len(model.snr) > 1 else ""
        return (
            f"{describe_user(frame, user)} cannot meet the floor of {model.demands.floors[user]:.6g}{where}: "
            f"even alone, its SINR is {strength[user]:.6g}"
        )
    return None


def _why_silent(model: Model, user: int) -> str | None:
    strongest, steps = model.snr[:, user].max(), model.receiver.steps
    if strongest == 0:
        return "has no power"
    if model.demands.backlogs[user] == 0:
        return "has nothing to send"
    return "is below the first step of the rate table" if len(steps) and strongest < steps[0] else None


def _assured_snr(model: Model) -> Floats:
    """Return each user's SNR in the worst of the best slots that it could take."""
    spare = max(len(model.snr) - model.fewest, 0)
    assured: Floats = np.partition(model.snr, spare, axis=0)[spare] if len(model.snr) > 1 else model.snr[0]
    return assured


def _shannon_factor(receiver: Receiver) -> float:
    """Return the most by which a rate exceeds ln(1 + SINR), as a ratio."""
    return float((receiver.rates / np.log1p(receiver.steps)).max()) if len(receiver.steps) else 1 / LN2


def _top_sum(model: Model, values: Floats) -> float:
    """Sum one value per transmission, over the best transmissions that the frame has places for."""
    order = np.argsort(-values)
    taken = np.minimum(np.cumsum(model.most[order]), model.slots * model.capacity)
    return float((values[order] * np.diff(taken, prepend=0)).sum())


def _sum_rate_bound(model: Model) -> float:
    """Bound the unweighted sum of all rates."""
    snr, slots, capacity = model.snr * (model.most > 0), model.slots, model.capacity
    if len(snr) == 1 and model.most.max() <= 1:
        falling = np.sort(snr[0])[::-1][: slots * capacity].copy()
        scratch = classic.scratch_for(len(falling))
        classic.sum_tails(falling, scratch.tail)
        nats = classic.throughput_bound(falling, slots, capacity, scratch)
    else:
        loudest = np.partition(snr, -capacity, axis=1)[:, -capacity:].sum(axis=1)
        nats = slots * min(np.log1p(loudest).mean(), math.log1p(_top_sum(model, snr.max(axis=0) / slots)))
    return min(_shannon_factor(model.receiver) * nats, _top_sum(model, model.peaks))


def _own_limits(model: Model) -> Floats:
    """Return the most rate that each user can have over the frame."""
    return np.minimum(model.peaks * model.most, model.demands.backlogs)


def _depth(ratio: Floats, residual: float) -> Floats:
    """Return ln((1 + x) / (1 + r x)) / (1 - r), for a ratio x and residual r.

    The depths of a slot's SINRs add up to at most the depth of its total power, whatever the order.
    """
    share = ratio / (1 + residual * ratio)
    return np.log1p((1 - residual) * share) / (1 - residual) if residual < 1 else share


def _depth_costs(model: Model) -> tuple[Floats, float]:
    """Return the least depth that a unit of rate costs each user, and the depth that all slots have."""
    receiver, strongest = model.receiver, model.snr.max(axis=0)
    if len(receiver.steps):
        by_step = np.minimum.accumulate(_depth(receiver.steps, receiver.residual) / receiver.rates)
        costs = by_step[np.maximum(np.searchsorted(receiver.steps, strongest, side="right") - 1, 0)]
    else:
        rates = np.maximum(model.peaks, TINY)
        costs = _depth(np.expm1(rates * LN2), receiver.residual) / rates
    mean_power = np.array([_top_sum(model, strongest / model.slots)])
    return costs, model.slots * float(_depth(mean_power, receiver.residual)[0]) * _MARGIN


def _throughput_bound(model: Model) -> float:
    best_places = _top_sum(model, model.demands.weights * model.peaks)
    return min(best_places, _layered_bound(model), _knapsack_bound(model))


def _layered_bound(model: Model) -> float:
    """Cut the weights into layers, and bound the sum rate of the users in each layer."""
    weights = model.demands.weights
    order = np.argsort(-weights)
    snr = (model.snr * (model.most > 0))[:, order]
    by_slot = np.log1p(np.cumsum(snr, axis=1)).mean(axis=0)
    spread = np.log1p(np.cumsum(snr.max(axis=0) * (model.most[order] / model.slots)))
    together = _shannon_factor(model.receiver) * model.slots * np.minimum(by_slot, spread)
    apart = np.cumsum(_own_limits(model)[order])
    sum_rates = np.minimum(np.minimum(together, apart), _sum_rate_bound(model))
    layers = weights[order] - np.append(weights[order][1:], 0)
    return float((layers * sum_rates).sum())


def _knapsack_bound(model: Model) -> float:
    """Spend the slots' depth on the users that give the most for it."""
    (costs, depth), weights, limits = _depth_costs(model), model.demands.weights, _own_limits(model)
    order = np.argsort(-weights / costs)
    last = order[np.cumsum((costs * limits)[order]) > depth][:1]
    price = float((weights[last] / costs[last]).sum())
    return price * depth + float((np.maximum(weights - price * costs, 0) * limits).sum())


def _fairness_bound(model: Model) -> float:
    counts = model.demands.weights > 0
    weights, limits = model.demands.weights[counts], _own_limits(model)[counts]
    if not counts.any() or limits.min() == 0:
        return -math.inf if counts.any() else 0.0
    costs, depth = _depth_costs(model)
    bound = min(
        _fair_shares(weights, limits, np.ones(len(weights)), _sum_rate_bound(model)),
        _fair_shares(weights, limits, costs[counts], depth),
    )
    if len(model.snr) == 1 and model.most.max() == 1 and is_uniform(weights):
        ideal = classic.fairness_bound(np.sort(model.snr[0, counts])[::-1].copy(), model.slots)
        gained = len(weights) * math.log(_shannon_factor(model.receiver) * LN2)
        bound = min(bound, weights[0] * (ideal + gained))
    return bound


def _fair_shares(weights: Floats, limits: Floats, costs: Floats, total: float) -> float:
    """Return the most utility that a total can buy: shares follow the weights, up to each user's limit."""
    unshared, wanted = math.fsum(weights * np.log(limits)), limits * costs
    if wanted.sum() <= total:
        return unshared
    with np.errstate(over="ignore", divide="ignore", invalid="ignore"):
        order = np.argsort(wanted / weights)
        satisfied = np.append(0, np.cumsum(wanted[order])[:-1])
        level = ((total - satisfied) / np.cumsum(weights[order][::-1])[::-1]).max()
        shares = np.minimum(wanted, weights * level)
        shared = float((weights * np.log(shares / costs)).sum() + (total - shares.sum()) / level)
    return min(unshared, shared) if math.isfinite(shared) else unshared


def _sinr_bound(model: Model) -> float:
    bound = min(float(_assured_snr(model).min()), _Crowding(model).common_sinr(model.slots))
    if len(model.snr) == 1:
        falling = np.sort(model.snr[0])[::-1].copy()
        tail = np.empty(len(falling) + 1)
        classic.sum_tails(falling, tail)
        bound = min(bound, classic.sinr_bound(falling, model.slots, tail))
    return bound


def _slots_bound(model: Model) -> float:
    crowding = _Crowding(model)
    least = max(model.fewest, -(-len(model.most) * model.fewest // model.capacity))
    return float(bisect_left(range(model.slots), True, lo=least, key=lambda k: not crowding.overflow(k)))


class _Crowding:
    """The depth that the weakest users need and have among themselves, for every number of them."""

    def __init__(self, model: Model) -> None:
        strongest = model.snr.max(axis=0)
        order = np.argsort(strongest)
        self._residual, self._fewest = model.receiver.residual, model.fewest
        self._power = np.append(0, np.cumsum(strongest[order]))
        self._needed = np.cumsum(_depth(model.demands.floors[order], self._residual))

    def overflow(self, slots: int) -> int:
        """Return the least number of weakest users that cannot meet their floors, or 0."""
        short = self._needed > self._available(slots)
        return int(short.argmax()) + 1 if short.any() else 0

    def common_sinr(self, slots: int) -> float:
        """Bound the SINR that all can have at once."""
        counts = np.arange(1, len(self._power))
        fullest = np.minimum(-(-counts * self._fewest // slots), counts)
        packed = (
            _depth(self._power[counts] - self._power[counts - fullest], self._residual) * _MARGIN / fullest
        )
        depth, kept = float(min((self._available(slots) / counts).min(), packed.min())), self._residual
        share = math.expm1((1 - kept) * depth) / (1 - kept) if kept < 1 else depth
        return share / (1 - kept * share) if kept * share < 1 else math.inf

    def _available(self, slots: int) -> Floats:
        turns = slots / self._fewest
        return turns * _depth(self._power[1:] / turns, self._residual) * _MARGIN
