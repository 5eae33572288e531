"""The referee, rule by rule, and the figures of a schedule."""

import numpy as np
import pytest

import sicsched as sic
from tests.mesh import naive
from tests.mesh.naive import figure_1, sent

OVERHEARD, CANCELLED, LAST = (
    [sent(0, 1, overheard=[4])],
    [sent(1, 2, cancelled=[4]), sent(3, 4)],
    [sent(4, 5)],
)


def fork(rates=(1,)):
    """Return a relay 1 between 0 and 2, and three links beside it whose receivers 3, 4 and 5 hear 0 and 1."""
    gain = np.zeros((9, 9))
    gain[0, [1, 3, 4, 5]] = gain[1, [2, 3, 4, 5]] = gain[[6, 7, 8], [3, 4, 5]] = 1
    table = {"sinr_db": range(3, 3 + len(rates)), "rate": rates}
    routes = [[0, 1, 2], [6, 3], [7, 4], [8, 5]]
    return sic.Mesh(gain=gain, power=10, noise=1, slots=10, gateways=[], routes=routes, rate_table=table)


def relayed(offers, claims):
    """Return the frame of a `fork` in which these (step, nodes) overhear, and these cancel."""
    hearing = [[sent(0, 1, step, overheard=nodes)] for step, nodes in offers]
    return hearing + [
        [sent(1, 2, step, cancelled=nodes), *(sent(n + 3, n) for n in nodes)] for step, nodes in claims
    ]


def is_valid(mesh, slots):
    try:
        sic.check(mesh, {"slots": slots})
    except sic.InvalidSchedule:
        return False
    return True


def test_the_order_of_slots_does_not_matter_and_slots_may_be_left_out():
    assert sic.check(figure_1(slots=3), {"slots": [CANCELLED, LAST, OVERHEARD]}) == 1 / 3
    assert (
        sic.check(figure_1(), {"slots": [OVERHEARD, CANCELLED, [{"from": 4, "to": 5, "step": 0}]]}) == 1 / 6
    )
    assert sic.check(figure_1(), {"slots": []}) == 0


@pytest.mark.parametrize(
    ("slots", "message"),
    [
        ([[sent(0, 4)]], "rule 1.*from node 0 .a. to node 4 .e. in slot 0"),
        ([[sent(0, 1), sent(1, 2)]], "rule 2.*node 1"),
        ([[sent(0, 1, overheard=[1])]], "rule 2.*node 1"),
        ([[sent(0, 1, overheard=[0])]], "rule 2.*node 0"),
        ([[sent(0, 1, overheard=[4]), sent(3, 4)]], "rule 2.*node 4"),
        ([[sent(1, 2), sent(3, 4)]], "rule 3.*node 4"),
        ([[sent(0, 1, overheard=[5])]], "rule 3.*node 5"),
        ([OVERHEARD, [sent(1, 2, cancelled=[4])]], "rule 4.*decodes no other"),
        ([OVERHEARD, [sent(1, 2, overheard=[4], cancelled=[4])]], "rule 4.*decodes no other"),
        ([OVERHEARD, [sent(1, 2, cancelled=[4, 4]), sent(3, 4)]], "rule 4.*2 times"),
        ([[sent(0, 1, cancelled=[4]), sent(3, 4)]], "rule 5"),
        ([CANCELLED], "rule 6"),
        ([OVERHEARD, CANCELLED, CANCELLED], "rule 6"),
        ([[]] * 7, "the schedule has 7 slots"),
        ([[sent(0, 1, 1)]], r"slots\[0\]\[0\].step must be"),
        ([[sent(0, 6)]], r"slots\[0\]\[0\].to must be"),
        ([[sent(0, 1, overheard=[-1])]], r"overheard_by\[0\] must be"),
        ([[{"from": 0, "to": 1}]], "needs the field 'step'"),
        ([[sent(0, 1) | {"canceled_at": []}]], "did you mean 'cancelled_at'"),
        ([[[0, 1]]], "must be an object"),
        ([3], r"slots\[0\] must be a list"),
    ],
)
def test_a_broken_rule_is_named(slots, message):
    with pytest.raises(sic.InvalidSchedule, match=message):
        sic.check(figure_1(), {"slots": slots})


def test_nothing_is_overheard_without_cancellation():
    with pytest.raises(sic.InvalidSchedule, match="cancellation is 'none'"):
        sic.check(figure_1(cancellation="none"), {"slots": [OVERHEARD]})


def test_a_relay_with_traffic_of_its_own_has_no_feeder():
    with pytest.raises(sic.InvalidSchedule, match="rule 5"):
        sic.check(figure_1(routes=[[0, 1, 2], [1, 2], [3, 4, 5]]), {"slots": [OVERHEARD, CANCELLED, LAST]})


def test_two_listeners_must_have_overheard_the_same_bits():
    assert not is_valid(fork(), relayed([(0, [3]), (0, [4])], [(0, [3, 4])]))
    assert not is_valid(fork(), relayed([(0, [3, 4])], [(0, [3]), (0, [4])]))
    assert is_valid(fork(), relayed([(0, [3, 4]), (0, [3])], [(0, [3]), (0, [4])]))


def test_rounding_does_not_break_rule_6_but_a_millionth_does():
    frame = relayed([(2, [3])], [(0, [3]), (1, [3])])
    assert is_valid(fork((0.1, 0.2, 0.3)), frame)
    assert not is_valid(fork((0.1, 0.2, 0.299999)), frame)


def test_the_flow_agrees_with_rule_6_set_by_set():
    random, mesh, verdicts = np.random.default_rng(0), fork((1, 2, 3)), []

    def draw(count, most):
        return [
            (
                int(random.integers(3)),
                random.choice([3, 4, 5], random.integers(1, most + 1), replace=False).tolist(),
            )
            for _ in range(count)
        ]

    for _ in range(400):
        frame = relayed(draw(5, 3), draw(4, 2))
        verdicts.append(naive.only_overheard_bits(mesh, frame))
        assert is_valid(mesh, frame) == verdicts[-1]
    assert 50 < sum(verdicts) < 350


def test_interference_adds_up_only_when_summed():
    gain = np.zeros((6, 6))
    gain[[0, 2, 4], [1, 3, 5]], gain[[2, 4], 1] = 5, 1
    pairwise = sic.Mesh(gain=gain, power=1, noise=1, slots=1, gateways=[0, 2, 4])
    frame = {"slots": [[sent(0, 1), sent(2, 3), sent(4, 5)]]}
    schedule = sic.evaluate(pairwise, frame)
    assert (schedule.value, schedule.holds_summed) == (6, False)
    assert "fails when interference is summed" in str(schedule)
    with pytest.raises(sic.InvalidSchedule, match=r"rule 3.*SINR 1\.66.*summed"):
        sic.check(pairwise.replace(interference="summed"), frame)


def test_a_schedule_derives_its_figures():
    frame = {"slots": [OVERHEARD, CANCELLED, LAST, [sent(0, 1)], [sent(1, 2)], []]}
    schedule = sic.evaluate(figure_1(), frame)
    assert schedule.to_dict() == frame
    assert schedule.rates.tolist() == [1 / 3, 1 / 6]
    assert schedule.bottlenecks == ((3, 4), (4, 5))
    assert schedule.holds_summed
    assert list(schedule.rows()[1].values()) == [1, "b", "c", 0, 1.0, "", "e"]
    assert "2 bottleneck links: d -> e, e -> f" in str(schedule)
