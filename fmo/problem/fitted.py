"""The problem on a shape's own mesh, with its supports by name and its whole loads."""

from dataclasses import replace

from fmo.mesh.mesh import Mesh
from fmo.problem.problem import Problem
from fmo.problem.restating import Fitted, restate


def fitted_problem(problem: Problem, mesh: Mesh, thickness: float) -> Fitted:
    assert problem.geometry is not None
    if thickness != problem.geometry.thickness:
        problem = replace(problem, geometry=replace(problem.geometry, thickness=thickness))
    return restate(problem, mesh)


def envelope_volume(problem: Problem) -> float:
    """Of which a shape's volume fraction is a share."""
    return float(problem.volumes.sum())
