"""Users in order of power, in linear time."""

import numpy as np

from sicsched.core.jit import kernel
from sicsched.core.validate import Floats, Ints

_SHORT_RUN = 24
_MOST_BUCKETS = 2048


@kernel
def strongest_first(powers: Floats) -> Ints:
    """Return the users by falling power, the lower index first on a tie. No power may be negative.

    The bits of such a float, read as an integer, rise with it and roughly as its logarithm, so they spread
    real powers evenly over buckets. Long buckets are split again; one insertion pass finishes the short ones.
    """
    count = len(powers)
    work = np.empty((4, count), np.int64)
    keys, spare_keys, spare_users, long_runs = work[0], work[1], work[2], work[3]
    users = np.empty(count, np.int64)
    for user in range(count):
        keys[user] = -np.float64(powers[user] + 0.0).view(np.int64)  # Adding 0.0 clears the sign of -0.0.
        users[user] = user
    if count > _SHORT_RUN:
        ends = np.empty(min(2 * count, _MOST_BUCKETS), np.int64)
        long_runs[0], long_runs[1], pending = 0, count, 2
        while pending > 0:
            pending -= 2
            start, stop = long_runs[pending], long_runs[pending + 1]
            buckets = _distribute(keys[start:stop], users[start:stop], spare_keys, spare_users, ends)
            begin = 0
            for end in ends[:buckets]:
                if end - begin > _SHORT_RUN:
                    long_runs[pending], long_runs[pending + 1] = start + begin, start + end
                    pending += 2
                begin = end
    _insertion_sort(keys, users)
    return users


@kernel(allocates=False, inline=True)
def _distribute(keys: Ints, users: Ints, spare_keys: Ints, spare_users: Ints, ends: Ints) -> int:
    """Group a run into buckets by key, stably, and note where each ends. Return 0 if all keys are equal."""
    least = most = keys[0]
    for at in range(len(keys)):
        least, most = min(least, keys[at]), max(most, keys[at])
        spare_keys[at], spare_users[at] = keys[at], users[at]
    if least == most:
        return 0
    shift = 0
    for step in (32, 16, 8, 4, 2, 1):
        shift += step if (most - least) >> (shift + step - 1) >= min(2 * len(keys), len(ends)) else 0
    buckets = int((most - least) >> shift) + 1
    for bucket in range(buckets):
        ends[bucket] = 0
    for at in range(len(keys)):
        ends[np.uint64((keys[at] - least) >> shift)] += 1
    before = 0
    for bucket in range(buckets):
        ends[bucket], before = before, before + ends[bucket]
    for at in range(len(keys)):
        home = np.uint64((spare_keys[at] - least) >> shift)
        place = np.uint64(ends[home])
        keys[place], users[place] = spare_keys[at], spare_users[at]
        ends[home] += 1
    return buckets


@kernel(allocates=False, inline=True)
def _insertion_sort(keys: Ints, users: Ints) -> None:
    for start in range(1, len(keys)):
        key, user, at = keys[start], users[start], start
        while at > 0 and key < keys[at - 1]:
            keys[at], users[at] = keys[at - 1], users[at - 1]
            at -= 1
        keys[at], users[at] = key, user
