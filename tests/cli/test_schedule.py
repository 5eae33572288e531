"""`sicsched schedule`."""

import csv
import io
import json
import math
import runpy
import sys

import numpy as np
import pytest

import sicsched as sic
from tests.cli.helpers import EXAMPLES, refusal, run
from tests.shared import data_file

CELL = ("schedule", EXAMPLES / "cell.csv", "--noise-dbm -100 --slots 3")


@pytest.fixture
def table(tmp_path):
    path = tmp_path / "cell.csv"
    path.write_text("user,snr_db,w,floor,queue\n=1+1,20,2,-3,5\nlost,,9,9,9\n[red]$x^$,10,1,0,6\nc,0,4,-10,7")
    return path


def problem(*arguments):
    return run("schedule", *arguments, "--json").document["problem"]


def test_the_sample_prints_what_was_taken_and_a_schedule_with_its_gap():
    code, out, err = run(*CELL)
    assert (code, err) == (0, "")
    for part in ("rssi_dbm, in dBm", "median in dB of 60 readings", "optimal: value 25.1539", "gap", "ue12"):
        assert part in out


def test_json_is_alone_on_standard_output_and_true():
    done = run(*CELL, "--json")
    assert list(done.document) == ["problem", "result"]
    frame, result = sic.from_dict(done.document["problem"]), done.document["result"]
    assert sic.check(frame, result["schedule"]) == pytest.approx(result["value"])
    assert frame.snr == pytest.approx(sic.load(EXAMPLES / "frame.json").snr, abs=0.005)
    assert "rssi_dbm" in done.err


def test_the_samples_are_what_their_script_makes(tmp_path):
    runpy.run_path(str(EXAMPLES / "make_cell.py"))["main"](tmp_path)
    for name in ("cell.csv", "frame.json"):
        assert (tmp_path / name).read_text() == (EXAMPLES / name).read_text()


@pytest.mark.parametrize(
    ("flags", "field", "expected"),
    [
        ("--weight-column w", "weights", [2, 1, 4]),
        ("--weights 1,2,3,4", "weights", [1, 3, 4]),
        ("--backlog-column queue", "backlog", [5, 6, 7]),
        ("--backlog 2.5", "backlog", [2.5] * 3),
        ("--min-sinr-db -10", "min_sinr", 0.1),
        ("--min-sinr-db -10,0,0,-20", "min_sinr", [0.1, 1, 0.01]),
        ("--min-sinr-db-column floor", "min_sinr", [10**-0.3, 1, 0.1]),
        ("--residual 0.02", "residual", 0.02),
        ("--max-per-slot 2", "max_per_slot", 2),
        ("--slots-per-user 0,2", "slots_per_user", [0, 2]),
        ("--slots-per-user 2", "slots_per_user", [2, 2]),
        ("--objective max-min-sinr", "objective", "max-min-sinr"),
    ],
)
def test_every_field_has_a_flag(table, flags, field, expected):
    assert problem(table, "--slots 2", flags)[field] == pytest.approx(expected)


def test_rate_tables_by_name_and_from_a_file(table, tmp_path):
    standard = sic.Uplink([1], 1, slots=1, rate_table="lte-cqi").to_dict()["rate_table"]
    assert problem(table, "--slots 2 --rate-table LTE-CQI")["rate_table"] == standard
    (tmp_path / "steps.csv").write_text("sinr_db,rate\n0,1\n10,3")
    steps = problem(table, "--slots 2 --rate-table", tmp_path / "steps.csv")["rate_table"]
    assert steps == {"sinr_db": [0, 10], "rate": [1, 3]}


def test_a_power_per_slot(tmp_path):
    np.save(tmp_path / "m.npy", [[7, 1], [1, 3], [0, 0]])
    document = run("schedule", tmp_path / "m.npy", "--per-slot --unit linear --json").document
    assert (document["problem"]["powers"], document["problem"]["slots"]) == ([[7, 1], [1, 3], [0, 0]], 2)
    assert document["result"]["value"] == pytest.approx(5)


@pytest.mark.parametrize(
    ("reading", "flags"),
    [
        ("-70", "--unit dbm --noise-dbm -100"),
        ("-70", "--unit dbm --noise 1e-10"),
        ("-100", "--unit dbw --noise-dbm -100"),
        ("1e-10", "--unit w --noise-dbm -100"),
        ("1e-10", "--unit w --noise 1e-13"),
        ("1e-7", "--unit mw --noise-dbm=-100"),
        ("30", "--unit db"),
        ("2000", "--unit linear --noise 2"),
    ],
)
def test_units_on_standard_input(monkeypatch, reading, flags):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(reading.encode())))
    result = run("schedule - --slots 1 --json", flags).document["result"]
    assert result["value"] == pytest.approx(math.log2(1001))


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("", "add --slots"),
        ("--slots 2.5", "--slots"),
        ("--slots 0", "slots must be from 1"),
        ("--slots 2 --objective fair", "proportional-fair"),
        ("--objective min-slots", "needs --min-sinr-db"),
        ("--objective min-slots --slots 2", "drop --slots"),
        ("--slots 2 --noise-dbm -100", "ratios to the noise"),
        ("--slots 2 --unit dbm", "add --noise-dbm"),
        ("--slots 2 --noise -100", "did you mean --noise-dbm -100"),
        ("--slots 2 --noise 1 --noise-dbm 0", "not both"),
        ("--slots 2 --weights 1,2", "lists 2 numbers, but there are 4 users"),
        ("--slots 2 --weights 1 --weight-column w", "not both"),
        ("--slots 2 --backlog much", "--backlog must be a number"),
        ("--slots 2 --min-sinr-db nan", "--min-sinr-db must be finite"),
        ("--slots 2 --slots-per-user some", "--slots-per-user"),
        ("--slots 2 --method greedy", "greedy-max"),
        ("--slots 2 --noise-dmb 3", "--noise-dbm"),
    ],
)
def test_bad_flags(table, flags, message):
    assert message in refusal("schedule", table, flags)


def test_infeasible_exits_1_with_the_reason_and_writes_no_schedule(table, tmp_path):
    done = run("schedule", table, "--slots 3 --min-sinr-db 3 --json --out", tmp_path / "s.csv")
    assert (done.code, done.document["result"]["status"]) == (1, "infeasible")
    assert "user 2 (c)" in done.err
    assert "s.csv was not written" in done.err
    assert not (tmp_path / "s.csv").exists()


def test_names_stay_text_everywhere(table, tmp_path):
    done = run("schedule", table, "--slots 2 --out", tmp_path / "s.csv", "--plot", tmp_path / "s.svg")
    assert "[red]$x^$" in done.out
    with (tmp_path / "s.csv").open() as file:
        assert {row["name"] for row in csv.DictReader(file)} == {"'=1+1", "[red]$x^$", "c"}
    assert "[red]$x^$" in (tmp_path / "s.svg").read_text()


def test_the_vineyard():
    name = "lorawan_vineyard_hourly.csv"
    done = run(
        "schedule", data_file(name), "--power-column RSSI_* --unit dbm --noise-dbm -117 --slots 3 --json"
    )
    expected = json.loads(data_file("expected.json").read_text())[name]["median_db"]
    frame = sic.from_dict(done.document["problem"])
    assert 10 * np.log10(frame.snr) - 117 == pytest.approx([expected[each] for each in frame.names], abs=1e-4)
    assert done.document["result"]["status"] == "optimal"
