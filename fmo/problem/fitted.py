"""The problem on a shape's own mesh, with its supports by name and its whole loads."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fmo.arrays import Booleans, Floats
from fmo.mesh.mesh import Mesh
from fmo.mesh.selection import selected_nodes
from fmo.problem.definition import Definition, Material
from fmo.problem.discretize import NodalConditions, discretize
from fmo.problem.dof_map import DofMap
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


class Fitted(NamedTuple):
    problem: Problem
    supports: dict[str, Booleans]  # (nodes, d). What two hold counts for the first
    forces: Floats  # (L, nodes, d): also those on the supports, but not the shape's own weight


def fitted_problem(problem: Problem, mesh: Mesh, thickness: float) -> Fitted:
    assert problem.geometry is not None
    if thickness != problem.geometry.thickness:
        problem = replace(problem, geometry=replace(problem.geometry, thickness=thickness))
    fitted = on_mesh(problem, mesh)
    assert fitted.geometry is not None
    at_nodes = DofMap(fitted.geometry.node_dofs, fitted.free_dofs)
    return Fitted(
        fitted, _supports(fitted, mesh, at_nodes.table < 0), at_nodes.gather(fitted.loads)
    )


def envelope_volume(problem: Problem) -> float:
    """Of which a shape's volume fraction is a share."""
    return float(problem.volumes.sum())


def _supports(fitted: Problem, mesh: Mesh, left: Booleans) -> dict[str, Booleans]:
    found = {}
    for number, support in enumerate(fitted.cases.supports, 1):
        held = np.zeros_like(left)
        held[:, support.axes] = selected_nodes(mesh, support.where)[:, None]
        if (held := held & left).any():
            found[f"support {number}"], left = held, left & ~held
    return found | ({"supports": left} if left.any() else {})
