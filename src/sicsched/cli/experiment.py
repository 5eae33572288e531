"""`sicsched experiment`."""

from dataclasses import dataclass
from pathlib import Path

from cyclopts import Parameter

from sicsched import plots
from sicsched.cli.terminal import Exit, complain, progress
from sicsched.core import text, validate
from sicsched.core.errors import InvalidProblem
from sicsched.experiments import SweepFailed, executors, sweep
from sicsched.experiments.papers.catalogue import EXPERIMENTS
from sicsched.experiments.papers.experiment import Experiment, Table
from sicsched.experiments.plan import Plan
from sicsched.files.writing import check_target, write_csv

_DIGITS = 10
"""Enough for any figure, and few enough to hide how processors round their logarithms."""


@Parameter(name="*", group="What to run")
@dataclass(frozen=True, kw_only=True)
class Settings:
    """What decides the results.

    Attributes:
        trials: Random trials at each point. The list of experiments gives the defaults.
        seed: Where the trials' seeds come from.
        full: Run the paper's own sizes and number of trials.
        time_limit: Seconds for each solve of links-table or mesh-gain, in place of its own cap.
    """

    trials: int | None = None
    seed: int = 0
    full: bool = False
    time_limit: float | None = None

    def plan(self, chosen: Experiment) -> Plan:
        """Check the flags, and apply them to an experiment."""
        grid, trials = chosen.full if self.full else chosen.quick
        if self.time_limit is not None:
            if "time_limit" not in grid:
                raise InvalidProblem(f"{chosen.name} caps its solves by counted work; drop --time-limit")
            grid = {**grid, "time_limit": validate.number("--time-limit", self.time_limit, positive=True)}
        return Plan(grid, trials if self.trials is None else self.trials, self.seed)


@Parameter(name="*", group="Where to run")
@dataclass(frozen=True, kw_only=True)
class Place:
    """What runs the trials, which changes only their timings.

    Attributes:
        jobs: How many processes to use on this machine.
        cluster: The address of a Dask scheduler on a trusted network, as tcp://HOST:PORT.
    """

    jobs: int = 1
    cluster: str | None = None

    def run(self, chosen: Experiment, plan: Plan, checkpoint: Path) -> Table:
        """Sweep an experiment, behind a progress bar."""
        if self.cluster is not None and self.jobs != 1:
            raise InvalidProblem("give --jobs or --cluster, not both")
        workers = executors.local(self.jobs) if self.cluster is None else executors.cluster(self.cluster)
        with workers as (executor, max_pending), progress(chosen.name, len(plan)) as advance:
            shown = 0

            def show(done: int, _: int) -> None:
                nonlocal shown
                advance(done - shown)
                shown = done

            return sweep(
                chosen.trial,
                plan.points,
                trials=plan.trials,
                seed=plan.seed,
                executor=executor,
                max_pending=max_pending,
                checkpoint=checkpoint,
                progress=show,
            )


def experiment(
    name: str | None = None, /, *, out: Path = Path(), settings: Settings = Settings(), place: Place = Place()
) -> int:
    """Reproduce a paper's figure or table. If it is interrupted, the same command resumes.

    Args:
        name: The experiment. Leave it out for a list.
        out: The folder for NAME.csv, which holds every trial, and NAME.png.
        settings: What to run.
        place: Where to run it.
    """
    if name is None:
        print(_listing())
        return Exit.OK
    chosen = EXPERIMENTS[validate.choice("experiment", name, tuple(EXPERIMENTS))]
    plan = settings.plan(chosen)
    csv, png, checkpoint = _prepare(out, name)
    try:
        table = place.run(chosen, plan, checkpoint)
    except SweepFailed as error:
        for line in (*str(error).splitlines(), f"what has finished is kept in {checkpoint}"):
            complain(line)
        return Exit.NO_SCHEDULE
    write_csv(csv, [{key: _rounded(cell) for key, cell in row.items()} for row in table])
    with plots.picture(png) as figure:
        chosen.draw(figure, table)
    checkpoint.unlink(missing_ok=True)
    print(text.table(chosen.summarise(table)))
    print(text.printable(f"wrote {csv} and {png}"))
    return Exit.OK


def _listing() -> str:
    rows: Table = [
        {"name": name, "trials": each.quick.trials, "--full": each.full.trials, "shows": each.shows}
        for name, each in EXPERIMENTS.items()
    ]
    return text.table(rows)


def _prepare(folder: Path, name: str) -> list[Path]:
    """Return the paths of the table, the picture and the checkpoint, once it is sure they can be written."""
    plots.require()
    if folder.exists() and not folder.is_dir():
        raise InvalidProblem(f"--out {folder}: it is not a folder")
    folder.mkdir(parents=True, exist_ok=True)
    paths = [folder / f"{name}{suffix}" for suffix in (".csv", ".png", ".checkpoint")]
    for path in paths:
        check_target("--out", path, [path.suffix], ())
    return paths


def _rounded(cell: text.Cell) -> text.Cell:
    return float(f"{cell:.{_DIGITS}g}") if isinstance(cell, float) else cell
