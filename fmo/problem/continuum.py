"""Whether the cells' displacements are admissible for every shape in the envelope."""

import numpy as np

from fmo.mesh.geometry import Geometry
from fmo.mesh.mesh import cell_sets_of, chunks
from fmo.problem.problem import Problem
from fmo.problem.restating import faithfulness

_ROUNDING = 1e-9  # of the domain's size


def continuum_obstacle(problem: Problem) -> str:
    """Why a bound from the cells may fail for a shape that cuts them, or nothing."""
    assert problem.geometry is not None
    if problem.cases.accelerations is not None:
        return "the loads depend on the shape's weight"
    if not (problem.envelope and problem.cases.statements and problem.cases.supports):
        return "the loads or the supports are given at nodes"
    if not _has_linear_strains(problem.geometry):
        return "the cells are not all undistorted bricks, triangles or tetrahedra"
    found = faithfulness(problem)
    obstacles = {
        "the cells only approximate the envelope": not found.covers,
        "a support ends between the cells' nodes": not found.holds,
        "the cells only approximate a load": not found.loads,
    }
    return next((obstacle for obstacle, applies in obstacles.items() if applies), "")


def _has_linear_strains(geometry: Geometry) -> bool:
    """Along each of a cell's own axes. Then a convex function of them is convex along these."""
    d, tolerance = geometry.dimension, _ROUNDING * np.ptp(geometry.nodes, axis=0).max()
    for _, (shape, table) in cell_sets_of(geometry.element_nodes, d):
        if not (shape.is_simplex or (shape.order == 1 and shape.size == 2**d)):
            return False
        affine = np.column_stack([shape.nodes, np.ones(shape.size)])
        others = np.eye(shape.size) - affine @ np.linalg.pinv(affine)
        for rows in chunks(len(table)):
            positions = geometry.nodes[table[rows]]
            if abs(others @ (positions - positions[:, :1])).max() > tolerance:
                return False
    return True
