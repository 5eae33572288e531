"""The paper's two randomised policies, which try one cancellation per link in each slot."""

import numpy as np

from sicsched.backpressure.paper.shares import Shares
from sicsched.backpressure.paper.successive_approximation import approximate
from sicsched.backpressure.slot import Channel
from sicsched.core.budget import Budget
from sicsched.core.validate import Floats


class RandomCancellation:
    """RIC1 or RIC2: each link draws another, and Algorithm 1 finds the powers.

    The last slot's schedule stays if it scores higher under the new weights, or if the draw is infeasible.
    RIC1 draws nothing until it has a schedule, so its first slot is BPPC.

    Args:
        channel: The network.
        optional: Whether a link may also cancel nothing (RIC2), or must cancel the link drawn (RIC1).
        random: Where the draws come from.
    """

    def __init__(self, channel: Channel, optional: bool, random: np.random.Generator) -> None:
        self._channel, self._optional, self._random = channel, optional, random
        self._rates = np.zeros(channel.problem.num_links)

    def __call__(self, weights: Floats) -> Floats:
        """Return each link's rate in the next slot."""
        slot = self._channel.slot(weights)
        count = len(slot.links)
        if count == 0:
            return self._rates
        model, options = Shares(slot), np.eye(count, dtype=bool)
        if count > 1 and (self._optional or self._rates.any()):
            drawn = (
                options[(np.arange(count) + self._random.integers(1, count, count)) % count] & model.options
            )
            options = options | drawn if self._optional else drawn
        choice = approximate(model, options, Budget()) if options.any(axis=1).all() else None
        if choice is not None:
            rates = self._channel.rates(slot, choice)
            if weights @ rates >= weights @ self._rates:
                self._rates = rates
        return self._rates
