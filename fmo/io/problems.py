"""Loading a problem: a benchmark's name, a problem file or a discrete problem."""

from numbers import Integral
from os import PathLike
from pathlib import Path

from fmo.errors import InputError, suggestion
from fmo.io.problem_file import ProblemFile
from fmo.model.box import Box
from fmo.model.discrete import DiscreteProblem
from fmo.model.discretize import discretize

Source = str | PathLike[str]

_BENCHMARKS = ("cantilever", "michell", "l-shape", "two-loads") + tuple(
    f"multi-load-{n}" for n in (2, 4, 8)
)


def benchmark_names() -> list[str]:
    return list(_BENCHMARKS)


def load_problem(source: Source, level: int = 1) -> DiscreteProblem:
    path = (
        Path(__file__).parents[1] / "benchmarks" / f"{source}.yaml"
        if source in _BENCHMARKS
        else Path(source)
    )
    file = ProblemFile(path)
    assert isinstance(file.domain, Box)
    box = file.domain.refined(level - 1)
    return discretize(box.mesh(), file.definition(box.dimension))
