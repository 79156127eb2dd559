"""Whether the cells' displacements are admissible for every shape in the envelope."""

import numpy as np

from fmo.mesh.geometry import Geometry
from fmo.mesh.mesh import cell_sets_of, chunks
from fmo.problem.exemptions import has_volume
from fmo.problem.limits import FREQUENCY, Limit
from fmo.problem.problem import Problem
from fmo.problem.restating.faithfulness import faithfulness, follows_cells
from fmo.problem.restating.labels import own_mesh

_ROUNDING = 1e-9  # of the domain's size


def continuum_obstacle(problem: Problem) -> str:
    """Why a bound from the cells may fail for a shape that cuts them, or nothing."""
    if problem.cases.accelerations is not None:
        return "the loads depend on the shape's weight"
    return _mesh_obstacle(problem)


def priced_obstacle(problem: Problem) -> str:
    """The same for the bound that has prices, which takes limits and self-weight into account."""
    geometry, fields, limits = problem.geometry, problem.cases.accelerations, problem.stated_limits
    assert geometry is not None
    if obstacle := _mesh_obstacle(problem):
        return obstacle
    has_inertia = fields is not None or any(limit.response == FREQUENCY for limit in limits)
    obstacles = {
        "the acceleration varies from place to place": fields is not None
        and fields[..., :-1].any(),
        "the cells are of second order, and their mass counts": has_inertia and geometry.order > 1,
        "an 'except' ends between the cells' nodes": not all(
            _excepts_whole_cells(problem, limit) for limit in limits
        ),
        "a deflection is limited under a load that is not uniform": not all(
            _limits_true_work(problem, limit) for limit in limits
        ),
    }
    return next((obstacle for obstacle, applies in obstacles.items() if applies), "")


def _excepts_whole_cells(problem: Problem, limit: Limit) -> bool:
    """A face or a group stands for the cells nearest to it, which only on a grid are whole."""
    if limit.cells is None:
        return True
    mesh, stated = own_mesh(problem), limit.statement.excepted if limit.statement else ()
    zones = [where for where in stated if has_volume(where, mesh.tolerance)]
    is_whole = len(problem.strains) == 1 or 0 < len(zones) == len(stated)
    return is_whole and all(not where.ball and follows_cells(mesh, where) for where in zones)


def _limits_true_work(problem: Problem, limit: Limit) -> bool:
    """Whether a deflection's implied compliance is d·∫|traction|, and not only the nodes'."""
    fields, attached = problem.cases.accelerations, problem.fixed_mass
    mass = (problem.full_mass or 0.0) + (attached.total if attached else 0.0)
    for case in limit.cases or ():
        if limit.works is None or np.isinf(limit.works[case]):
            continue
        total = 0.0 if fields is None else mass * np.linalg.norm(fields[case, :, -1])
        for load in problem.cases.statements[case].loads:
            others = (load.pressure, load.moment, load.at, load.bearing)
            if load.force is None or any(each is not None for each in others):
                return False
            total += np.linalg.norm(load.force)
        if limit.works[case] < (1 - _ROUNDING) * limit.allowed * total:
            return False
    return True


def _mesh_obstacle(problem: Problem) -> str:
    assert problem.geometry is not None
    if not (problem.envelope and problem.cases.statements and problem.cases.supports):
        return "the loads or the supports are given at nodes"
    if problem.links:
        return f"the problem has {problem.links.named}"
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
