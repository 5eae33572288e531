"""The slow, obvious twin: the model's rules by enumeration, and the meshes that the tests share."""

from collections import Counter
from fractions import Fraction
from functools import cache
from itertools import chain, combinations, combinations_with_replacement, pairwise, product
from pathlib import Path

import numpy as np

import sicsched as sic

EXAMPLES = Path(__file__).resolve().parents[2] / "examples"


def figure_1(**changes):
    """Return the paper's Figure 1."""
    return sic.load(EXAMPLES / "relays.json").replace(**changes)


def sent(sender, receiver, step=0, *, overheard=(), cancelled=()):
    return {
        "from": sender,
        "to": receiver,
        "step": step,
        "overheard_by": list(overheard),
        "cancelled_at": list(cancelled),
    }


def random_mesh(seed, *, nodes=6, slots=3):
    """Draw two chains that hear each other at random, so that cancelling often pays."""
    random = np.random.default_rng(seed)
    gain = random.choice([0, 0, 0.6, 3, 9, 30], (nodes, nodes))
    chains = [list(range(nodes // 2)), list(range(nodes // 2, nodes))]
    for link in chain(*map(pairwise, chains)):
        gain[link] = random.choice([3, 9])
    extra = [[], [chains[0][:2]], [chains[1][1::-1]]][seed % 3]
    if extra:
        gain[tuple(extra[0])] = 9
    return sic.Mesh(
        gain=gain,
        power=1,
        noise=1,
        slots=slots,
        gateways=[],
        routes=chains + extra,
        rate_table={"sinr_db": [3, 7], "rate": [2, 3]},
        interference=["pairwise", "summed"][seed % 2],
    )


def subsets(items):
    items = list(items)
    return chain.from_iterable(combinations(items, size) for size in range(len(items) + 1))


def loads(mesh):
    return Counter(link for route in mesh.routes for link in pairwise(route))


def feeder(mesh, link):
    """Rule 5."""
    routes = [route for route in mesh.routes if link in pairwise(route)]
    sources = {route[route.index(link[0]) - 1] if route[0] != link[0] else None for route in routes}
    return None if len(sources) > 1 or None in sources else (*sources, link[0])


def only_overheard_bits(mesh, frame):
    """Rule 6, set by set."""
    everything = [each for slot in frame for each in slot]
    rate = [Fraction(str(each)) for each in mesh.rate_table.rate]
    for link in loads(mesh):
        offers = [t for t in everything if (t["from"], t["to"]) == link]
        claims = [t for t in everything if t["cancelled_at"] and feeder(mesh, (t["from"], t["to"])) == link]
        for chosen in subsets(claims):
            usable = [
                o for o in offers if any(set(c["cancelled_at"]) <= set(o["overheard_by"]) for c in chosen)
            ]
            if sum(rate[c["step"]] for c in chosen) > sum(rate[o["step"]] for o in usable):
                return False
    return True


def ways(mesh, sends):
    """List every way to overhear and cancel that makes (link, step) pairs a valid slot, by rules 2 to 5."""
    busy = [node for link, _ in sends for node in link]
    if len(set(busy)) < len(busy):
        return []
    cancelling = mesh.cancellation == "overheard"
    cancellable = [at for at, (link, _) in enumerate(sends) if cancelling and feeder(mesh, link)]
    feeding = [
        at
        for at, (link, _) in enumerate(sends)
        if cancelling and link in [feeder(mesh, each) for each in loads(mesh)]
    ]

    def decodings(node, wanted):
        """List (node, what it decodes, a least set that it cancels to do so)."""
        (sender, _), step = sends[wanted]
        found = []
        for gone in subsets(set(cancellable) - {wanted}):
            others = [
                mesh.snr[link[0], node] for at, (link, _) in enumerate(sends) if at not in (wanted, *gone)
            ]
            interference = sum(others) if mesh.interference == "summed" else max(others, default=0)
            decoded = mesh.snr[sender, node] / (1 + interference) >= mesh.rate_table.floors[step]
            if decoded and not any(set(less) <= set(gone) for _, _, less in found):
                found.append((node, wanted, gone))
        return found

    choices = [decodings(link[1], at) for at, (link, _) in enumerate(sends)]
    for node in set(range(mesh.num_nodes)) - set(busy):
        choices.append([(node, None, ()), *(way for at in feeding for way in decodings(node, at))])
    return [
        [
            sent(
                *link,
                step,
                overheard=[node for node, wanted, _ in roles if wanted == at and node != link[1]],
                cancelled=[node for node, _, gone in roles if at in gone],
            )
            for at, (link, step) in enumerate(sends)
        ]
        for roles in product(*choices)
    ]


def all_slots(mesh):
    """Map every set of (link, step) pairs that can share a slot to its ways of doing so."""
    steps = range(len(mesh.rate_table.rate))
    candidates = (
        tuple(zip(links, chosen, strict=True))
        for links in subsets(loads(mesh))
        for chosen in product(steps, repeat=len(links))
    )
    return {sends: found for sends in candidates if (found := ways(mesh, sends))}


@cache
def optimum(mesh):
    """Try every frame, the most valuable first."""
    slots, load = all_slots(mesh), loads(mesh)

    def value(frame):
        carried = dict.fromkeys(load, 0)
        for link, step in chain(*frame):
            carried[link] += mesh.rate_table.rate[step]
        return min(carried[link] / (mesh.slots * load[link]) for link in load)

    frames = sorted(combinations_with_replacement(slots, mesh.slots), key=value, reverse=True)
    return next(
        value(frame)
        for frame in frames
        if value(frame) == 0 or any(only_overheard_bits(mesh, way) for way in product(*map(slots.get, frame)))
    )
