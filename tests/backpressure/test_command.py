"""`sicsched backpressure`, and the picture of one slot."""

import csv
import json

import pytest

import sicsched as sic
from sicsched.backpressure import capacity
from tests.backpressure import naive
from tests.cli.helpers import EXAMPLES, refusal, run
from tests.shared import data_file

FOUR = EXAMPLES / "four_nodes.json"
PNG = b"\x89PNG"


def test_both_capacities_and_the_verdict_are_printed():
    code, out, _ = run("backpressure", FOUR, "--flow source:sink:13 --slots 400")
    assert code == 0
    assert "11.22" in out
    assert "14.88" in out
    assert "\nstable: " in out
    assert "\nunstable: " in run("backpressure", FOUR, "--flow 0,3,13 --slots 400 --cancellation none").out


def test_positions_give_the_same_network(tmp_path):
    file = tmp_path / "nodes.csv"
    file.write_text("x,y\n" + "".join(f"{x},{y}\n" for x, y in naive.LAYOUTS["four"]))
    flags = "--noise-dbm -90 --tx-power-dbm 36.9897 --spreading-gain 128 --min-sinr-db 20 --slots 50 --json"
    document = run("backpressure", file, flags).document
    result = document["result"]
    assert sic.from_dict(document["problem"]).num_links == 7
    assert result["capacity"]["none"]["value"] == pytest.approx(11.223, rel=2e-4)
    assert result["value"] == result["capacity"]["single"]["value"] == pytest.approx(15.397, rel=2e-4)
    assert result["simulation"]["flows"] == [[0, 3, pytest.approx(0.9 * result["value"])]]


def test_a_table_of_links_with_names_that_stay_text(tmp_path):
    file, out, plot = tmp_path / "links.csv", tmp_path / "queues.csv", tmp_path / "queues.png"
    file.write_text("src,dst,rssi_dbm\n=1+1,[red]x,-70\n[red]x,$c$,-70\n")
    code, text, _ = run(
        "backpressure", file, "--noise-dbm -100 --load 0.5 --slots 20 --out", out, "--plot", plot
    )
    rows = list(csv.DictReader(out.read_text(encoding="utf-8-sig").splitlines()))
    assert (code, len(rows)) == (0, 20)
    assert float(rows[0]["backlog_=1+1"]) == pytest.approx(9.9672 / 4, rel=1e-4)
    assert "=1+1  $c$" in text
    assert plot.read_bytes().startswith(PNG)


def test_cancellation_never_lowers_the_capacity(monkeypatch):
    def hurried(problem, flows, **terms):
        return capacity(
            problem, flows, **terms | {"time_limit": 0 if problem.cancellation == "single" else None}
        )

    monkeypatch.setattr("sicsched.cli.backpressure.capacity", hurried)
    result = run("backpressure", FOUR, "--slots 5 --json").document["result"]
    assert result["value"] == result["capacity"]["none"]["value"] == pytest.approx(11.223, rel=2e-4)
    assert (result["status"], result["bound"] >= 14.88) == ("feasible", True)


def test_a_measured_testbed():
    flags = "--noise-dbm -100 --flow 1:24 --flow 3:9 --slots 20 --time-limit 0.4 --json"
    result = run("backpressure", data_file("shepherd_link_matrix.txt"), flags).document["result"]
    assert 0 <= result["value"] < result["bound"]
    assert result["simulation"]["slots"] == 20


def test_a_run_too_short_to_settle_says_so():
    assert "need more --slots" in run("backpressure", FOUR, "--load 0.98 --slots 20").out
    assert "need more --slots" not in run("backpressure", FOUR, "--load 1.1 --slots 20").out


def test_a_flow_without_a_route_exits_1():
    code, out, _ = run("backpressure", FOUR, "--flow sink:source --slots 5")
    assert code == 1
    assert "a flow has no route" in out


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--flow 0", "must be SOURCE:DESTINATION"),
        ("--flow 0:roof", "there is no node 'roof'"),
        ("--flow 0:source", "to itself"),
        ("--flow 0:3:fast", "must be a number"),
        ("--flow 0:3:0", "must be above 0"),
        ("--flow 0:3:1 --flow 1:3", "every flow a rate, or none"),
        ("--slots 0", "--slots"),
        ("--load 0", "--load"),
        ("--duplex both", "half, full"),
        ("--method ric1 --cancellation none", "does not apply"),
        ("--time-limit -1", "--time-limit"),
    ],
)
def test_bad_flags_are_refused(flags, message):
    assert message in refusal("backpressure", FOUR, flags)


@pytest.mark.parametrize(
    "problem", [naive.random_network(4, 0), naive.two_senders(), naive.two_senders(weights=0)]
)
def test_one_slot_is_drawn(problem, tmp_path):
    file, plot = tmp_path / "slot.json", tmp_path / "slot.png"
    file.write_text(json.dumps(problem.to_dict()))
    assert run("solve", file, "--plot", plot).code == 0
    assert plot.read_bytes().startswith(PNG)
