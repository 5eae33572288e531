"""Sorting inside kernels, where numba's own `argsort` allocates and takes seconds to compile."""

from sicsched.core.jit import kernel
from sicsched.core.validate import Floats, Ints


@kernel(allocates=False)
def sort_falling(items: Ints, keys: Floats) -> None:
    """Sort indices in place by falling `keys[item]`, the lower index first on a tie.

    Shell sort: insertion sort on a handful, and about n^1.3 steps beyond.
    """
    stride = 1
    while 4 * stride < len(items):
        stride = 9 * stride // 4 + 2
    while stride > 0:
        for start in range(stride, len(items)):
            item, at = items[start], start
            while at >= stride and _precedes(item, items[at - stride], keys):
                items[at] = items[at - stride]
                at -= stride
            items[at] = item
        stride = (4 * stride - 5) // 9 if stride > 1 else 0


@kernel(allocates=False, inline=True)
def _precedes(first: int, second: int, keys: Floats) -> bool:
    return bool(keys[first] > keys[second] or (keys[first] == keys[second] and first < second))
