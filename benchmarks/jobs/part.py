"""An isotropic solve, and the cells of a part made from it with the default size."""

from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import fmo
from benchmarks.jobs.problems import load
from benchmarks.jobs.timing import timed
from fmo.runtime.timing import peak_memory_mb

_MATERIAL = "material: {{youngs_modulus: 1, poisson_ratio: 0.3, volume_fraction: {fraction}}}"
# By dimension, in unit cells: the half MBB beam, and a cantilever.
_SHAPES = {
    2: """
domain: {{size: [{0}, {1}], elements: [{0}, {1}]}}
supports: [{{where: {{x: 0}}, fix: [x]}}, {{where: {{x: {0}, y: 0}}, fix: [y]}}]
load_cases: [{{loads: [{{where: {{x: 0, y: {1}}}, force: [0, -1]}}]}}]
""",
    3: """
domain: {{size: [{0}, {1}, {2}], elements: [{0}, {1}, {2}]}}
supports: [{{where: {{x: 0}}}}]
load_cases: [{{loads: [{{where: {{x: {0}, z: 0}}, force: [0, 0, -1]}}]}}]
""",
}


def measure(problem: str, fraction: float = 0, **settings: Any) -> dict[str, Any]:
    """Without a volume fraction, it is the large cantilever of the other sections."""
    with TemporaryDirectory() as folder:
        if fraction:
            sides, path = problem.split("x"), Path(folder) / "problem.yaml"
            path.write_text((_SHAPES[len(sides)] + _MATERIAL).format(*sides, fraction=fraction))
        discrete = fmo.load_problem(path) if fraction else load(problem, "isotropic")
        result = fmo.solve(discrete, **settings)
        seconds, part = timed(partial(fmo.part, draft=True), result)
        peak, solve_seconds = peak_memory_mb(), result.wall_seconds
        del result
        fmo.save_part(part, folder, views=False)
        verified = fmo.verify(folder).ok
    kept = {name: getattr(part, name) for name in ("compliance", "lower_bound", "ratio")}
    times = {"seconds": seconds, "solve_seconds": solve_seconds}
    return {"peak_memory_mb": peak, "verified": verified, **kept, **times}
