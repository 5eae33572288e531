"""`sicsched complexity`."""

from pathlib import Path

from sicsched import api
from sicsched.cli.options import load_problem
from sicsched.cli.output import Output
from sicsched.cli.terminal import Exit


def complexity(file: Path, /, *, json: bool = False, out: Path | None = None) -> int:
    """Say how hard a problem is, and which methods apply.

    Args:
        file: A problem of any family as JSON, or - for standard input.
        json: Print the class, the reason and the methods as JSON.
        out: Write the same to a .json file, or the methods to a .csv file.
    """
    output = Output(json=json, out=out)
    output.prepare(file)
    answer = api.complexity(load_problem(file))
    data = answer.to_dict()
    output.deliver(text=lambda: str(answer), data=lambda: data, rows=lambda: data["methods"], draw=None)
    return Exit.OK
