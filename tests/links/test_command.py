"""`sicsched links`, and its pictures."""

import json

import pytest

import sicsched as sic
from sicsched.links import paper_network
from tests.cli.helpers import refusal, run
from tests.shared import data_file

RADIO = "--noise-dbm -100 --min-sinr-db 6"


@pytest.fixture
def measured(tmp_path):
    path = tmp_path / "rssi.csv"
    path.write_text("src;dst;rssi_dbm\n=1+1;$b$;-60\nc;d;-70\nc;$b$;-50\nd;c;-99\n")
    return path


def test_measured_links_with_and_without_cancellation(measured):
    plain = run("links", measured, RADIO)
    assert "not measured have gain 0" in plain.out
    assert "optimal: value 1," in plain.out
    assert run("links", measured, RADIO, "--cancellation successive --json").document["result"]["value"] == 2


def test_a_frame_for_chosen_links_goes_through_a_table_and_back(measured, tmp_path):
    table, problem = tmp_path / "frame.csv", tmp_path / "problem.json"
    answer = run("links", measured, RADIO, "--link c,d --link c,$b$ --demand 3 --json --out", table).document
    assert (answer["result"]["status"], answer["result"]["value"]) == ("optimal", 6)
    problem.write_text(json.dumps(answer["problem"]))
    assert run("check", problem, table).out.startswith("valid: value 6")
    assert run("links", measured, RADIO, "--link d,c --demand 1").code == 1


def test_positions(tmp_path):
    problem, path = paper_network(20), tmp_path / "nodes.csv"
    path.write_text("x,y\n" + "".join(f"{x},{y}\n" for x, y in problem.positions))
    flags = "--tx-power-dbm -20 --noise-dbm -100 --path-loss-exponent 3 --min-sinr-db 10 --json"
    assert run("links", path, flags).document["result"]["value"] == sic.solve(problem).value


def test_flags_keep_a_files_weights_on_their_links(tmp_path):
    path = tmp_path / "problem.json"
    problem = sic.Links(gain=[[0, 3], [20, 0]], power=1, noise=1, min_sinr=2, weights=[7, 5])
    path.write_text(json.dumps(problem.to_dict()))
    assert run("links", path, "--json").document["result"]["value"] == 7
    assert run("links", path, "--min-sinr-db 10 --json").document["result"]["value"] == 5
    assert "Left out the file's weights" in run("links", path, "--objective min-slots").out


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--noise-dbm -100", "add --min-sinr-db"),
        (f"{RADIO} --link c", "a sender and a receiver"),
        (f"{RADIO} --link c,e", "no node 'e'"),
        (f"{RADIO} --objective shortest", "max-weight, min-slots"),
    ],
)
def test_bad_flags(measured, flags, message):
    assert message in refusal("links", measured, flags)


@pytest.mark.parametrize(
    ("flags", "text"),
    [
        (RADIO, "$b$"),
        (f"{RADIO} --demand 2", "slots 2 to 3"),
        ("--noise-dbm 0 --min-sinr-db 6", "0 of 0 links active"),
        ("--noise-dbm 0 --min-sinr-db 6 --demand 1", "length 0"),
    ],
)
def test_pictures(measured, tmp_path, flags, text):
    assert run("links", measured, flags, "--plot", tmp_path / "links.svg").code == 0
    assert text in (tmp_path / "links.svg").read_text()


@pytest.mark.parametrize(("name", "best"), [("iotlab_grenoble.k7", 21), ("shepherd_link_matrix.txt", 8)])
def test_real_testbeds_are_proved(name, best):
    result = run("links", data_file(name), RADIO, "--json").document["result"]
    assert (result["status"], result["value"]) == ("optimal", best)
