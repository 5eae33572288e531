"""Finishing the frames that searches find."""

from collections import defaultdict

from sicsched.core.validate import Floats
from sicsched.mesh.levels import Levels
from sicsched.mesh.problem import Mesh
from sicsched.mesh.schedule import MeshSchedule, Transmission, sinr

Frame = list[list[Transmission]]


def tidy(mesh: Mesh, frame: Frame) -> Frame:
    """Drop the cancellations that protect nothing, and the overhearing that no cancellation draws on."""
    snr, feeder = mesh.snr, _feeders(mesh)
    while True:
        cancellers = defaultdict(set)
        for slot in frame:
            for sent in slot:
                if sent.cancelled_at:
                    cancellers[mesh.links[feeder[sent[:2]]][:2]].update(sent.cancelled_at)
        leaner = [
            _with_needed_cancellations(
                mesh, snr, [_heard_by(sent, cancellers.get(sent[:2])) for sent in slot]
            )
            for slot in frame
        ]
        if leaner == frame:
            return frame
        frame = leaner


def finish(mesh: Mesh, frame: Frame) -> MeshSchedule:
    """Return a frame as users get it: tidy, and sorted by sender, with the empty slots last."""
    slots = [sorted(slot) for slot in tidy(mesh, frame)]
    return MeshSchedule(mesh, sorted(filter(None, slots)))


def doubtful_feeders(mesh: Mesh, levels: Levels, frame: Frame) -> set[int]:
    """Return the feeders at which a greedy matching of bits does not show that rule 6 holds."""
    feeder, index = _feeders(mesh), {link[:2]: at for at, link in enumerate(mesh.links)}
    transmissions = [sent for slot in frame for sent in slot]
    offers = defaultdict(list)
    for sent in sorted(transmissions, key=lambda sent: len(sent.overheard_by)):
        offers[index[sent[:2]]].append([set(sent.overheard_by), int(levels.credit[sent.step])])
    doubtful = set()
    for sent in sorted(transmissions, key=lambda sent: -len(sent.cancelled_at)):
        wanted = int(levels.rate[sent.step]) if sent.cancelled_at else 0
        for offer in offers[feeder[sent[:2]]]:
            if offer[0].issuperset(sent.cancelled_at):
                taken = min(wanted, offer[1])
                wanted, offer[1] = wanted - taken, offer[1] - taken
        if wanted:
            doubtful.add(feeder[sent[:2]])
    return doubtful


def _feeders(mesh: Mesh) -> dict[tuple[int, int], int]:
    return {link[:2]: link.feeder for link in mesh.links}


def _heard_by(sent: Transmission, nodes: set[int] | None) -> Transmission:
    if not sent.overheard_by:
        return sent
    return Transmission(
        *sent[:3], tuple(sorted(nodes.intersection(sent.overheard_by))) if nodes else (), sent.cancelled_at
    )


def _with_needed_cancellations(mesh: Mesh, snr: Floats, slot: list[Transmission]) -> list[Transmission]:
    floors, summed = mesh.rate_table.floors, mesh.interference == "summed"
    decoded = {node: sent for sent in slot for node in sent.decoders}
    for at, node in [(at, node) for at, sent in enumerate(slot) for node in sent.cancelled_at]:
        before, wanted = slot[at], decoded.get(node)
        slot[at] = before._replace(
            cancelled_at=tuple(other for other in before.cancelled_at if other != node)
        )
        if wanted and sinr(snr, slot, wanted, node, summed=summed) < floors[wanted.step]:
            slot[at] = before
    return slot
