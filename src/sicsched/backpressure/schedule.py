"""A schedule of one slot, and the figures that follow from it."""

from collections.abc import Iterable
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sicsched.backpressure.problem import PowerControl
from sicsched.core.schedule import Schedule
from sicsched.core.text import Row, table
from sicsched.core.validate import Floats, frozen
from sicsched.radio.units import LN2, to_db


class PowerSchedule(Schedule):
    """Each link's power, and the link that it cancels. It derives its own figures, whoever produced it.

    Attributes:
        problem: The slot that it schedules.
        powers: Each link's transmit power.
        cancels: For each link, the index of the link that it cancels, or `None`.
    """

    problem: PowerControl

    def __init__(self, problem: PowerControl, powers: ArrayLike, cancels: Iterable[int | None]) -> None:
        self.problem = problem
        self.powers: Floats = frozen(np.array(powers, dtype=np.float64))
        self.cancels = tuple(cancels)

    @cached_property
    def sinr(self) -> Floats:
        """Each link's linear SINR, after its cancellation."""
        problem, on = self.problem, np.flatnonzero(self.powers)
        senders, receivers = problem.links[on].T
        position: dict[int | None, int] = {link: at for at, link in enumerate(on.tolist())}
        sinr = np.zeros(problem.num_links)
        for at, link in enumerate(on):
            received = self.powers[on] * problem.gain[senders, receivers[at]] / problem.noise
            signal = received[at]
            received[at] = received[position.get(self.cancels[link], at)] = 0
            sinr[link] = signal / (1 + received.sum() / problem.spreading_gain)
        return frozen(sinr)

    @cached_property
    def rates(self) -> Floats:
        """Each link's rate, in bit/s/Hz."""
        return frozen(np.log1p(self.sinr) / LN2)

    @property
    def throughput(self) -> float:
        """The sum of the rates, unweighted."""
        return float(self.rates.sum())

    @property
    def value(self) -> float:
        """The sum of weight x rate."""
        return float((self.problem.weights * self.rates).sum())

    def to_dict(self) -> dict[str, Any]:
        """Return `{"powers": [...], "cancels": [...]}`, by link."""
        return {"powers": self.powers.tolist(), "cancels": list(self.cancels)}

    def rows(self) -> list[Row]:
        """Return one record per link that sends."""
        problem = self.problem
        return [
            {
                "link": link,
                "from": problem.label(int(problem.links[link, 0])),
                "to": problem.label(int(problem.links[link, 1])),
                "weight": float(problem.weights[link]),
                "power": float(self.powers[link]),
                "cancels": self.cancels[link],
                "sinr_db": to_db(float(self.sinr[link])) if self.sinr[link] > 0 else None,
                "rate": float(self.rates[link]),
            }
            for link in np.flatnonzero(self.powers).tolist()
        ]

    def __str__(self) -> str:
        rows = self.rows()
        total = f"{len(rows):,} of {self.problem.num_links:,} links on, throughput {self.throughput:.4f}"
        return f"{table(rows)}\n{total} bit/s/Hz".lstrip()

    def __repr__(self) -> str:
        if len(self.powers) > 100:
            return f"PowerSchedule(..., value={self.value:.8g})"
        return f"PowerSchedule(powers={self.powers.tolist()}, cancels={self.cancels}, value={self.value:.8g})"
