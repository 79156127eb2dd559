"""`fmo solve`."""

from argparse import Namespace
from contextlib import suppress
from dataclasses import fields
from pathlib import Path
from typing import Any

from fmo.commands.printout import print_notes, print_rows
from fmo.errors import InputError
from fmo.io.problems.loading import load_problem
from fmo.io.results.folder import (
    has_all_views,
    read_stored,
    require_writable,
    save_result,
    would_lose_finished,
)
from fmo.methods.choice import chosen_settings
from fmo.methods.resumption import is_outcome_of, owner_of
from fmo.methods.solve import solve
from fmo.problem.problem import Problem
from fmo.results.result import Result
from fmo.results.rows import describe_size, outcome_rows
from fmo.runs.iteration import Iteration
from fmo.runs.progress import IterationTable
from fmo.runs.settings import Settings
from fmo.runs.status import FINISHED
from fmo.runtime.checkpoint import Checkpoints, UnusableCheckpoint, checkpoint_path
from fmo.runtime.console import say
from fmo.runtime.locks import claimed
from fmo.runtime.signals import StopRequests


def run(arguments: Namespace) -> int:
    given = given_settings(arguments)
    problem = load_problem(arguments.problem, arguments.level)
    settings = chosen_settings(problem, given)
    newton, out = _newton_choices(settings), arguments.out
    with claimed(out, "command"):
        # A method with no Newton system has inexact displacements, and so stores its stresses.
        require_writable(out, problem, with_stresses=not newton)
        say(f"{problem.name}: {describe_size(problem)}")
        say(f"objective {settings.objective}; {', '.join([*newton, settings.algorithm])}\n")
        result = None
        if arguments.resume and not checkpoint_path(out, "solve").exists():
            result = _finished_result(out, problem, settings)
        result = result or _solve_and_save(problem, given, arguments)
    return 0 if result.status == "solved" else 1


def given_settings(arguments: Namespace) -> dict[str, Any]:
    """A wrong one is refused here, before a large mesh is read."""
    names = (each.name for each in fields(Settings))
    given = {name: getattr(arguments, name) for name in names if name in arguments}
    Settings.from_mapping(given)
    return given


def _solve_and_save(problem: Problem, given: dict[str, Any], arguments: Namespace) -> Result:
    table, out = IterationTable(), arguments.out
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
            checkpoint=out,
            checkpoint_every=arguments.checkpoint_every,
            resume=arguments.resume,
            **given,
        )
        if result.status == "interrupted" and result.iterations == 0:
            raise KeyboardInterrupt  # the starting point is not worth an earlier result
        _print_outcome(result)
        if would_lose_finished(result, out):
            print_rows({"not saved": f"{out} keeps its finished result until a new one is whole"})
        else:
            save_result(result, out)
            print_rows({"saved in": str(out)})
    with suppress(UnusableCheckpoint):  # another run's, which this one was too short to replace
        owner = owner_of(problem, result.settings)
        if result.status not in FINISHED and Checkpoints(out, owner).can_resume():
            limit = "" if result.status == "interrupted" else ", and raise the limit"
            print_rows({"to go on": f"run the same command with --resume{limit}"})
    return result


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
        stored = None
    if stored is None or not is_outcome_of(stored.content, problem, settings):
        say(f"{folder} holds no checkpoint, so the run starts from the beginning.")
        return None
    if not has_all_views(stored):
        save_result(stored.content, folder)
    say(f"{folder} already holds this run's result.")
    _print_outcome(stored.content)
    return stored.content
