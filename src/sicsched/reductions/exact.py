"""Partition and 3-Partition decided over Python's integers, where nothing is rounded."""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from itertools import combinations_with_replacement

Groups = list[list[int]]
Triple = tuple[int, int, int]

_MOST_TABULATED = 20
"""How many numbers have all their subset sums stored, which caps the memory at 2^20 entries."""


def split_evenly(numbers: Sequence[int], num_groups: int, group_size: int | None) -> Groups | None:
    """Return index lists of equal sum, or `None` if there are none. The groups are triples, or two halves."""
    share, over = divmod(sum(numbers), num_groups)
    if over:
        return None
    if group_size == 3:
        groups = _triples(numbers, share)
    else:
        # Once each number outweighs the whole original sum, equal sums need equal counts.
        shift = 0 if group_size is None else sum(numbers) or 1
        groups = _halves([number + shift for number in numbers])
    return None if groups is None else sorted(map(sorted, groups))


def _halves(numbers: Sequence[int]) -> Groups | None:
    """Meet in the middle: branch on the largest numbers, and look the rest up among the others' subset sums.

    O(2^(n/2)) steps up to 40 numbers, then O(2^(n - 20)). The lighter half is tried first, which finds a
    witness early where there are many.
    """
    total = sum(numbers)
    if total % (2 * (math.gcd(*numbers) or 1)):
        return None
    ascending = sorted(range(len(numbers)), key=numbers.__getitem__)
    tabulated = min(len(numbers) // 2, _MOST_TABULATED)
    subsets = {0: 0}  # A sum, and the bit mask of a subset that has it.
    for index in ascending[:tabulated]:
        subsets |= {part + numbers[index]: mask | 1 << index for part, mask in subsets.items()}
    stack = [(len(numbers), total // 2, total // 2, 0)]
    while stack:
        left, room, other_room, mask = stack.pop()
        if left > tabulated:
            index = ascending[left - 1]
            number = numbers[index]
            inside = (left - 1, room - number, other_room, mask | 1 << index)
            outside = (left - 1, room, other_room - number, mask)
            children = (outside, inside) if room >= other_room else (inside, outside)
            stack += [child for child in children if min(child[1:3]) >= 0]
        elif room in subsets:
            mask |= subsets[room]
            return [[index for index in ascending if mask >> index & 1 == side] for side in (0, 1)]
    return None


def _triples(numbers: Sequence[int], share: int) -> Groups | None:
    """Exact cover by triples of values: take or ban a triple of the value that is in the fewest."""
    counts = Counter(numbers)
    pairs = combinations_with_replacement(sorted(counts), 2)
    candidates = [(a, b, share - a - b) for a, b in pairs if share - a - b >= b and share - a - b in counts]
    stack: list[tuple[Counter[int], list[Triple], list[Triple]]] = [(counts, candidates, [])]
    while stack:
        left, candidates, taken = stack.pop()
        if not left:
            return _as_indices(numbers, taken)
        candidates = [t for t in candidates if all(left[value] >= t.count(value) for value in t)]
        uses = Counter(value for triple in candidates for value in set(triple))
        scarcest = min(left, key=uses.__getitem__)
        if uses[scarcest]:
            triple = next(triple for triple in candidates if scarcest in triple)
            stack.append((left, [other for other in candidates if other != triple], taken))
            stack.append((left - Counter(triple), candidates, [*taken, triple]))
    return None


def _as_indices(numbers: Sequence[int], triples: list[Triple]) -> Groups:
    holders = defaultdict(list)
    for index, number in enumerate(numbers):
        holders[number].append(index)
    return [[holders[value].pop() for value in triple] for triple in triples]
