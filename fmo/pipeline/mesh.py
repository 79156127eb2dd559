"""The mesh job: a problem at one level becomes the discrete problem that the solves read."""

import json
from pathlib import Path

from fmo.io.discrete import write_problem
from fmo.io.problems import load_problem


def run(source: str, level: int, mesh: str, sizes: str) -> None:
    problem = load_problem(source, level)
    write_problem(problem, Path(mesh))
    # Kept apart, so that a run that crashes still has its sizes in the metrics.
    names = ("elements", "free_dofs", "load_cases", "tensor_size")
    Path(sizes).write_text(json.dumps({name: int(getattr(problem, name)) for name in names}))
