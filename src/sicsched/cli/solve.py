"""`sicsched solve`."""

from pathlib import Path

from sicsched.cli.options import Search, load_problem
from sicsched.cli.output import Output


def solve(file: Path, /, *, search: Search = Search(), output: Output = Output()) -> int:
    """Solve a problem file.

    Args:
        file: A problem of any family as JSON, or - for standard input.
        search: The terms of the solve.
        output: Where the answer goes.
    """
    output.prepare(file)
    problem = load_problem(file)
    return output.report(problem, search.solve(problem))
