"""Slow and obvious answers for the classic frame."""

import math

import numpy as np

import sicsched as sic


def partitions(users, slots, capacity):
    """Yield every way to split the users into at most so many slots, each in the users' order."""
    if not users:
        yield []
        return
    for rest in partitions(users[1:], slots, capacity):
        if len(rest) < slots:
            yield [[users[0]], *rest]
        for at, slot in enumerate(rest):
            if len(slot) < capacity:
                yield [*rest[:at], [users[0], *slot], *rest[at + 1 :]]


def optimum(frame):
    """Return the best value over all schedules that decode strongest first, or `None`."""
    users = np.argsort(-frame.powers).tolist()
    values = []
    for slots in partitions(users, frame.slots or len(users), frame.max_per_slot or len(users)):
        try:
            values.append(sic.check(frame, {"slots": slots}))
        except sic.InvalidSchedule:
            continue
    return (min if frame.minimises else max)(values, default=None)


def assert_truthful(frame, result, best):
    """Hold every claim of a result against the optimum."""
    if best is None:
        assert result.status in ("infeasible", "unknown")
        return
    assert result.status != "infeasible"
    sign = -1 if frame.minimises else 1
    rounding = 1e-12 * max(abs(best), frame.objective == "proportional-fair")
    assert sign * (result.bound - best) >= -rounding
    if result.schedule is not None:
        assert math.isclose(sic.check(frame, result.schedule), result.value, abs_tol=rounding)
        assert sign * (best - result.value) >= -rounding
    if result.status == "optimal":
        assert abs(result.value - best) <= result.gap * abs(result.bound) + 2 * rounding


def random_frame(seed, users, objective):
    """Draw a frame with spread, tied or clustered powers, and perhaps a limit or a demanding floor."""
    random = np.random.default_rng(seed)
    powers = [
        10 ** random.uniform(0, random.choice([0.3, 1, 3]), users),
        random.integers(1, 8, users),
        10 ** (random.integers(0, 2, users) + random.uniform(0, 0.1, users)),
    ][seed % 3] * random.choice([0.05, 1, 20])
    slots = int(random.integers(2, users // 2 + 1))
    fields = {}
    if random.random() < 0.3:
        fields["max_per_slot"] = -(-users // slots) + int(random.integers(0, 2))
    if objective == "min-slots" or random.random() < 0.4:
        fields["min_sinr"] = sic.round_robin(powers, slots, 1)[1] * random.choice([0.8, 1, 1.02, 1.1])
    return sic.Uplink(
        powers, 1, slots=None if objective == "min-slots" else slots, objective=objective, **fields
    )
