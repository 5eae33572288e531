"""The most valuable slot at given prices, by branch and bound: the pricing step of column generation.

A slot earns for each transmission and for each bit overheard, and pays for each bit cancelled. Where
interference is summed it may pay too little, never too much, so the best value stays an upper bound.
"""

from typing import NamedTuple

import numpy as np

from sicsched.core.jit import kernel
from sicsched.core.sorting import sort_falling
from sicsched.core.validate import Floats, Ints
from sicsched.mesh.layout import Layout, can_cancel, combined, decodes, touches

_POLISH = 30_000
"""The work that goes into a better slot even when one worth enough is known."""


class Prices(NamedTuple):
    """What things are worth. Nothing is negative.

    Attributes:
        sending: Links x steps: one transmission.
        bit: Links x nodes: one bit of that link, overheard by that listener.
        rate: Per step, the bits that cancelling pays for.
        credit: Per step, the bits that overhearing earns.
    """

    sending: Floats
    bit: Floats
    rate: Floats
    credit: Floats


class Column(NamedTuple):
    """A slot.

    Attributes:
        value: What it earns.
        links: Those that send.
        steps: Their steps.
        balance: Links x nodes: the bits overheard, less those cancelled.
        work: What finding it took.
    """

    value: float
    links: Ints
    steps: Ints
    balance: Floats
    work: int


class _Tree(NamedTuple):
    """The search. An *option* is a link at a step, and depth d has chosen d of them.

    Attributes:
        link: Per option.
        step: Per option.
        clique: Per link. Links of one clique clash.
        ears: The nodes that have a price on some bit.
        candidates: Per depth, the options that could come next, by falling gain.
        gain: Depths x options: the most that a candidate adds.
        size: Per depth, how many candidates there are.
        cursor: Per depth, the next candidate.
        value: Per depth, what the chosen options earn.
        chosen: Per depth.
        best: The options of the best slot.
        seen: Scratch, per clique.
    """

    link: Ints
    step: Ints
    clique: Ints
    ears: Ints
    candidates: Ints
    gain: Floats
    size: Ints
    cursor: Ints
    value: Floats
    chosen: Ints
    best: Ints
    seen: Ints


def best_slot(layout: Layout, prices: Prices, enough: float, work: int) -> Column | None:
    """Return a slot worth `enough` or else the most valuable one; `None` if that takes more than this work.

    A transmission only ever lowers what the others earn, so what it earns itself bounds what it adds. The
    worst case is exponential in the links.
    """
    tree = _root(layout, prices)
    balance = np.zeros_like(prices.bit)
    value, count, left = _search(layout, prices, tree, balance, enough, work)
    if left <= 0:
        return None
    # Listeners whose bits have no price yet make the column more useful later.
    everyone = tree._replace(ears=np.flatnonzero(layout.listens.any(axis=0)), chosen=tree.best)
    _earnings(layout, prices, everyone, count, balance, 1.0)
    return Column(value, tree.link[tree.best[:count]], tree.step[tree.best[:count]], balance, work - left)


def _root(layout: Layout, prices: Prices) -> _Tree:
    ears = np.flatnonzero(prices.bit.any(axis=0))
    audible = layout.snr[ears, :, None] >= layout.floors
    alone = prices.sending + np.einsum("ln,nls->ls", prices.bit[:, ears], audible) * prices.credit
    alone[np.arange(len(layout.floors)) > layout.top[:, None]] = 0
    link, step = np.argwhere(alone > 0).T.copy()
    depths = min(len(alone), len(layout.snr) // 2) + 2
    size, cursor, chosen, best = np.zeros((4, depths), dtype=np.int64)
    size[0] = len(link)
    return _Tree(
        link=link,
        step=step,
        clique=_cliques(layout, alone.max(axis=1)),
        ears=ears,
        candidates=np.tile(np.argsort(-alone[link, step], kind="stable"), (depths, 1)),
        gain=np.tile(alone[link, step], (depths, 1)),
        size=size,
        cursor=cursor,
        value=np.zeros(depths),
        chosen=chosen,
        best=best,
        seen=np.zeros(len(alone), dtype=np.int64),
    )


def _cliques(layout: Layout, worth: Floats) -> Ints:
    """Put each link, the most valuable first, into the first clique that it fits."""
    clique = np.zeros(len(worth), dtype=np.int64)
    fits = np.ones_like(layout.clash)
    for link in np.argsort(-worth, kind="stable")[: np.count_nonzero(worth)].tolist():
        clique[link] = first = fits[:, link].argmax()
        fits[first] &= layout.clash[link]
    return clique


@kernel(allocates=False)
def _search(
    layout: Layout, prices: Prices, tree: _Tree, balance: Floats, enough: float, work: int
) -> tuple[float, int, int]:
    """Return the best value, the size of `tree.best`, and the work left. `balance` stays as it is."""
    depth, record, record_size, content = 0, 0.0, 0, work - _POLISH
    while depth >= 0 and work > 0 and (record < enough or work > content):
        work -= 1 + tree.size[depth] - tree.cursor[depth]
        if tree.cursor[depth] == tree.size[depth] or _hope(tree, depth, work) <= record:
            depth -= 1
            continue
        tree.chosen[depth] = tree.candidates[depth, tree.cursor[depth]]
        tree.cursor[depth] += 1
        value = _earnings(layout, prices, tree, depth + 1, balance, 0.0)
        work -= (len(tree.ears) + depth) * (depth + 1)
        if value > -np.inf:
            depth += 1
            tree.value[depth] = value
            _list_candidates(layout, prices, tree, depth, balance)
            work -= tree.size[depth] * (len(tree.ears) + depth)
            if value > record:
                record, record_size = value, depth
                for at in range(depth):
                    tree.best[at] = tree.chosen[at]
    return record, record_size, work


@kernel(allocates=False, inline=True)
def _hope(tree: _Tree, depth: int, stamp: int) -> float:
    """Bound what the chosen options can earn with the candidates left: the best one of each clique."""
    total = tree.value[depth]
    for at in range(tree.cursor[depth], tree.size[depth]):
        option = tree.candidates[depth, at]
        clique = tree.clique[tree.link[option]]
        if tree.seen[clique] != stamp:
            tree.seen[clique] = stamp
            total += tree.gain[depth, option]
    return float(total)


@kernel(allocates=False, inline=True)
def _list_candidates(layout: Layout, prices: Prices, tree: _Tree, depth: int, balance: Floats) -> None:
    """Keep those of the previous depth's candidates that can join its choice, and still earn something."""
    newest, size = tree.chosen[depth - 1], 0
    newest_link = tree.link[newest]
    node = layout.receiver[newest_link]
    for at in range(tree.cursor[depth - 1], tree.size[depth - 1]):
        option = tree.chosen[depth] = tree.candidates[depth - 1, at]
        link = tree.link[option]
        if layout.clash[newest_link, link]:
            continue
        if can_cancel(layout, node, link) or decodes(
            layout, node, newest_link, tree.step[newest], layout.snr[node, link]
        ):
            tree.gain[depth, option] = _own_earnings(layout, prices, tree, depth, balance)
            if tree.gain[depth, option] > 0:
                tree.candidates[depth, size] = option
                size += 1
    tree.size[depth], tree.cursor[depth] = size, 0
    sort_falling(tree.candidates[depth, :size], tree.gain[depth])


@kernel(allocates=False, inline=True)
def _own_earnings(layout: Layout, prices: Prices, tree: _Tree, last: int, balance: Floats) -> float:
    """Return what the last chosen option earns among the others, if no listener prefers one of those."""
    link, step = tree.link[tree.chosen[last]], tree.step[tree.chosen[last]]
    total = prices.sending[link, step] - _bill(
        layout, prices, tree, last + 1, last, layout.receiver[link], balance, 0.0
    )
    for node in tree.ears:
        if total > -np.inf and prices.bit[link, node] > 0 and _is_free(layout, tree, last, node):
            bill = _bill(layout, prices, tree, last + 1, last, node, balance, 0.0)
            total += max(prices.bit[link, node] * prices.credit[step] - bill, 0.0)
    return float(total)


@kernel(allocates=False)
def _earnings(
    layout: Layout, prices: Prices, tree: _Tree, count: int, balance: Floats, share: float
) -> float:
    """Return the value of the first chosen options, and add this share of their bits to the balance."""
    total = 0.0
    for at in range(count):
        link, step = tree.link[tree.chosen[at]], tree.step[tree.chosen[at]]
        total += prices.sending[link, step]
        total -= _bill(layout, prices, tree, count, at, layout.receiver[link], balance, share)
    for node in tree.ears:
        profit, favourite = -np.inf, 0
        for at in range(count if _is_free(layout, tree, count, node) else 0):
            link, step = tree.link[tree.chosen[at]], tree.step[tree.chosen[at]]
            if layout.listens[link, node]:
                earned = prices.bit[link, node] * prices.credit[step]
                earned -= _bill(layout, prices, tree, count, at, node, balance, 0.0)
                if earned > profit:
                    profit, favourite = earned, at
        if profit >= 0:
            total += profit
            option = tree.chosen[favourite]
            balance[tree.link[option], node] += share * prices.credit[tree.step[option]]
            _bill(layout, prices, tree, count, favourite, node, balance, share)
    return total


@kernel(allocates=False, inline=True)
def _is_free(layout: Layout, tree: _Tree, count: int, node: int) -> bool:
    for at in range(count):
        if touches(layout, tree.link[tree.chosen[at]], node):
            return False
    return True


@kernel(allocates=False)
def _bill(
    layout: Layout,
    prices: Prices,
    tree: _Tree,
    count: int,
    wanted: int,
    node: int,
    balance: Floats,
    share: float,
) -> float:
    """Return what a node pays at least to decode one chosen option; infinity if it cannot.

    It cancels whatever jams it alone and, if the rest adds up to too much, the cheapest of the rest.
    """
    link, step = tree.link[tree.chosen[wanted]], tree.step[tree.chosen[wanted]]
    bill = fixed = rest = 0.0
    cheapest, cheapest_cost = -1, np.inf
    for at in range(count):
        if at == wanted:
            continue
        option = tree.chosen[at]
        other, power = tree.link[option], layout.snr[node, tree.link[option]]
        if not can_cancel(layout, node, other):
            fixed, rest = combined(layout, fixed, power), combined(layout, rest, power)
            continue
        cost = prices.bit[layout.feeder[other], node] * prices.rate[tree.step[option]]
        if decodes(layout, node, link, step, power):
            rest = combined(layout, rest, power)
            if cost < cheapest_cost:
                cheapest, cheapest_cost = option, cost
        else:
            bill += cost
            balance[layout.feeder[other], node] -= share * prices.rate[tree.step[option]]
    if not decodes(layout, node, link, step, fixed):
        return np.inf
    if not decodes(layout, node, link, step, rest):
        bill += cheapest_cost
        balance[layout.feeder[tree.link[cheapest]], node] -= share * prices.rate[tree.step[cheapest]]
    return bill
