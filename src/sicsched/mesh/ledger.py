"""The local search's accounts for the whole frame: what links carry, and what is overheard and cancelled."""

from typing import NamedTuple

import numpy as np

from sicsched.core.jit import kernel
from sicsched.core.validate import Ints
from sicsched.mesh.layout import Layout
from sicsched.mesh.moves import Slots

_STALE = -1


class Entries(NamedTuple):
    """Transmissions that somebody overhears, or cancels. Both matrices are feeders x slots.

    Attributes:
        amount: The transmission's rate.
        mask: The listeners concerned, or 0 where there is no such transmission.
    """

    amount: Ints
    mask: Ints


class Ledger(NamedTuple):
    """The totals of a frame.

    Attributes:
        rate: Per step.
        carried: Per link.
        offers: The overheard transmissions of each feeder.
        claims: The cancelled transmissions of the links that it feeds. They share a sender, so one a slot.
        num_claims: Per feeder.
        uncovered: Per feeder, the cached result of `uncovered`.
        open_offers: Scratch, per slot: the distinct masks of a feeder's offers.
        spare: Scratch, per slot: the bits that each has left.
    """

    rate: Ints
    carried: Ints
    offers: Entries
    claims: Entries
    num_claims: Ints
    uncovered: Ints
    open_offers: Ints
    spare: Ints


def empty_ledger(rate: Ints, links: int, slots: int) -> Ledger:
    """Return the ledger of a frame in which nothing is sent."""
    carried, num_claims, uncovered = np.zeros((3, links), dtype=np.int64)
    offers, claims = (Entries(*np.zeros((2, links, slots), dtype=np.int64)) for _ in range(2))
    return Ledger(rate, carried, offers, claims, num_claims, uncovered, *np.zeros((2, slots), dtype=np.int64))


@kernel(allocates=False)
def rebook(layout: Layout, slots: Slots, ledger: Ledger, slot: int, old_row: int, new_row: int) -> None:
    """Account for a slot as holding one row instead of another."""
    for row, sign in ((old_row, -1), (new_row, 1)):
        for entry in range(slots.size[row]):
            link, rate = slots.link[row, entry], ledger.rate[slots.step[row, entry]]
            ledger.carried[link] += sign * rate
            if slots.overheard[row, entry]:
                ledger.offers.amount[link, slot] = rate
                ledger.offers.mask[link, slot] = slots.overheard[row, entry] if sign > 0 else 0
                ledger.uncovered[link] = _STALE
            if slots.cancelled[row, entry]:
                feeder = layout.feeder[link]
                ledger.claims.amount[feeder, slot] = rate
                ledger.claims.mask[feeder, slot] = slots.cancelled[row, entry] if sign > 0 else 0
                ledger.num_claims[feeder] += sign
                ledger.uncovered[feeder] = _STALE


@kernel(allocates=False, inline=True)
def uncovered(ledger: Ledger, feeder: int) -> int:
    """Return how many of a feeder's cancelled bits lack overheard ones. At 0, rule 6 holds."""
    if ledger.num_claims[feeder] == 0:
        return 0
    if ledger.uncovered[feeder] == _STALE:
        ledger.uncovered[feeder] = _match(ledger, feeder)
    return int(ledger.uncovered[feeder])


@kernel(allocates=False)
def _match(ledger: Ledger, feeder: int) -> int:
    """Match bits greedily, and return how many are left. A maximum flow leaves fewer only in rare cases.

    Claims of several listeners go first, and each takes from the lowest mask, as a subset is lower.
    """
    offers, claims = ledger.offers, ledger.claims
    count = left = 0
    for slot in range(len(ledger.spare)):
        if offers.mask[feeder, slot]:
            count = _pool(ledger, count, offers.mask[feeder, slot], offers.amount[feeder, slot])
    for shared in (True, False):
        for slot in range(len(ledger.spare)):
            mask = claims.mask[feeder, slot]
            if mask and (mask & (mask - 1) != 0) == shared:
                left += _draw(ledger, count, mask, claims.amount[feeder, slot])
    return left


@kernel(allocates=False, inline=True)
def _pool(ledger: Ledger, count: int, mask: int, amount: int) -> int:
    """Add an amount to the open offer with this mask, and return how many offers are then open."""
    for at in range(count):
        if ledger.open_offers[at] == mask:
            ledger.spare[at] += amount
            return count
    ledger.open_offers[count], ledger.spare[count] = mask, amount
    return count + 1


@kernel(allocates=False, inline=True)
def _draw(ledger: Ledger, count: int, mask: int, amount: int) -> int:
    """Take an amount from the open offers that hold a mask, and return what is missing."""
    while amount > 0:
        best = -1
        for at in range(count):
            offer = ledger.open_offers[at]
            suits = ledger.spare[at] > 0 and offer & mask == mask
            if suits and (best < 0 or offer < ledger.open_offers[best]):
                best = at
        if best < 0:
            break
        taken = min(amount, ledger.spare[best])
        ledger.spare[best] -= taken
        amount -= taken
    return amount
