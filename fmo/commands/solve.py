"""`fmo solve`."""

from argparse import Namespace
from dataclasses import fields
from pathlib import Path

from fmo.commands.printout import print_notes, print_rows
from fmo.errors import InputError
from fmo.estimates.solve import default_algorithm
from fmo.io.problems.loading import load_problem
from fmo.io.results.folder import read_stored, require_writable, save_result
from fmo.methods.resumption import is_outcome_of
from fmo.methods.solve import solve
from fmo.problem.problem import Problem
from fmo.problem.size import ProblemSize
from fmo.results.result import Result
from fmo.results.rows import describe_size, outcome_rows
from fmo.runs.iteration import Iteration
from fmo.runs.progress import IterationTable
from fmo.runs.settings import Settings
from fmo.runs.status import FINISHED
from fmo.runtime.checkpoint import checkpoint_path
from fmo.runtime.console import say
from fmo.runtime.signals import StopRequests


def run(arguments: Namespace) -> int:
    given = {
        each.name: getattr(arguments, each.name)
        for each in fields(Settings)
        if each.name in arguments
    }
    Settings.from_mapping(given)  # a wrong setting is refused before a large mesh is read
    problem = load_problem(arguments.problem, arguments.level)
    algorithm = given.get("algorithm") or default_algorithm(ProblemSize.of(problem))
    settings = Settings.from_mapping(given | {"algorithm": algorithm})
    newton = _newton_choices(settings)
    # A method with no Newton system has inexact displacements, and so stores its stresses.
    require_writable(arguments.out, problem, with_stresses=not newton)
    say(f"{problem.name}: {describe_size(problem)}")
    say(f"objective {settings.objective}; {', '.join([*newton, algorithm])}\n")

    if arguments.resume and not checkpoint_path(arguments.out, "solve").exists():
        if result := _finished_result(arguments.out, problem, settings):
            say(f"{arguments.out} already holds this run's result.")
            _print_outcome(result)
            return 0 if result.status == "solved" else 1
        say(f"{arguments.out} holds no checkpoint, so the run starts from the beginning.")
    table = IterationTable()
    # Here and not in `solve`: a signal that comes while the files are written must not lose them.
    # `timeout` sends its one signal twice, to the process and to its group.
    with StopRequests(tolerated=2) as signals:

        def report(latest: Iteration) -> None:
            signals.begin()
            table(latest)

        result = solve(
            problem,
            progress=report,
            stop=signals.received,
            handle_signals=False,
            checkpoint=arguments.out,
            checkpoint_every=arguments.checkpoint_every,
            resume=arguments.resume,
            **given,
        )
        if result.status == "interrupted" and result.iterations == 0:
            raise KeyboardInterrupt  # the starting point is not worth an earlier result
        _print_outcome(result)
        save_result(result, arguments.out)
        print_rows({"saved in": str(arguments.out)})
    if result.status not in FINISHED and checkpoint_path(arguments.out, "solve").exists():
        limit = "" if result.status == "interrupted" else ", and raise the limit"
        print_rows({"to go on": f"run the same command with --resume{limit}"})
    return 0 if result.status == "solved" else 1


def _print_outcome(result: Result) -> None:
    say("")
    print_rows(outcome_rows(result))
    print_notes(result.notes)


def _newton_choices(settings: Settings) -> list[str]:
    """The formulation and the direction, if the algorithm reads them."""
    return [
        getattr(settings, each.name)
        for each in fields(Settings)
        if each.name in ("formulation", "direction")
        and settings.algorithm in each.metadata["read_by"]
    ]


def _finished_result(folder: Path, problem: Problem, settings: Settings) -> Result | None:
    """The folder's result, if it is this run's. A kill may have cut its saving short."""
    try:
        stored = read_stored(folder)
    except InputError:
        return None
    if not is_outcome_of(stored.result, problem, settings):
        return None
    if not stored.has_all_views:
        save_result(stored.result, folder)
    return stored.result
