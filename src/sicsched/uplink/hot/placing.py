"""The paper's algorithms as kernels. Each takes `order`, the users by falling power, and checks nothing."""

import math

import numpy as np

from sicsched.core.jit import kernel
from sicsched.core.validate import Floats, Ints

LN2 = math.log(2)

_CLOSED = 2**63 - 2
"""Stands for the load of a slot that takes no more users: above the bits of any float."""


@kernel
def place_on_lightest(powers: Floats, order: Ints, slots: int, capacity: int) -> Ints:
    """GreedyMax: put each user in turn on the lightest slot with room, the first on a tie. O(n log k).

    A tournament tree finds that slot. It compares loads by their bits, which needs no branches.
    """
    slots = min(slots, len(order))
    leaves = 1
    while leaves < slots:
        leaves *= 2
    tree = np.empty((3, 2 * leaves), np.int64)
    lightest, winner, taken = tree[0], tree[1], tree[2]
    for node in range(2 * leaves - 1, 0, -1):
        winner[node] = node - leaves if node >= leaves else winner[2 * node]
        lightest[node] = 0 if winner[node] < slots else _CLOSED
        taken[node] = 0
    slot_of = np.empty(len(order), np.int64)
    slot = load = np.int64(0)
    for user in order:
        slot_of[user] = slot
        node = slot + leaves
        taken[node] += 1
        load = np.float64(np.int64(load).view(np.float64) + powers[user]).view(np.int64)
        load = load if taken[node] < capacity else _CLOSED
        while node > 1:
            here, rival = np.uint64(node), np.uint64(node ^ 1)
            lightest[here], winner[here] = load, slot
            loses = (lightest[rival] - (node & 1) - load) >> 63  # All ones or all zeros; the left wins a tie.
            slot ^= (slot ^ winner[rival]) & loses
            load ^= (load ^ lightest[rival]) & loses
            node >>= 1
    return slot_of


@kernel
def place_in_turn(order: Ints, slots: int) -> Ints:
    """GreedyFair and Algorithm 4: deal the users round the slots, weakest first."""
    slot_of = np.empty(len(order), np.int64)
    slot = 0
    for rank in range(len(order) - 1, -1, -1):
        slot_of[order[rank]] = slot
        slot = slot + 1 if slot + 1 < slots else 0
    return slot_of


@kernel
def place_in_pairs(order: Ints, slots: int) -> Ints:
    """Give the strongest users a slot each, and fold the others back over them."""
    slot_of = np.empty(len(order), np.int64)
    for rank in range(len(order)):
        slot_of[order[rank]] = rank if rank < slots else 2 * slots - 1 - rank
    return slot_of


@kernel(allocates=False)
def lowest_sinr_in_turn(powers: Floats, order: Ints, slots: int, noise: float) -> float:
    """Return the lowest SINR that `place_in_turn` gives."""
    lowest = math.inf
    for weakest in range(len(order) - 1, max(len(order) - 1 - slots, -1), -1):
        interference = 0.0
        for rank in range(weakest, -1, -slots):
            snr = powers[order[rank]] / noise
            lowest = min(lowest, snr / (1 + interference))
            interference += snr
    return lowest


@kernel(allocates=False)
def fewest_slots_in_turn(powers: Floats, order: Ints, noise: float, floor: float) -> int:
    """Return the fewest slots with which `place_in_turn` reaches an SINR, or 0 if none do.

    One more slot lowers every term of every user's interference, so bisection finds them.
    """
    too_few, enough = 0, max(len(order), 1)
    if lowest_sinr_in_turn(powers, order, enough, noise) < floor:
        return 0
    while enough - too_few > 1:
        middle = (too_few + enough) // 2
        if lowest_sinr_in_turn(powers, order, middle, noise) >= floor:
            enough = middle
        else:
            too_few = middle
    return enough


@kernel
def rates_in_order(powers: Floats, order: Ints, slot_of: Ints, slots: int, noise: float) -> Floats:
    """Return each user's rate, when every slot decodes its strongest user first."""
    interference = np.zeros(slots)
    rates = np.empty(len(order))
    for rank in range(len(order) - 1, -1, -1):
        user = order[rank]
        snr = powers[user] / noise
        rates[user] = math.log1p(snr / (1 + interference[slot_of[user]])) / LN2
        interference[slot_of[user]] += snr
    return rates
