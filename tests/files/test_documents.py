"""JSON files, rate tables, and writing."""

import csv
import json
import os

import pytest

import sicsched as sic
from sicsched.files.documents import schedule_in
from sicsched.files.rate_tables import read_rate_table
from sicsched.files.source import Source
from sicsched.files.writing import write_bytes, write_csv

FRAME = sic.Uplink([9, 8], 1, slots=1, names=["Zoë", "[" * 50 + '"\\'])
TEXT = json.dumps(FRAME.to_dict(), ensure_ascii=False, indent=1)
SLOTS = {"slots": [[0, 1]]}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
@pytest.mark.parametrize("text", [TEXT, f'{{"problem": {TEXT}, "result": {{}}}}'])
def test_load(saved, text, encoding):
    assert sic.load(saved(text.encode(encoding))) == FRAME


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (TEXT.replace('"noise"', '"slots": 2, "noise"'), "the field 'slots' appears twice"),
        (TEXT.replace("9.0", "NaN"), r"powers\[0\] must be finite"),
        (TEXT.replace("9.0", "9" * 5000), "thousands of digits"),
        (TEXT.replace("8.0", "8.0 9"), "line 6: this is not JSON"),
        ("[1, 2]", "expected one JSON object"),
        ("[" * 100_000, "nested deeper than the limit of 32"),
    ],
    ids=range(6),
)
def test_bad_json_is_refused(saved, text, message):
    with pytest.raises(sic.InvalidProblem, match=message):
        sic.load(saved(text))


def test_what_is_no_file_is_refused(tmp_path):
    for path, message in [
        (tmp_path / "no.json", "No such file"),
        (tmp_path, "directory"),
        (3, "name a file"),
    ]:
        with pytest.raises(sic.InvalidProblem, match=message):
            sic.load(path)


def test_a_schedule_is_found_in_whatever_holds_it():
    def read(data):
        return schedule_in(Source("s.json", json.dumps(data).encode()))

    result = {"format": 1, "schedule": SLOTS}
    assert read(SLOTS) == read(result) == read({"problem": {}, "result": result}) == SLOTS
    with pytest.raises(sic.InvalidProblem, match="format 2"):
        read({**result, "format": 2})
    with pytest.raises(sic.InvalidProblem, match="no schedule; its status is 'infeasible'"):
        read({"status": "infeasible", "schedule": None})


@pytest.mark.parametrize(
    "text", ['{"sinr_db": [-1.5, 3], "rate": [1, 2]}', "MCS;Rate (Mbit/s);SNR [dB]\n0;1;-1,5\n1;2;3"]
)
def test_rate_table_from_a_file(saved, text):
    assert read_rate_table(str(saved(text))).to_dict() == {"sinr_db": [-1.5, 3], "rate": [1, 2]}


def test_rate_table_faults(saved):
    with pytest.raises(sic.InvalidProblem, match=r"did you mean 'lte-cqi'.*or a file"):
        read_rate_table("lte")
    with pytest.raises(sic.InvalidProblem, match="one column named sinr_db"):
        read_rate_table(str(saved("sinr,rate\n1,1")))


def test_csv_keeps_formulas_text_and_numbers_numbers(tmp_path):
    names = ["=1+1", " @x", "-a", "+b", "\tc", "Zoë,\n"]
    write_csv(tmp_path / "a.csv", [{"name": name, "db": -1.5, "slot": None} for name in names])
    with (tmp_path / "a.csv").open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.reader(file))
    assert rows[1:] == [[name, "-1.5", ""] for name in ["'=1+1", "' @x", "'-a", "'+b", "'\tc", "Zoë,\n"]]


def test_a_failed_write_leaves_the_old_file(saved, monkeypatch):
    def fail(_):
        raise OSError(28, "No space left on device")

    path = saved("old")
    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(OSError, match=r"No space.*table\.csv"):
        write_bytes(path, b"new")
    assert [(each, each.read_text()) for each in path.parent.iterdir()] == [(path, "old")]


def test_a_write_keeps_links_and_permissions(saved):
    path = saved("old")
    path.chmod(0o600)
    link = path.with_name("link.csv")
    link.symlink_to(path)
    write_bytes(link, b"new")
    assert (link.is_symlink(), path.read_text(), path.stat().st_mode & 0o777) == (True, "new", 0o600)
