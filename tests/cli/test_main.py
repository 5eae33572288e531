"""What every command shares: help, exit codes, outputs and progress."""

import os
import subprocess
import sys

import pytest

import sicsched as sic
from sicsched import api, plots
from sicsched.cli import _COMMANDS, output
from sicsched.cli.terminal import progress
from tests.cli.helpers import EXAMPLES, refusal, run

FRAME = EXAMPLES / "frame.json"


@pytest.mark.parametrize("command", _COMMANDS)
def test_help_lists_the_methods_of_the_tables(command):
    code, out, _ = run(command, "--help")
    assert code == 0
    assert f"sicsched {command}" in out
    for kind in _COMMANDS[command].kinds:
        assert ", ".join(api.family(kind).method_names) in " ".join(out.split())


def test_the_top_level():
    assert run("--version").out == f"{sic.__version__}\n"
    assert all(command in run().out for command in _COMMANDS)
    assert "did you mean 'schedule'" in refusal("shedule")
    assert "FILE" in refusal("solve")
    assert "at least one file" in refusal("schedule --slots 1")
    assert "cannot read a\\x1b[2J: No such file" in refusal("solve a\x1b[2J")


def raising(error):
    def fail(*_, **__):
        raise error

    return fail


@pytest.mark.parametrize(
    ("error", "code", "message"),
    [
        (KeyboardInterrupt(), 130, "interrupted"),
        (MemoryError(), 2, "not enough memory"),
        (ZeroDivisionError(), 70, "a fault in sicsched"),
    ],
)
def test_exit_codes(monkeypatch, error, code, message):
    monkeypatch.setattr(api, "solve", raising(error))
    done = run("solve", FRAME)
    assert done.code == code
    assert message in done.err
    assert ("Traceback" in done.err) == (code == 70)


def test_outputs_are_checked_before_the_solve(monkeypatch, tmp_path):
    monkeypatch.setattr(api, "solve", raising(AssertionError()))
    problem = tmp_path / "frame.json"
    problem.write_text(FRAME.read_text())
    (tmp_path / "link.json").symlink_to(problem)
    (tmp_path / "folder.csv").mkdir()
    for flag, name, message in [
        ("--out", "frame.json", "it is an input"),
        ("--out", "link.json", "it is an input"),
        ("--out", "a.txt", "must end in .csv or .json"),
        ("--out", "no/a.csv", "there is no folder"),
        ("--out", "folder.csv", "it is not a file"),
        ("--plot", "a.gif", "must end in .png"),
    ]:
        assert message in refusal("solve", problem, flag, tmp_path / name)
    monkeypatch.setitem(sys.modules, "matplotlib.figure", None)
    assert "pip install" in refusal("solve", problem, "--plot", tmp_path / "a.png")
    assert problem.read_text() == FRAME.read_text()


def test_a_failed_write_does_not_lose_the_answer(monkeypatch, tmp_path):
    monkeypatch.setattr(output, "write_csv", raising(OSError(28, "No space left on device", "a.csv")))
    done = run("solve", FRAME, "--out", tmp_path / "a.csv")
    assert (done.code, done.err) == (2, "sicsched: error: a.csv: No space left on device\n")
    assert done.out.startswith("optimal")


def test_progress_shows_on_a_terminal_only(monkeypatch, capsys):
    for terminal in (False, True):
        monkeypatch.setattr(sys.stderr, "isatty", lambda terminal=terminal: terminal)
        monkeypatch.setenv("TERM", "xterm")
        with progress("[red]frames", 7) as advance:
            advance(7)
        out, err = capsys.readouterr()
        assert (out, "[red]frames" in err, "7/7" in err) == ("", terminal, terminal)


def test_a_closed_pipe_ends_quietly_with_the_file_written(tmp_path):
    reader, writer = os.pipe()
    os.close(reader)
    arguments = [
        "schedule",
        EXAMPLES / "cell.csv",
        "--slots=3",
        "--noise-dbm=-100",
        "--out",
        tmp_path / "a.csv",
    ]
    done = subprocess.run(
        [sys.executable, "-m", "sicsched", *arguments], stdout=writer, stderr=subprocess.PIPE
    )
    os.close(writer)
    assert (done.returncode, done.stderr) == (141, b"")
    assert "ue12" in (tmp_path / "a.csv").read_text()


def test_a_second_run_imports_only_what_it_uses():
    assert run("solve", FRAME).code == 0
    script = "import sys; from sicsched.cli import main; main(sys.argv[1:]); print(*sys.modules)"
    printed = subprocess.check_output([sys.executable, "-c", script, "solve", FRAME], text=True)
    loaded = set(printed.splitlines()[-1].split())
    assert "sicsched.uplink.family" in loaded
    assert not loaded & {"matplotlib", "openpyxl", "rich", "scipy.linalg", "ortools", "sicsched.links"}


@pytest.mark.parametrize(
    "fields",
    [
        {"powers": [0, 0], "slots": 3},
        {"powers": [5, 1], "slots": 1, "slots_per_user": (0, 1), "backlog": 0},
        {"powers": range(1, 300), "slots": 40},
    ],
    ids=["no power", "nobody served", "large"],
)
def test_the_picture_has_a_box_per_transmission_and_per_user(tmp_path, fields):
    frame = sic.Uplink(noise=1, **fields)
    result = sic.solve(frame, gap=0.01)
    with plots.picture(tmp_path / "a.png") as figure:
        plots.draw(figure, frame, result)
    stacks, rates = (axes.collections[0].get_paths() for axes in figure.axes)
    assert sum(box.get_extents().height for box in stacks) == pytest.approx(result.schedule.throughput)
    assert [box.get_extents().width for box in rates] == pytest.approx(result.schedule.rates)
