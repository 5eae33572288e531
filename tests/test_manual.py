"""The README and the manual: examples run, links lead somewhere, and generated pages are current."""

import doctest
import re
import shlex
import shutil
from pathlib import Path

import pytest

from docs import make_complexity
from sicsched.cli import main

ROOT = Path(__file__).resolve().parents[1]
PAGES = sorted([ROOT / "README.md", *ROOT.glob("docs/**/*.md")])


def blocks(page, language):
    return re.findall(
        rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE
    )


def commands(page):
    lines = "".join(blocks(page, "sh")).replace("\\\n", " ").splitlines()
    return [shlex.split(line, comments=True)[1:] for line in lines if line.startswith("sicsched ")]


def pages(having):
    return pytest.mark.parametrize(
        "page", list(filter(having, PAGES)), ids=lambda page: str(page.relative_to(ROOT))
    )


@pytest.fixture
def in_a_copy(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)


@pages(lambda page: blocks(page, "pycon"))
def test_python_examples(page, in_a_copy):
    examples = doctest.DocTestParser().get_doctest("\n".join(blocks(page, "pycon")), {}, page.name, None, 0)
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    assert runner.run(examples).failed == 0


@pages(commands)
def test_shell_examples(page, in_a_copy):
    for arguments in commands(page):
        assert main(arguments) == 0, arguments


@pages(lambda page: "](" in page.read_text(encoding="utf-8"))
def test_links(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#\s]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_complexity_page_is_current():
    assert make_complexity.PAGE.read_text(encoding="utf-8") == make_complexity.render()
