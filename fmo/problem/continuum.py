"""Whether the cells' displacements are admissible for every shape in the envelope.

They are if the cells cover the envelope, vanish on the true supports, and do the true loads' work.
"""

import numpy as np

from fmo.arrays import Booleans, Floats
from fmo.mesh.geometry import Geometry
from fmo.mesh.mesh import cell_sets_of, chunks
from fmo.mesh.where import Region
from fmo.problem.definition import Support
from fmo.problem.problem import Problem

_ROUNDING = 1e-9  # of the domain's size


def continuum_obstacle(problem: Problem) -> str:
    """Why a bound from the cells may fail for a shape that cuts them, or nothing."""
    geometry, cases = problem.geometry, problem.cases
    assert geometry is not None
    tolerance = _ROUNDING * float(np.ptp(geometry.nodes, axis=0).max())
    if cases.accelerations is not None:
        return "the loads depend on the shape's weight"
    if not (cases.statements and cases.supports):
        return "the loads or supports are given at nodes"
    if any(load.where.ball for case in cases.statements for load in case.loads):
        return "a load is placed by a radius, which the cells only approximate"
    if not _has_linear_strains(geometry, tolerance):
        return "the cells are not all undistorted bricks, triangles or tetrahedra"
    if not all(_ends_at_nodes(geometry, support, tolerance) for support in cases.supports):
        return "a support ends between the cells' nodes"
    return ""


def _has_linear_strains(geometry: Geometry, tolerance: float) -> bool:
    """Along each of a cell's own axes. Then a convex function of them is convex along these."""
    d = geometry.dimension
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


def _ends_at_nodes(geometry: Geometry, support: Support, tolerance: float) -> bool:
    where, cells = support.where, geometry.polygons
    if where.ball or (where.groups and where.box):
        return False
    if where.box is None:
        return True
    return not any(
        _is_cut(geometry.nodes[cells[rows]], where.box, tolerance).any()
        for rows in chunks(len(cells))
    )


def _is_cut(corners: Floats, box: Region, tolerance: float) -> Booleans:
    """Whether the box takes more of a cell (corners, d) than whole faces, edges or corners."""
    depths = np.concatenate([corners - box.low, box.high - corners], axis=2)
    inside, outside = depths > tolerance, depths < -tolerance
    left = np.ones((*corners.shape[:2], 1), dtype=bool)
    for _ in range(corners.shape[2]):
        # A plane that only touches what is left of a cell leaves a face of that.
        touches = ~(inside & left).any(axis=1, keepdims=True)
        left &= ~(outside & touches).any(axis=2, keepdims=True)
    return np.asarray((outside & left).any(axis=(1, 2)))
