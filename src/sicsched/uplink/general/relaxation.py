"""The Lagrangian bound: put prices on what ties slots to users, and let each side do its best alone.

Any prices give a bound (proofs/receiver_bounds.md). The best ones give that of the linear programme over all
fillings of a slot; they are approached by descent on a smoothed bound, at falling temperatures.
"""

import math
from itertools import islice

import numpy as np

from sicsched.core.budget import Budget
from sicsched.core.validate import Floats
from sicsched.uplink.general import levels, local_search
from sicsched.uplink.general.columns import column_count, list_columns, listing_work
from sicsched.uplink.general.descent import descend
from sicsched.uplink.general.incumbent import Incumbent
from sicsched.uplink.general.model import TINY, Model, counts_rates, floors_only, typical_worth
from sicsched.uplink.general.paths import SlotPaths, level_count
from sicsched.uplink.general.pricing import ListedSlots, Prices, Trade, price_users
from sicsched.uplink.general.slot import FAIRNESS, FLOORS_ONLY

_MOST_COLUMNS = 400_000
_MOST_LISTING = 2e7
_MOST_OPTIONS = 1e6
_TEMPERATURES = (0.15, 0.04, 0.01, 0.0025, 0.0006, 0.00015)
_STEPS = 25
_ROUNDING = 1e-13


class Relaxation:
    """The bound of one model as a function of prices, and the lowest found.

    Attributes:
        bound: No schedule is worth more. Where only floors count, below 0 means that there is none.
        prices: The prices that gave it.
    """

    def __init__(self, model: Model, slots: ListedSlots | SlotPaths) -> None:
        self._model, self._slots, self._unit = model, slots, typical_worth(model)
        users, weights = len(model.most), model.demands.weights
        if model.demands.goal == FAIRNESS:
            charges = weights * np.log(np.maximum(model.peaks, TINY) / math.e)
        else:
            charges = weights * model.peaks * (0 if model.demands.goal == FLOORS_ONLY else 0.3)
        start = np.zeros(2 * users) if model.coupled else charges / self._unit
        self._point, self._own = np.append(start, slots.start), len(start)
        self.bound, self.prices = math.inf, self._prices(self._point)[0]

    def lower(self, enough: float, budget: Budget) -> None:
        """Lower the bound until it is below `enough`, or the prices have settled."""
        stages = len(_TEMPERATURES) if isinstance(self._slots, ListedSlots) else 4
        for temperature in _TEMPERATURES[: 2 if self._model.demands.goal == FLOORS_ONLY else stages]:
            if self.bound < enough or budget.expired:
                return
            steps = descend(lambda point, t=temperature: self._smoothed(point, t), self._point, temperature)  # type: ignore[misc]
            for self._point in islice(steps, _STEPS):
                if budget.expired:
                    break
            self.note_bound()

    def _prices(self, point: Floats) -> tuple[Prices, Floats]:
        """Return the prices at a point, and the slopes of those of rate, which stay where they are valid."""
        model, users = self._model, len(self._model.most)
        charges, weights = self._unit * point[:users], model.demands.weights
        if not model.coupled:
            return Prices(charges, np.zeros(users)), np.empty(0)
        odds = np.exp(np.clip(point[users : 2 * users], -40, 40))
        if model.demands.goal == FAIRNESS:
            rate_prices = weights / np.where(model.peaks > 0, model.peaks, 1) * odds
            return Prices(charges, rate_prices), rate_prices
        return Prices(charges, weights * (odds / (1 + odds))), weights * (odds / (1 + odds) ** 2)

    def _smoothed(self, point: Floats, temperature: float) -> tuple[float, Floats]:
        """Return the smoothed bound and its gradient, in units of a typical transmission."""
        (prices, slopes), unit = self._prices(point), self._unit
        wanted, offered = (Trade(*np.zeros((2, len(prices.charges)))) for _ in range(2))
        users = price_users(self._model, prices, temperature * unit, wanted)
        slots, own = self._slots.price(prices, point[self._own :], temperature * unit, offered)
        by_rate = slopes / unit * (offered.rates - wanted.rates) if self._model.coupled else slopes
        return (users + slots) / unit, np.concatenate(
            [wanted.transmissions - offered.transmissions, by_rate, own]
        )

    def note_bound(self) -> None:
        """Work out the bound at the present prices, without smoothing, and keep it if it is the lowest."""
        point, model = self._point, self._model
        prices = self._prices(point)[0]
        unused = Trade(*np.zeros((2, len(prices.charges))))
        users = price_users(model, prices, 0.0, unused)
        slots = self._slots.price(prices, point[self._own :], 0.0, unused)[0]
        bound = (
            users + slots + _ROUNDING * (abs(users) + abs(slots) + float(np.abs(prices.charges) @ model.most))
        )
        if bound < self.bound:
            self.bound, self.prices = bound, prices


def improve(incumbent: Incumbent, budget: Budget) -> None:
    """Tighten an incumbent's bound, or prove that the floors cannot be met, within a fixed amount of work."""
    if incumbent.schedule is None and _bound(incumbent, floors_only(incumbent.model), 0, budget) < 0:
        incumbent.prove(local_search.NAME)
    elif counts_rates(incumbent.frame):
        incumbent.tighten(_bound(incumbent, incumbent.model, incumbent.target, budget))
    elif incumbent.schedule is not None:
        open_up_to, precision = incumbent.value, max(budget.gap, 0.01)
        while level := levels.halfway(incumbent, open_up_to, levels.out_of_reach(incumbent), precision):
            bound = _bound(incumbent, levels.question(incumbent, level), 0, budget)
            if bound == math.inf:
                return
            if bound < 0:
                levels.rule_out(incumbent, level)
            else:
                open_up_to = level


def warm_up(model: Model) -> None:
    """Compile the kernels that only large frames reach."""
    paths = SlotPaths(model, 1.0)
    paths.lay_arcs(Budget())
    Relaxation(model, paths).note_bound()


def _bound(incumbent: Incumbent, model: Model, enough: float, budget: Budget) -> float:
    """Return the relaxation's bound; infinite if the frame is too large for it, or time runs out."""
    slots: ListedSlots | SlotPaths | None = None
    if budget.expired or (model.most - model.fewest).sum() > _MOST_OPTIONS:
        return math.inf
    if column_count(incumbent.frame) <= _MOST_COLUMNS and listing_work(incumbent.frame) <= _MOST_LISTING:
        columns = list_columns(model, budget)
        slots = ListedSlots(model, columns) if columns else None
    elif level_count(model):
        paths = SlotPaths(model, typical_worth(model))
        slots = paths if paths.lay_arcs(budget) else None
    if slots is None:
        return math.inf
    relaxation = Relaxation(model, slots)
    relaxation.lower(enough, budget)
    return relaxation.bound
