"""The problem's statements on another mesh."""

from fmo.mesh.mesh import Mesh
from fmo.problem.definition import Definition, Material
from fmo.problem.discretize import NodalConditions, discretize
from fmo.problem.problem import Problem


def on_mesh(problem: Problem, mesh: Mesh) -> Problem:
    assert problem.geometry is not None
    definition = Definition(
        name=problem.name,
        thickness=problem.geometry.thickness,
        supports=problem.cases.supports,
        supports_place=problem.name,
        load_cases=problem.cases.statements,
        material=Material(problem.groups[0].material, 1.0, None, problem.name),
        fills=(),
        masses=problem.fixed_mass.statements if problem.fixed_mass else (),
        limits=tuple(limit.statement for limit in problem.stated_limits if limit.statement),
        units=problem.units,
    )
    return discretize(mesh, definition, NodalConditions()).problem
