"""Running the command line, and where its samples are."""

import io
import json
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path
from typing import NamedTuple

from sicsched.cli import main

EXAMPLES = Path(__file__).resolve().parents[2] / "examples"


class Run(NamedTuple):
    code: int
    out: str
    err: str

    @property
    def document(self):
        return json.loads(self.out)


def run(*arguments):
    """Run a command in this process. Text is split at spaces, and a path is one argument."""
    words = [word for each in arguments for word in (each.split() if isinstance(each, str) else [str(each)])]
    with redirect_stdout(io.StringIO()) as out, redirect_stderr(io.StringIO()) as err:
        code = main(words)
    return Run(code, out.getvalue(), err.getvalue())


def refusal(*arguments):
    """Run a command on bad input, and return its one line of complaint."""
    code, _, err = run(*arguments)
    assert (code, err.count("\n")) == (2, 1), err
    return err
