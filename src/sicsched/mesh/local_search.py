"""A local search that needs no solver."""

from collections.abc import Iterable
from fractions import Fraction

import numpy as np

from sicsched.core.budget import Budget
from sicsched.core.random import random_state
from sicsched.core.validate import Floats, Ints
from sicsched.mesh.cliques import take_turns
from sicsched.mesh.frames import Frame
from sicsched.mesh.layout import SILENT, Layout
from sicsched.mesh.ledger import empty_ledger, rebook
from sicsched.mesh.levels import Levels
from sicsched.mesh.moves import NOBODY, Move, Slots, apply, copy_row, empty_slots, number_listeners
from sicsched.mesh.schedule import Transmission
from sicsched.mesh.weighting import SPARE_ROWS, Walk, walk_on

_SLICE = 25_000
"""About a millisecond of work."""
_RECORDING = 2_000
"""The work of noting a better frame, beyond copying it."""


class LocalSearch:
    """Climbs from level to level, starting from a frame in which the links take turns.

    Attributes:
        level: The level of the best frame so far.
    """

    def __init__(self, layout: Layout, levels: Levels, slots: int, seed: int) -> None:
        links = len(layout.sender)
        self._layout, self._levels, self._num_slots = layout, levels, slots
        self._listeners = number_listeners(layout)
        self._slots = empty_slots(layout, slots + SPARE_ROWS)
        self._ledger = empty_ledger(levels.rate, links, slots)
        self._walk = Walk(
            need=np.zeros(links, dtype=np.int64),
            weight=np.ones(2 * links),
            faults=np.zeros(2 * links, dtype=np.int64),
            random=random_state(seed),
        )
        turns, self.level = take_turns(layout, levels, np.arange(links), slots)
        self._slots.size[:slots] = 1
        self._slots.link[:slots, 0], self._slots.step[:slots, 0] = turns, layout.top[turns]
        np.add.at(self._ledger.carried, turns, levels.rate[layout.top[turns]])
        self._best = self._snapshot()

    def climb(
        self, floor: Fraction, ceiling: Fraction, patience: float, work: float, budget: Budget
    ) -> float:
        """Look for levels above `floor` and up to `ceiling`, and return the work done.

        It gives up when `work` is done, or when `patience` units of it have found nothing.
        """
        done = last_found = 0
        self._walk.need[:] = self._levels.need(self._levels.above(max(self.level, floor)))
        reached = max(self.level, floor) >= ceiling
        while not reached and done < min(work, last_found + patience) and not budget.expired:
            left = walk_on(self._layout, self._listeners, self._slots, self._ledger, self._walk, _SLICE)
            done += _SLICE - left
            if left >= 0:
                self.level, self._best = self._levels.reached(self._ledger.carried), self._snapshot()
                self._walk.need[:] = self._levels.need(self._levels.above(self.level))
                done += _RECORDING + self._best.link.size // 4
                last_found, reached = done, self.level >= ceiling
        return done

    def restart(self, frame: Iterable[tuple[Ints, int]]) -> None:
        """Go on from another frame, given as each link's step in a slot and how many slots are alike.

        The slots are built by moves, so what does not fit is mended. The best frame so far is kept.
        """
        layout, slots, first = self._layout, self._slots, 0
        for steps, count in frame:
            row, spare = self._num_slots, self._num_slots + 1
            slots.size[row] = 0
            for link in np.flatnonzero(steps != SILENT).tolist():
                move = Move(link, int(steps[link]), NOBODY, 1.0, False)
                apply(layout, self._listeners, slots, row, spare, move, self._walk.random)
                row, spare = spare, row
            for slot in range(first, first + count):
                rebook(layout, slots, self._ledger, slot, slot, row)
                copy_row(slots, row, slot)
            first += count

    @property
    def strain(self) -> Floats:
        """Per link, how hard the search has found it to meet its need lately."""
        return self._walk.weight[: len(self._walk.need)]

    def frame(self) -> Frame:
        """Return the best frame so far."""
        layout, best = self._layout, self._best
        sender, receiver, feeder = layout.sender.tolist(), layout.receiver.tolist(), layout.feeder.tolist()
        listeners = self._listeners.node.tolist()

        def nodes(link: int, mask: int) -> tuple[int, ...]:
            return tuple(node for bit, node in enumerate(listeners[link]) if mask >> bit & 1) if mask else ()

        matrices = best.link, best.step, best.overheard, best.cancelled
        return [
            [
                Transmission(
                    sender[link], receiver[link], step, nodes(link, heard), nodes(feeder[link], cancelled)
                )
                for link, step, heard, cancelled in zip(
                    *(each[slot, :size].tolist() for each in matrices), strict=True
                )
            ]
            for slot, size in enumerate(best.size[: self._num_slots].tolist())
        ]

    def _snapshot(self) -> Slots:
        size, *matrices, role = self._slots
        link, step, overheard, cancelled = (each[:, : size.max()].copy() for each in matrices)
        return Slots(size.copy(), link, step, overheard, cancelled, role)
