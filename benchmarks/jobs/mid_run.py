"""An iterate of the splitting method, on which to time single passes."""

from benchmarks.jobs.problems import load
from fmo.analysis.solvers.choice import choose_solver
from fmo.materials.choice import material_of
from fmo.methods.splitting.iterate import Iterate
from fmo.methods.splitting.scaled_problem import ScaledProblem, local_precision
from fmo.runtime.threads import use_threads
from fmo.runtime.timing import Phases

_STEPS, _TOLERANCE = 20, 1e-3


def mid_run(problem: str) -> Iterate:
    discrete = load(problem)
    material = material_of(discrete)
    scaled = ScaledProblem(material, _TOLERANCE, local_precision(material, _TOLERANCE))
    with use_threads(1):
        iterate = Iterate(scaled, choose_solver(discrete, scaled.root @ scaled.root.T), Phases())
        iterate.fraction = discrete.max_weight / discrete.full_weight
        for _ in range(_STEPS):
            iterate.step()
    return iterate
