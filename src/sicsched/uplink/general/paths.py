"""The slots' side of the relaxation where columns are long: a slot is a path through levels of power.

Read a slot from its last user to its first. The power on the air starts at the noise plus the residual of
all signals, and each user adds the part of its signal that is cancelled. Rounded down to a grid, that power
is the state of a longest path with one arc per user, which gains at least as much as the slot
(proofs/receiver_bounds.md). A path may repeat a user and start at any level; multipliers of its own make both
unprofitable on average.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sicsched.core.budget import Budget
from sicsched.core.jit import kernel
from sicsched.core.validate import Floats, Ints
from sicsched.uplink.general.model import Model, rates_at, typical_worth
from sicsched.uplink.general.pricing import NEGLIGIBLE, Prices, SlotSide, Trade, odds_of
from sicsched.uplink.general.slot import FAIRNESS, FLOORS_ONLY

_MOST_ARCS = 3e6
"""Over all channels and all positions in a slot."""
_ARCS_PER_CHANNEL = 1.5e6
_FEWEST_LEVELS, _MOST_LEVELS = 48, 1_500
_KNOTS = 12
_ROUNDING = 1e-12


class _Paths(NamedTuple):
    """The arcs, as channels x users x levels, and work space, as users still allowed x levels.

    Attributes:
        worth: What the user is worth there; its rate, where slots are coupled.
        head: The level that it leads to.
        reach: Per user, the levels at which it gains enough to matter.
        value: The most that the rest of a path gains.
        mass: The sum of the odds of the options at a state.
        flow: How many slots pass through a state.
    """

    worth: Floats
    head: NDArray[np.int16]
    reach: Ints
    value: Floats
    mass: Floats
    flow: Floats


def lay_paths(model: Model, budget: Budget) -> "SlotPaths | None":
    """Return the slots' side on the finest affordable grid, unless that is too coarse or time is up."""
    arcs = min(_MOST_ARCS / len(model.snr), _ARCS_PER_CHANNEL)
    levels = min(int(arcs / (model.capacity * len(model.most))), _MOST_LEVELS)
    return None if levels < _FEWEST_LEVELS or budget.expired else SlotPaths(model, levels)


class SlotPaths(SlotSide):
    """The slots' side, from above.

    Each of its own multipliers is the root of a price: the slopes of the reward for a starting level, then a
    toll per channel and user against repeats.
    """

    cooling = ((0.15,), (0.04,), (0.01,), (2.5e-3,))
    offers_soles = False

    def __init__(self, model: Model, levels: int) -> None:
        (channels, users), residual = model.snr.shape, model.receiver.residual
        loudest = np.sort(model.snr, axis=1)[:, -model.capacity :].sum(axis=1).max()
        self._model, self._unit, self._copies = model, typical_worth(model), model.slots / channels
        self._grid = np.geomspace(1, 2 + loudest, levels)
        self._closing = self._level(1 + residual * (self._grid - 1))
        knots = np.linspace(0, self._closing[-1] + 1, _KNOTS + 1 if residual else 1)
        self._ramps = np.clip((np.arange(levels)[:, None] - knots[:-1]) / np.diff(knots), 0, 1)
        self._tolled = channels > 1 and model.most.max() > 1
        self.start = np.append(np.full(len(knots) - 1, 0.4), np.full(model.snr.size * self._tolled, 0.05))
        arcs, states = (channels, users, levels), (3, model.capacity + 1, levels)
        self._paths = _Paths(
            np.empty(arcs), np.empty(arcs, np.int16), np.empty(users, np.int64), *np.empty(states)
        )
        for channel, snr in enumerate(model.snr[:, :, None]):
            interference = np.maximum(self._grid - residual * snr, 1)
            self._paths.head[channel] = self._level(interference + snr)
            self._paths.worth[channel] = _arc_worth(model, snr / interference * (1 + _ROUNDING))

    def price(self, prices: Prices, own: Floats, temperature: float, trade: Trade) -> tuple[float, Floats]:
        """Return what all slots gain and the gradient in `own`, and add their choices to `trade`."""
        model, knots = self._model, self._ramps.shape[1]
        reward = self._ramps @ (self._unit * own[:knots] ** 2)
        tolls = (
            self._unit * own[knots:].reshape(model.snr.shape) ** 2
            if self._tolled
            else np.zeros_like(model.snr)
        )
        scales = prices.rate_prices if model.coupled else np.ones(len(model.most))
        starting = reward[: self._closing[-1] + 2].copy()
        uses, (began, ended) = np.zeros_like(model.snr), np.zeros((2, len(reward)))
        gain = _price_paths(
            self._paths,
            prices.charges + tolls,
            scales,
            starting,
            reward[self._closing],
            temperature,
            uses,
            trade.rates,
            began,
            ended,
        )
        trade.transmissions[:] += self._copies * uses.sum(axis=0)
        trade.rates[:] *= self._copies
        slopes = self._copies * (began - np.bincount(self._closing, ended, len(reward))) @ self._ramps
        gradient = np.append(slopes, 1 - uses) if self._tolled else slopes
        return self._copies * gain + float(tolls.sum()), 2 * own * gradient

    def _level(self, power: Floats) -> Ints:
        return np.maximum(np.searchsorted(self._grid, power * (1 - _ROUNDING), side="right") - 1, 0)


def _arc_worth(model: Model, sinr: Floats) -> Floats:
    """Return the worth of each user (rows) at some SINRs, or minus infinity below its floor."""
    demands, weights = model.demands, model.demands.weights[:, None]
    if demands.goal == FLOORS_ONLY:
        worth = np.zeros_like(sinr)
    else:
        worth = np.minimum(rates_at(model.receiver, sinr), demands.backlogs[:, None])
        if not model.coupled and demands.goal == FAIRNESS:
            with np.errstate(divide="ignore"):
                worth = np.log(np.where(weights > 0, worth, 1))
        worth = worth if model.coupled else weights * worth
    return np.where(sinr >= demands.floors[:, None], worth, -math.inf)


@kernel(allocates=False)
def _price_paths(
    paths: _Paths,
    charges: Floats,
    scales: Floats,
    starting: Floats,
    ending: Floats,
    temperature: float,
    uses: Floats,
    rates: Floats,
    began: Floats,
    ended: Floats,
) -> float:
    """Return the gain of one slot of each channel, and write out where their paths go."""
    total, top = 0.0, len(paths.value) - 1
    for channel in range(len(charges)):
        _value_states(paths, channel, charges[channel], scales, ending, temperature)
        best, mass = -math.inf, 0.0
        for level in range(len(starting)):
            best = max(best, starting[level] + paths.value[top, level])
        total += best
        if temperature == 0:
            continue
        for level in range(len(ending)):
            gain = starting[level] + paths.value[top, level] if level < len(starting) else -math.inf
            paths.flow[top, level] = odds_of(gain - best, temperature)
            mass += paths.flow[top, level]
        total += temperature * math.log(mass)
        for level in range(len(starting)):
            paths.flow[top, level] /= mass
            began[level] += paths.flow[top, level]
        _follow(paths, channel, charges[channel], scales, ending, temperature, uses[channel], rates, ended)
    return total


@kernel(allocates=False)
def _value_states(
    paths: _Paths, channel: int, charges: Floats, scales: Floats, ending: Floats, temperature: float
) -> None:
    """Fill `paths.value`. An arc that loses is never needed, and its gain only falls with the level."""
    worth, head, value = paths.worth[channel], paths.head[channel], paths.value
    for user in range(len(charges)):
        reach, least = 0, charges[user] - NEGLIGIBLE * temperature
        while reach < len(ending) and scales[user] * worth[user, reach] >= least:
            reach += 1
        paths.reach[user] = reach
    for left in range(len(value)):
        here, rest, mass = value[left], value[max(left - 1, 0)], paths.mass[left]
        for level in range(len(ending)):
            here[level] = -ending[level]
        if left == 0:
            continue
        for user in range(len(charges)):
            scale, charge, gains, heads = scales[user], charges[user], worth[user], head[user]
            for level in range(paths.reach[user]):
                here[level] = max(here[level], scale * gains[level] - charge + rest[heads[level]])
        if temperature == 0:
            continue
        for level in range(len(ending)):
            mass[level] = odds_of(-ending[level] - here[level], temperature)
        for user in range(len(charges)):
            scale, charge, gains, heads = scales[user], charges[user], worth[user], head[user]
            for level in range(paths.reach[user]):
                mass[level] += odds_of(
                    scale * gains[level] - charge + rest[heads[level]] - here[level], temperature
                )
        for level in range(len(ending)):
            here[level] += temperature * math.log(mass[level])


@kernel(allocates=False)
def _follow(
    paths: _Paths,
    channel: int,
    charges: Floats,
    scales: Floats,
    ending: Floats,
    temperature: float,
    uses: Floats,
    rates: Floats,
    ended: Floats,
) -> None:
    """Spread the flow at the top of `paths.flow` over the arcs."""
    worth, head, value, flow = paths.worth[channel], paths.head[channel], paths.value, paths.flow
    for left in range(len(value) - 1, -1, -1):
        for level in range(len(ending)):
            ended[level] += flow[left, level] * odds_of(-ending[level] - value[left, level], temperature)
            if left > 0:
                flow[left - 1, level] = 0.0
        for user in range(len(charges) if left > 0 else 0):
            for level in range(paths.reach[user]):
                if flow[left, level] > 1e-9:
                    gain = (
                        scales[user] * worth[user, level] - charges[user] + value[left - 1, head[user, level]]
                    )
                    share = flow[left, level] * odds_of(gain - value[left, level], temperature)
                    flow[left - 1, head[user, level]] += share
                    uses[user] += share
                    rates[user] += share * worth[user, level]
