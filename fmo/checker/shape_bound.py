"""The bound for any shape, from the cells' displacements u and a threshold t ≥ 0.

With g = Σ w_ℓ σ(u_ℓ):ε(u_ℓ), a shape of volume V stores at most tV + ∫ max(g − t, 0). The strain is
linear along each axis of a brick, and throughout a simplex, so the integrand lies below its
interpolant on any lattice. The solid regions are filled, so there g − t counts even if negative.
"""

from itertools import groupby, product
from math import factorial, prod

import numpy as np

from fmo.arrays import Floats
from fmo.checker.shape_elements import energy_density, functions
from fmo.problem.problem import Problem
from fmo.problem.restating import faithfulness
from fmo.results.shape import ShapeBound

MOST_SUBDIVISIONS = 16
_BRICK = np.array([(x, y, z) for z in (0, 1) for x, y in ((0, 0), (1, 0), (1, 1), (0, 1))])
_POINTS_AT_ONCE = 2**15


def least_compliance(
    problem: Problem, u: Floats, weights: Floats, volume: float, evidence: ShapeBound
) -> float:
    geometry, material, threshold = problem.geometry, problem.base_material, evidence.threshold
    assert geometry is not None and material is not None
    nodal, solid = np.pad(u, ((0, 0), (0, 1)))[:, geometry.node_dofs], faithfulness(problem).solid
    sizes, stored = (geometry.element_nodes >= 0).sum(axis=1), threshold * volume
    for size in np.unique(sizes).tolist():
        slopes, shares = _lattice(geometry.dimension, size, evidence.subdivisions)
        own = np.flatnonzero(sizes == size)
        for rows in np.array_split(own, len(own) * len(shares) // _POINTS_AT_ONCE + 1):
            cells = geometry.element_nodes[rows, :size]
            positions = geometry.nodes[cells] - geometry.nodes[cells[:, :1]]
            spatial = slopes @ np.linalg.inv(positions.mT @ slopes[0])[:, None]
            gains = np.zeros((len(rows), len(shares)))
            for weight, field in zip(weights, nodal, strict=True):
                gains += weight * energy_density(material, field[cells].mT[:, None] @ spatial)
            excess = np.maximum(gains - threshold, np.where(solid[rows, None], -np.inf, 0))
            stored += float(problem.volumes[rows] @ excess @ shares)
    return float((weights @ np.vecdot(problem.loads, u)) ** 2 / stored)


def _lattice(d: int, nodes: int, k: int) -> tuple[Floats, Floats]:
    """Reference gradients (points, nodes, d), and the share of the cell that each point has."""
    steps = np.array(list(product(range(k + 1), repeat=d)))
    if nodes == 2**d:
        corners = _BRICK[:nodes, :d]
        factors = np.where(corners, steps[:, None], k - steps[:, None]) / k
        across = [np.delete(factors, axis, axis=2).prod(axis=2) for axis in range(d)]
        shares = np.where(steps % k, 1, 0.5).prod(axis=1) / k**d
        return np.stack(across, axis=2) * (2 * corners - 1), shares
    if nodes == d + 1:
        return np.vstack([-np.ones(d), np.eye(d)])[None], np.ones(1)
    steps = np.column_stack([k - steps.sum(axis=1), steps])[steps.sum(axis=1) <= k]
    counts = np.array([_simplices_at(point) for point in steps.tolist()])
    return functions(steps / k)[1], counts / ((d + 1) * k**d)


def _simplices_at(point: list[int]) -> float:
    """In Freudenthal's subdivision: (d + 1)!, over (n + 1)! for each cyclic run of n zeros."""
    start = point.index(max(point))
    runs = (len(list(run)) for step, run in groupby(point[start:] + point[:start]) if step == 0)
    return factorial(len(point)) / prod(factorial(run + 1) for run in runs)
