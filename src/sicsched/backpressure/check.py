"""The referee for power-control schedules: the model's definition in plain Python, shared with no solver."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from sicsched.backpressure.problem import DECODE_SLACK, PowerControl, describe_link
from sicsched.core import validate
from sicsched.core.errors import InvalidProblem, InvalidSchedule
from sicsched.radio.network import describe_node


def check(problem: PowerControl, data: Mapping[str, Any]) -> float:
    """Return the value of a schedule's data, or raise `InvalidSchedule` naming the rule that it breaks."""
    powers, cancels = read_decisions(problem, data)
    links = problem.links.tolist()
    on = [link for link, power in enumerate(powers) if power > 0]
    if problem.duplex == "half":
        _check_half_duplex(problem, on)
    terms = []
    for link, cancelled in enumerate(cancels):
        if powers[link] == 0 and cancelled is None:
            continue
        gains = problem.gain[:, links[link][1]].tolist()
        received = {other: powers[other] * gains[links[other][0]] / problem.noise for other in on}
        if cancelled is not None:
            _check_cancellation(problem, link, cancelled, _sinr(problem, received, cancelled, None))
        rate = math.log1p(_sinr(problem, received, link, cancelled)) / math.log(2)
        terms.append(float(problem.weights[link]) * rate)
    return math.fsum(terms)


def read_decisions(problem: PowerControl, data: Mapping[str, Any]) -> tuple[list[float], list[int | None]]:
    """Return a schedule's powers and cancellations. Without `cancels`, nothing is cancelled."""
    if "powers" not in data:
        raise InvalidSchedule(
            'a power-control schedule is {"powers": [power, ...], "cancels": [link or null, ...]}'
        )
    count = problem.num_links
    powers = [_power(problem, link, x) for link, x in enumerate(_per_link("powers", data["powers"], count))]
    cancels = [
        None if other is None else validate.schedule_index(f"cancels[{link}]", other, count, "link")
        for link, other in enumerate(_per_link("cancels", data.get("cancels", [None] * count), count))
    ]
    return powers, cancels


def _per_link(name: str, values: object, count: int) -> Sequence[Any]:
    entries = validate.schedule_list(name, values)
    if len(entries) != count:
        raise InvalidSchedule(f"{name} has {len(entries)} entries; give one per link ({count})")
    return entries


def _power(problem: PowerControl, link: int, value: object) -> float:
    try:
        power = validate.number(f"powers[{link}]", value)
    except InvalidProblem as error:
        raise InvalidSchedule(str(error)) from None
    if power > problem.power * (1 + 1e-12):  # sqrt(P) ** 2 and the like may round to just above P.
        raise InvalidSchedule(
            f"power: {describe_link(problem, link)} sends with {power:.14g}, "
            f"above the limit of {problem.power:.14g}"
        )
    return power


def _check_half_duplex(problem: PowerControl, on: list[int]) -> None:
    sends_on = {int(problem.links[link, 0]): link for link in on}
    for link in on:
        node = int(problem.links[link, 1])
        if node in sends_on:
            raise InvalidSchedule(
                f"half duplex: {describe_node(problem, node)} sends on link {sends_on[node]} "
                f"and receives on link {link}"
            )


def _check_cancellation(problem: PowerControl, link: int, cancelled: int, sinr: float) -> None:
    who = describe_link(problem, link)
    if problem.cancellation == "none" or problem.decode_sinr is None:
        raise InvalidSchedule(f"cancellation is 'none', but {who} cancels link {cancelled}")
    if cancelled == link:
        raise InvalidSchedule(f"cancels: {who} cancels itself")
    if sinr < problem.decode_sinr * DECODE_SLACK:
        raise InvalidSchedule(
            f"decode_sinr: {who} cancels link {cancelled}, which it hears at SINR {sinr:.12g}, "
            f"below the threshold of {problem.decode_sinr:.12g}"
        )


def _sinr(problem: PowerControl, received: dict[int, float], wanted: int, cancelled: int | None) -> float:
    interference = math.fsum(x for link, x in received.items() if link not in (wanted, cancelled))
    return received.get(wanted, 0.0) / (1 + interference / problem.spreading_gain)
