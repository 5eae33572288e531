"""Random frames that mix all fields, and their optimum by plain enumeration with the referee."""

import functools
import itertools
import math
import os

import numpy as np

import sicsched as sic
from sicsched.uplink.problem import OBJECTIVES

STEPS = {"sinr_db": [-4, 0, 3, 8, 14, 20], "rate": [0.3, 0.9, 1.4, 2.5, 4.0, 5.5]}


def random_frame(seed, *, users=None, slots=None, **fixed):
    """Draw a frame in which each optional field is present about one time in three."""
    rng = np.random.default_rng(seed)
    objective = fixed.get("objective") or OBJECTIVES[rng.choice(4, p=[0.45, 0.25, 0.18, 0.12])]
    fewest, most = [(1, 1), (1, 1), (1, 1), (0, 1), (0, 2), (1, 2), (0, 3), (1, 3), (2, 2)][rng.integers(9)]
    users = users or int(rng.integers(1, 6 if most == 1 else 4))
    slots = slots or int(rng.integers(1, 4))
    by_slot = objective != "min-slots" and rng.random() < 0.3
    powers = 10 ** rng.uniform(-0.3, 2.5, (users, slots) if by_slot else users)
    if rng.random() < 0.25:
        powers = rng.choice([0, 1, 2, 3, 4, 8], powers.shape, p=[0.05, 0.19, 0.19, 0.19, 0.19, 0.19])
    options = {
        "max_per_slot": int(rng.integers(1, 4)),
        "min_sinr": rng.choice([0.25, 0.5, 1.0, 2.0], users if rng.random() < 0.5 else None),
        "weights": rng.choice([0, 0.3, 1, 1.7, 4], users),
        "residual": float(rng.choice([0.01, 0.1, 0.5, 1])),
        "rate_table": STEPS,
        "backlog": rng.choice([0, 0.5, 1.5, 3, 6, 20], users, p=[0.05, 0.19, 0.19, 0.19, 0.19, 0.19]),
    }
    fields = {name: value for name, value in options.items() if rng.random() < 0.38}
    fields |= {"min_sinr": options["min_sinr"]} if objective == "min-slots" else {"slots": slots}
    fields["slots_per_user"] = (fewest if objective == "throughput" else max(fewest, 1), most)
    return sic.Uplink(**{"powers": powers, "noise": 1, "objective": objective, **fields, **fixed})


def value_of(frame, slots):
    """Return the referee's value, or `None` for an invalid schedule."""
    try:
        return sic.check(frame, {"slots": slots})
    except sic.InvalidSchedule:
        return None


def optimum(frame):
    """Try every set of slots for every user and every order of every slot; `None` if nothing is valid."""
    fewest, most = frame.slots_per_user
    if frame.objective == "min-slots":
        tries = range(1, frame.num_users * fewest + 1)
        fits = (k for k in tries if optimum(frame.replace(objective="max-min-sinr", slots=k)) is not None)
        alone = all(frame.snr >= np.asarray(frame.min_sinr) * (1 - 1e-12))
        return next(fits) if alone else None
    slots = range(frame.slots)
    choices = [taken for count in range(fewest, most + 1) for taken in itertools.combinations(slots, count)]
    values = []
    for choice in itertools.product(choices, repeat=frame.num_users):
        groups = [[user for user, taken in enumerate(choice) if slot in taken] for slot in slots]
        if max(map(len, groups)) <= (frame.max_per_slot or math.inf):
            orders = itertools.product(*map(itertools.permutations, groups))
            values += [value_of(frame, order) for order in orders]
    return max((value for value in values if value is not None), default=None)


@functools.cache
def solved_frames():
    """Return random frames, each with its optimum. SICSCHED_FRAMES asks for a longer run."""
    frames = map(random_frame, range(int(os.environ.get("SICSCHED_FRAMES", 300))))
    return [(frame, optimum(frame)) for frame in frames]
