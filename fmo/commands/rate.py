"""`fmo rate`."""

from argparse import Namespace

from fmo.commands.printout import print_notes, print_rows
from fmo.io.problems.loading import load_problem
from fmo.parts.rating import rate
from fmo.results.rows import describe_size, score_rows
from fmo.runtime.console import say


def run(arguments: Namespace) -> int:
    problem = load_problem(arguments.problem, arguments.level)
    say(f"{problem.name}: {describe_size(problem)}")
    say(f"objective {arguments.objective}\n")
    options = {name: getattr(arguments, name) for name in ("objective", "axes", "field", "threads")}
    score = rate(problem, arguments.design, **options)
    greyness = f"{score.greyness:.1%}, where solid and void is 0% and half dense everywhere 100%"
    print_rows(score_rows(score) | {"greyness": greyness})
    print_notes(score.notes)
    return 0 if score.carries_loads else 1
