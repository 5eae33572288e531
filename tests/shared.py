"""Known optima and real measurements, for the checkouts that have them in a folder beside them."""

import json
from pathlib import Path

import pytest

SHARED = Path(__file__).resolve().parents[2] / "shared"
_ABSENT = "needs the folder 'shared' beside the checkout"


def data_file(name):
    """Return the path of a measurement file, or skip the test."""
    path = SHARED / "data" / name
    if not path.exists():
        pytest.skip(_ABSENT)
    return path


def cases(name):
    """Return the cases of one file as pytest parameters, or a single one that is skipped."""
    path = SHARED / "cases" / f"{name}.json"
    if not path.exists():
        return [pytest.param(None, marks=pytest.mark.skip(reason=_ABSENT))]
    found = json.loads(path.read_text())
    return [pytest.param(case, id=f"{i}-{case.get('name', name)}") for i, case in enumerate(found)]
