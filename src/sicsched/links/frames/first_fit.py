"""Frames built slot by slot from an order of the links, and improved by Culberson's iterated greedy."""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from sicsched.core.jit import kernel
from sicsched.core.tasks import Task
from sicsched.core.validate import Ints
from sicsched.links.channel import Channel
from sicsched.links.frames.shortest import Shortest
from sicsched.links.packing import Packing, fill, new_packing
from sicsched.links.reception import drop_failing
from sicsched.links.schedule import Frame

_FIRST_PASS = 1_000_000
"""Links x window in the first pass. A slot looks only at a window at the front of the queue, so that a large
network has a frame soon; the window doubles with each pass."""
_NARROWEST_WINDOW = 32
_SLICE = 400_000


class _Draft(NamedTuple):
    """A frame under construction, which has `runs[0]` runs. `queue[runs[1]:]` still have demand `unmet`."""

    frame: Frame
    queue: Ints
    unmet: Ints
    runs: Ints


def iterated_greedy(best: Shortest, seed: int) -> Task:
    """Offer frames without end, each fitted from the slots of the last in another order.

    No guarantee. A pass costs links x slots trials; with unit demands it does not lengthen the frame.
    """
    random = np.random.default_rng(seed)
    window = max(_FIRST_PASS // len(best.links), _NARROWEST_WINDOW)
    frame = yield from first_fit(best, _first_order(best, window), window)
    while True:
        sizes = np.diff(frame.starts)
        keys = (-np.arange(len(sizes)), random.random(len(sizes)), random.random(len(sizes)) - sizes)
        runs = np.argsort(keys[random.integers(len(keys))])
        yield 10 * len(sizes) + 3_000
        window = min(2 * window, len(best.links))
        frame = yield from first_fit(best, _links_by_run(frame, runs, len(best.demand)), window)


def first_fit(best: Shortest, order: Ints, window: int) -> Generator[int, None, Frame]:
    """Fill one slot after another with the links in an order, and offer and return the frame."""
    most_runs, channel = len(order), best.channel
    space = Frame(np.empty(best.demand.sum(), np.int64), *np.zeros((2, most_runs + 1), np.int64))
    draft = _Draft(space, order, best.demand.copy(), np.zeros(2, np.int64))
    packing = new_packing(channel)
    while True:
        work = _add_runs(channel, packing, draft, window)
        if draft.runs[1] == len(order):
            break
        yield work
    runs = draft.runs[0]
    frame = Frame(space.links[: space.starts[runs]], space.starts[: runs + 1], space.repeats[:runs])
    best.offer(frame)
    yield work
    return frame


def _first_order(best: Shortest, window: int) -> Ints:
    """Put frail links at busy nodes first or, for a narrow window, links that are listed far apart."""
    channel, links = best.channel, best.links
    if window >= len(links):
        return links[np.argsort(channel.budget[links] / best.load[channel.rx[links]] ** 3, kind="stable")]
    even = len(links) - len(links) % window
    return np.concatenate([links[:even].reshape(window, -1).T.ravel(), links[even:]])


@kernel
def _links_by_run(frame: Frame, runs: Ints, num_links: int) -> Ints:
    """Return the links of a frame, each once, in the order of some runs."""
    order, seen, count = np.zeros(num_links, np.int64), np.zeros(num_links, np.int64), 0
    for run in runs:
        for link in frame.links[frame.starts[run] : frame.starts[run + 1]]:
            if not seen[link]:
                order[count], seen[link] = link, 1
                count += 1
    return order[:count]


@kernel(allocates=False)
def _add_runs(channel: Channel, packing: Packing, draft: _Draft, window: int) -> int:
    """Add runs for one slice of work, each repeated until one of its links is served; return the work."""
    frame, work = draft.frame, 0
    slowdown = 1 + len(channel.snr) // 400  # As the matrices outgrow the processor's cache.
    while work < _SLICE and draft.runs[1] < len(draft.queue):
        run, front = draft.runs[0], draft.queue[draft.runs[1] : draft.runs[1] + window]
        packing.size[0] = 0
        fill(channel, packing, front)
        slot = packing.links[: drop_failing(channel, packing.links[: packing.size[0]])]
        frame.repeats[run] = draft.unmet[slot[0]]
        for link in slot:
            frame.repeats[run] = min(frame.repeats[run], draft.unmet[link])
        for at in range(len(slot)):
            frame.links[frame.starts[run] + at] = slot[at]
            draft.unmet[slot[at]] -= frame.repeats[run]
        frame.starts[run + 1] = frame.starts[run] + len(slot)
        draft.runs[0] += 1
        draft.runs[1] += _push_unmet_back(front, draft.unmet)
        work += len(front) * (3 + len(slot) // 3) * slowdown
    return work


@kernel(allocates=False, inline=True)
def _push_unmet_back(links: Ints, unmet: Ints) -> int:
    """Move the links that still have demand to the back, in order, and return where they start."""
    start = len(links)
    for at in range(len(links) - 1, -1, -1):
        if unmet[links[at]] > 0:
            start -= 1
            links[start] = links[at]
    return start
