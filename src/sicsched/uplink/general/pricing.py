"""The two sides of the relaxation: at given prices, the best that each user and each slot can do alone.

A slot pays `charges[u]` for a transmission of user u, and where slots are coupled earns `rate_prices[u]` per
unit of its rate. The user gets the first and pays the second. A maximum over options is smoothed to
t ln(sum of exp(option / t)), which is never less; a temperature t of 0 gives the maximum itself.
"""

import math
from typing import NamedTuple

import numpy as np

from sicsched.core.jit import kernel
from sicsched.core.validate import Floats
from sicsched.uplink.general.columns import Columns
from sicsched.uplink.general.model import Model
from sicsched.uplink.general.slot import FAIRNESS, utility

NEGLIGIBLE = 14.0
"""An option this many temperatures below the best is left out of a smoothed maximum."""


class Prices(NamedTuple):
    """Per user, the price of a transmission and that of a unit of rate."""

    charges: Floats
    rate_prices: Floats


class Trade(NamedTuple):
    """Per user, the transmissions and the rate that one side chooses, on average over its options."""

    transmissions: Floats
    rates: Floats


@kernel(allocates=False, inline=True)
def user_option(model: Model, prices: Prices, user: int, held: float, more: int) -> tuple[float, float]:
    """Return the most that a user gains who takes `more` slots on top of a rate, and the rate it then buys."""
    income = float(prices.charges[user] * more)
    if not model.coupled:
        return income, 0.0
    demands, price = model.demands, prices.rate_prices[user]
    bought = min(more * model.peaks[user], demands.backlogs[user] - held)
    if demands.goal == FAIRNESS and price > 0:
        bought = min(bought, demands.weights[user] / price - held)
    bought = max(bought, 0.0)
    return income + utility(demands, user, held + bought) - price * bought, bought


@kernel(allocates=False)
def price_users(model: Model, prices: Prices, temperature: float, trade: Trade) -> float:
    """Return what all users gain, and write their choices into `trade`."""
    total, held = 0.0, 0.0
    for user in range(len(model.most)):
        best = -math.inf
        for count in range(model.fewest, model.most[user] + 1):
            best = max(best, user_option(model, prices, user, held, count)[0])
        total += best
        if temperature > 0:
            mass = transmissions = rate = 0.0
            for count in range(model.fewest, model.most[user] + 1):
                gain, bought = user_option(model, prices, user, held, count)
                odds = math.exp((gain - best) / temperature)
                mass, transmissions, rate = mass + odds, transmissions + odds * count, rate + odds * bought
            trade.transmissions[user], trade.rates[user] = transmissions / mass, rate / mass
            total += temperature * math.log(mass)
    return total


class ListedSlots:
    """The slots' side, exactly, from the list of all columns.

    Attributes:
        columns: That list.
        gains: What each column gains at the last prices.
        start: The starting values of this side's own multipliers, of which it has none.
    """

    def __init__(self, model: Model, columns: Columns) -> None:
        self.columns = columns
        self.gains = np.empty(len(columns.sizes))
        self.start = np.empty(0)
        self._copies = model.slots / len(model.snr)

    def price(self, prices: Prices, own: Floats, temperature: float, trade: Trade) -> tuple[float, Floats]:
        """Return what all slots gain and the gradient in `own`, and add their choices to `trade`."""
        return _price_columns(self.columns, prices, self._copies, temperature, self.gains, trade), own


@kernel(allocates=False)
def _price_columns(
    columns: Columns, prices: Prices, copies: float, temperature: float, gains: Floats, trade: Trade
) -> float:
    total, coupled = 0.0, len(columns.rates) > 0
    for channel in range(len(columns.starts) - 1):
        span = range(columns.starts[channel], columns.starts[channel + 1])
        best = -math.inf
        for column in span:
            gain = columns.worth[column]
            for at in range(columns.sizes[column]):
                user = columns.members[column, at]
                gain -= prices.charges[user]
                gain += prices.rate_prices[user] * columns.rates[column, at] if coupled else 0
            gains[column], best = gain, max(best, gain)
        total += copies * best
        if temperature == 0:
            continue
        least, mass = best - NEGLIGIBLE * temperature, 0.0
        for column in span:
            gains[column] = math.exp((gains[column] - best) / temperature) if gains[column] >= least else 0
            mass += gains[column]
        total += copies * temperature * math.log(mass)
        for column in span:
            share = gains[column] * (copies / mass)
            for at in range(columns.sizes[column] if share > 0 else 0):
                user = columns.members[column, at]
                trade.transmissions[user] += share
                trade.rates[user] += share * columns.rates[column, at] if coupled else 0
    return total
