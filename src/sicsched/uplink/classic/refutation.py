"""Quick proofs that a classic frame has no schedule."""

import numpy as np

from sicsched.core.text import counted
from sicsched.uplink.classic.goal import FAIRNESS, Goal
from sicsched.uplink.problem import Uplink, describe_user


def refutation(frame: Uplink, goal: Goal) -> str | None:
    """Return why no schedule exists, where a count or one user shows it."""
    if frame.num_users > goal.slots * goal.capacity:
        return (
            f"{frame.num_users} users do not fit in {counted(goal.slots, 'slot')} of at most {goal.capacity}"
        )
    if goal.snr[-1] < goal.floor:
        user = int(np.argmax(frame.snr < goal.floor))
        return f"{describe_user(frame, user)} misses the floor even alone in a slot"
    if goal.kind == FAIRNESS and goal.snr[-1] == 0:
        return f"{describe_user(frame, int(frame.snr.argmin()))} has no power, so its rate has no logarithm"
    return None


def floor_out_of_reach(goal: Goal) -> str:
    """Say that a bound or a search has ruled out every schedule."""
    return f"no schedule of {counted(goal.slots, 'slot')} gives every user an SINR of {goal.floor:.6g}"
