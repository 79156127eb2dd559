"""The mesh job: a problem at one level becomes the discrete problem that the solves read."""

import json
from pathlib import Path

from fmo.io.problems.discrete import write_problem
from fmo.io.problems.loading import load_problem, problem_size
from fmo.runtime.atomic import write_files

_SIZES = ("elements", "load_cases", "tensor_size")


def run(source: str, level: int, mesh: str, sizes: str) -> None:
    """The sizes get a file of their own, so that a run that crashes still has them."""
    try:
        problem = load_problem(source, level)
    except MemoryError as error:
        # Failing would cost the whole report. Instead its runs will be "out-of-memory".
        size = problem_size(source, level)
        facts = {name: getattr(size, name) for name in _SIZES}
        facts["refusal"] = str(error) or "the mesh does not fit in memory"
        print(facts["refusal"])
        Path(mesh).write_bytes(b"")
    else:
        facts = {name: getattr(problem, name) for name in (*_SIZES, "free_dofs")}
        write_problem(problem, Path(mesh))
    write_files({Path(sizes): json.dumps(facts).encode()})
