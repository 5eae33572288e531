"""The table in README.md, made from the notes. `python -m proofs.index` rewrites it."""

import re
from pathlib import Path

FOLDER = Path(__file__).parent
README = FOLDER / "README.md"
STATUSES = ("proved in full", "machine-checked", "tested only")

_HEADER = "| Note | Claim | Status | Its check uses |\n| --- | --- | --- | --- |\n"
_OPENING = re.compile(rf"# (?P<title>.+)\n+\*\*Status:\*\* (?P<status>{'|'.join(STATUSES)})")


def notes():
    """Return the names of the notes, without `.md`."""
    return sorted(path.stem for path in FOLDER.glob("*.md") if path != README)


def opening(name):
    """Return a note's title and status."""
    found = _OPENING.match((FOLDER / f"{name}.md").read_text(encoding="utf-8"))
    assert found, f"{name}.md must start with a title, and then a status out of {STATUSES}"
    return found["title"], found["status"]


def row(name):
    check = (FOLDER / f"test_{name}.py").read_text(encoding="utf-8")
    provers = [
        tool for tool in ("z3", "sympy") if re.search(rf"^(import|from) {tool}\b", check, re.MULTILINE)
    ]
    title, status = opening(name)
    tools = ", ".join(provers) or "enumeration"
    return f"| [{name}]({name}.md) | {title} | {status} | [{tools}](test_{name}.py) |\n"


def current_readme():
    """Return README.md with its table, which ends it, brought up to date."""
    return README.read_text(encoding="utf-8").partition(_HEADER)[0] + _HEADER + "".join(map(row, notes()))


if __name__ == "__main__":
    README.write_text(current_readme(), encoding="utf-8")
