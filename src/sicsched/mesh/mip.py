"""The `mip` method: the paper's compact model, corrected, with its valid inequalities, on HiGHS.

Numbers such as (3a) are the paper's. The corrections: only route links send, and their addressees decode;
cancelling costs no capacity; and it draws on the feeder alone, bit for bit. The model prunes no listener and
shares no search with `cp-sat`, which makes it a second opinion.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import chain

import numpy as np
from numpy.typing import ArrayLike

from sicsched.core.budget import Budget
from sicsched.core.result import Outcome
from sicsched.core.validate import Floats, Ints
from sicsched.mesh.frames import Frame, doubtful_feeders, finish, tidy
from sicsched.mesh.levels import Levels
from sicsched.mesh.problem import Mesh
from sicsched.mesh.schedule import MeshSchedule, Transmission
from sicsched.solvers.highs import Model, Sparse

_COARSE = 1_000
"""With more units than this in the top rate, HiGHS's usual tolerance could hide a whole unit."""


def mip(mesh: Mesh, budget: Budget) -> Outcome[MeshSchedule]:
    """Solve the compact model; where a solution breaks rule 6, state that rule in full and solve again."""
    levels = Levels(mesh)
    tolerance = 1e-6 if levels.rate[-1] <= _COARSE else 1e-9
    compact = Compact(mesh, levels, tolerance)
    bound = levels.reached(mesh.slots * levels.rate[compact.top])
    while compact.build(budget):
        terms = Budget(time_limit=budget.remaining, gap=budget.gap / 2, seed=budget.seed)
        solution = compact.model.solve(terms)
        if solution.status == "infeasible":  # By (4a), some link goes without a slot in every frame.
            return Outcome(MeshSchedule(mesh, ()), 0.0)
        if 0 < solution.bound < np.inf:
            beyond = Fraction(solution.bound * (1 + 10 * tolerance)) * int(levels.rate[0])
            bound = min(bound, levels.below(beyond))
        if solution.values is None:
            break
        frame = tidy(mesh, compact.read(solution.values))
        if not compact.match_bits(doubtful_feeders(mesh, levels, frame)):
            return Outcome(finish(mesh, frame), levels.bound(bound))
    return Outcome(MeshSchedule(mesh, ()), levels.bound(bound))


class Compact:
    """The model. Arrays of binaries are steps x slots, and have only the steps that the SNR allows (3g).

    Attributes:
        model: The model, which is whole once `build` has returned `True`.
        top: Each link's highest step.
    """

    def __init__(self, mesh: Mesh, levels: Levels, tolerance: float) -> None:
        self._mesh, self._snr = mesh, mesh.snr
        self._rate: Floats = levels.rate / levels.rate[0]
        self.model = Model(maximise=True, mip_feasibility_tolerance=tolerance)
        self.top = np.array([self._num_steps(*link[:2]) - 1 for link in mesh.links])
        self._sends = [self._binaries(top + 1) for top in self.top]  # Y
        senders = sorted({link.sender for link in mesh.links})
        self._active = {node: self._binaries(1)[0] for node in senders}  # X
        self._hears: dict[tuple[int, int], Ints] = {}  # y, by link and listener
        self._cancels: dict[tuple[int, int], Ints] = {}  # x, by link and listener
        self._matched: set[int] = set()
        self._pending = chain(self._add_links(), self._add_listeners(), self._add_decoding())

    def build(self, budget: Budget) -> bool:
        """Write what is pending into the model, and say whether there is time left."""
        return not any(budget.expired for _ in self._pending) and not budget.expired

    def match_bits(self, feeders: set[int]) -> bool:
        """State rule 6 in full at some feeders, and say whether that is new for any."""
        fresh = sorted(feeders - self._matched)
        self._matched |= feeders
        self._pending = chain(self._pending, *map(self._add_flows, fresh))
        return bool(fresh)

    def read(self, values: Floats) -> Frame:
        """Return the frame of a solution."""
        chosen = values > 0.5
        frame: Frame = [[] for _ in range(self._mesh.slots)]
        for at, link in enumerate(self._mesh.links):
            for step, slot in np.argwhere(chosen[self._sends[at]]).tolist():
                helpers = (
                    tuple(node for (e, node), y in table.items() if e == at and chosen[y[:, slot]].any())
                    for table in (self._hears, self._cancels)
                )
                frame[slot].append(Transmission(link.sender, link.receiver, step, *helpers))
        return frame

    def _add_links(self) -> Iterator[None]:
        level = self.model.add_columns([1.0])[0]
        own: dict[int, list[Ints]] = defaultdict(list)
        for link, sends in zip(self._mesh.links, self._sends, strict=True):
            own[link.sender].extend(sends)
            self._at_most([level, *sends.flat], [link.load, *-self._rates(sends)], 0)  # (3h), (3j), (3k)
            self._at_most(sends.ravel(), -1, -1)  # (4a)
            yield
        for node, active in self._active.items():
            self._at_most([active, *own[node]], [-1, *[1] * len(own[node])], 0, least=0)  # (3a)
            yield

    def _add_listeners(self) -> Iterator[None]:
        mesh = self._mesh
        for feeder, link in enumerate(mesh.links if mesh.cancellation == "overheard" else ()):
            fed = self._fed_by(feeder)
            for node in range(mesh.num_nodes if fed else 0):
                steps = min(self._num_steps(link.sender, node), self.top[feeder] + 1)
                if steps and node != link.receiver:
                    self._add_listener(feeder, fed, node, self._binaries(steps))
                    yield

    def _add_listener(self, feeder: int, fed: list[int], node: int, hears: Ints) -> None:
        self._hears[feeder, node] = hears
        self._at_most([hears, self._sends[feeder][: len(hears)]], [1, -1], 0)  # (3b)
        columns, rates = [hears.ravel()], [-self._rates(hears)]
        for link in fed:
            cancels = self._cancels[link, node] = self._binaries(len(self._sends[link]))
            self._at_most([cancels, self._sends[link]], [1, -1], 0)  # (3e)
            everywhere = np.broadcast_to(hears.reshape(-1, 1, 1), (hears.size, *cancels.shape))
            self._at_most([cancels, *everywhere], [1, *[-1] * hears.size], 0)  # (4c)
            columns.append(cancels.ravel())
            rates.append(self._rates(cancels))
        self._at_most(np.concatenate(columns), np.concatenate(rates), 0)  # (3c), (3d)

    def _add_decoding(self) -> Iterator[None]:
        mesh, snr = self._mesh, self._snr
        cancelling: dict[tuple[int, int], list[Ints]] = defaultdict(list)
        for (link, node), cancels in self._cancels.items():
            cancelling[mesh.links[link].sender, node].extend(cancels)
        roles = defaultdict(list, {node: [active] for node, active in self._active.items()})
        addressed = {(at, link.receiver): self._sends[at] for at, link in enumerate(mesh.links)}
        for (link, node), decodes in (addressed | self._hears).items():
            roles[node].extend(decodes)
            sender = mesh.links[link].sender
            for other in self._active.keys() - {sender, node}:
                sinr = snr[sender, node] / (1 + snr[other, node])
                relief = cancelling[other, node]
                factors = [1, 1, *[-1] * len(relief)]
                for jammed in decodes[sinr < mesh.rate_table.floors[: len(decodes)]]:
                    self._at_most([jammed, self._active[other], *relief], factors, 1)  # (3f)
                yield
        for columns in roles.values():
            self._at_most(columns, 1, 1)  # (4b)
            yield

    def _add_flows(self, feeder: int) -> Iterator[None]:
        """Send bits from each slot of a feeder to those slots whose cancellers all overheard it."""
        slots, sends, fed = self._mesh.slots, self._sends[feeder], self._fed_by(feeder)
        flows = self.model.add_columns(np.zeros(slots**2)).reshape(slots, slots)
        self._at_most([*flows.T, *sends], [*[1] * slots, *-self._rate[: len(sends)]], 0)
        for node in [node for link, node in self._hears if link == feeder]:
            cancels = np.concatenate([self._cancels[link, node] for link in fed])
            rates = np.concatenate([self._rate[: len(self._sends[link])] for link in fed])
            self._at_most([*flows, *cancels], [*[-1] * slots, *rates], 0)
            hears, most = self._hears[feeder, node], self._rate[len(sends) - 1]
            for slot in range(slots):
                terms = np.broadcast_arrays(flows[slot], *cancels, *hears[:, slot])
                self._at_most(terms, [1 / most, *[1] * len(cancels), *[-1] * len(hears)], 1)
                yield

    def _at_most(
        self, columns: Sequence[Ints] | Ints, factors: ArrayLike, most: float, *, least: float = -np.inf
    ) -> None:
        """Limit the sum of `factors[i] * columns[i]`: one row per position of the arrays in `columns`."""
        terms = np.reshape(columns, (len(columns), -1)).T
        starts = np.arange(len(terms) + 1) * len(columns)
        entries = Sparse(starts, terms.ravel(), np.full(terms.shape, factors, dtype=np.float64).ravel())
        self.model.add_rows(entries, lower=least, upper=most)

    def _binaries(self, steps: int) -> Ints:
        return self.model.add_columns(np.zeros(steps * self._mesh.slots), upper=1, integer=True).reshape(
            steps, -1
        )

    def _rates(self, binaries: Ints) -> Floats:
        return np.repeat(self._rate[: len(binaries)], self._mesh.slots)

    def _num_steps(self, sender: int, node: int) -> int:
        return int(np.searchsorted(self._mesh.rate_table.floors, self._snr[sender, node], side="right"))

    def _fed_by(self, feeder: int) -> list[int]:
        return [at for at, link in enumerate(self._mesh.links) if link.feeder == feeder]
