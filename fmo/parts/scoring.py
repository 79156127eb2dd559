"""A design's analysis, set beside the bound at its own volume."""

import warnings
from dataclasses import replace
from typing import TypeVar

import numpy as np

from fmo.arrays import Floats
from fmo.errors import InputNotice
from fmo.parts.analysis import Analysis
from fmo.parts.bound import Optimum, find_optimum, least_compliance
from fmo.parts.delivered.bound import any_shape_bound
from fmo.problem.continuum import continuum_obstacle
from fmo.problem.problem import Problem
from fmo.problem.subproblem import cells_problem
from fmo.responses.objective import Objective
from fmo.results.score import Score
from fmo.results.shape import WHOLE_CELLS, Shape, ShapeBound

_NUMERICAL_FLOOR = 1e-4  # the default min_density, which stands for a void
_ROUNDING = 1e-6
_Score = TypeVar("_Score", bound=Score)


def score_of(
    goal: Objective, density: Floats, analysis: Analysis, known: Optimum | None, threads: int
) -> Score:
    """A `known` optimum saves a solve if its volume is near."""
    problem = goal.problem
    fraction, optimum = float(np.average(density, None, problem.volumes)), known
    if optimum is None or not optimum.is_near(fraction):
        optimum = find_optimum(goal, fraction, threads)
    bound = optimum.bound(problem, fraction)
    return Score(
        problem=problem,
        objective=goal.name,
        density=density,
        displacements=analysis.displacements,
        compliance=goal.compliance(analysis.compliances),
        case_compliances=tuple(analysis.compliances.tolist()),
        volume_fraction=fraction,
        solid_compliance=optimum.solid_compliance,
        lower_bound=bound,
        u=optimum.u,
        load_weights=tuple(optimum.load_weights.tolist()),
        notes=() if optimum is known else tuple(optimum.notes(bound)),
    )


def with_shape(score: _Score, shape: Shape) -> _Score:
    """The score of the cells, with the shape that they stand for and the bound at its volume.

    No bound holds for a shape that leaves the envelope.
    """
    problem, weights = score.problem, np.array(score.load_weights) / sum(score.load_weights)
    if shape.protrusion:
        return replace(score, shape=shape)
    if obstacle := continuum_obstacle(problem):
        fraction = shape.volume / float(problem.volumes.sum())
        least = least_compliance(cells_problem(problem, score.density), score.u, weights, fraction)
        bound = ShapeBound(value=least, holds_for=WHOLE_CELLS, reason=obstacle)
        note = f"the bound is that of whole cells, and not proven for any shape, as {obstacle}"
        shape = replace(shape, notes=(*shape.notes, note))
    else:
        bound = any_shape_bound(problem, score.u, weights, shape.volume)
    return replace(score, shape=replace(shape, bound=bound))


def gauge_notes(given: Problem, density: Floats, subject: str) -> list[str]:
    """Also a notice, if the design falls below the least density of the problem as `given`."""
    least = given.min_trace / given.max_trace
    below = density < least * (1 - _ROUNDING)
    if least * (1 - _ROUNDING) <= _NUMERICAL_FLOOR or not below.any():
        return []
    gauge = ""
    if (geometry := given.geometry) is not None and geometry.dimension == 2:
        gauge = f", a least gauge of {least * geometry.thickness:.4g}"
    notice = (
        f"the {subject} does not keep the problem's min_density of {least:.4g}{gauge}: "
        f"{np.average(below, None, given.volumes):.1%} of the domain is "
        f"{'below it' if density[below].any() else 'void'}, and the bound too is for designs that "
        "may have holes"
    )
    warnings.warn(notice, InputNotice, stacklevel=3)
    return [notice]
