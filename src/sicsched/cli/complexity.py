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
        json: Print JSON: the problem, and as its result the class, the reason and the methods.
        out: Write the same to a .json file, or the methods to a .csv file.
    """
    output = Output(json=json, out=out)
    output.prepare(file)
    problem = load_problem(file)
    answer = api.complexity(problem)
    output.deliver(
        text=lambda: str(answer),
        data=lambda: {"problem": problem.to_dict(), "result": answer.to_dict()},
        rows=lambda: answer.to_dict()["methods"],
        draw=None,
    )
    return Exit.OK
