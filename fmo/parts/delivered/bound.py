"""A lower bound on the compliance of any shape, from displacements u of the cells.

A shape Ω has Σ w_ℓ c_ℓ ≥ (Σ w_ℓ f_ℓ·u_ℓ)² / ∫_Ω g, with the energy density g = Σ w_ℓ ε_ℓ·E₀ε_ℓ. For
any t ≥ 0, ∫_Ω g ≤ t|Ω| + ∫ max(g − t, 0). The integrand is convex wherever the strain is linear, so
a rule on the vertices of a lattice overestimates it. In solid regions, g − t counts whatever its
sign.
"""

from itertools import permutations, product

import numpy as np

from fmo.arrays import Booleans, Floats
from fmo.elements import shapes
from fmo.elements.gauss import Rule
from fmo.elements.mandel import tensor_to_mandel
from fmo.mesh.mesh import cell_sets_of, chunks
from fmo.problem.problem import Problem
from fmo.problem.restating import faithfulness
from fmo.results.fields import at_nodes
from fmo.results.shape import ANY_SHAPE, ShapeBound

_MOST_POINTS = 4_000_000
_POINTS_AT_ONCE = 2**16


def any_shape_bound(problem: Problem, u: Floats, weights: Floats, volume: float) -> ShapeBound:
    """For a problem without a `continuum_obstacle`. The shape must fill the solid regions."""
    assert problem.geometry is not None
    d = problem.geometry.dimension
    fits = (k for k in (8, 4, 2) if problem.elements * (k + 1) ** d <= _MOST_POINTS)
    subdivisions = next(fits, 1)
    scaled, solid = u * np.sqrt(weights)[:, None], faithfulness(problem).solid
    kept = np.vdot(*_energy_densities(problem, scaled, solid, subdivisions)) if solid.any() else 0
    gains, measures = _energy_densities(problem, scaled, ~solid, subdivisions)
    volume -= float(problem.volumes @ solid)
    best_first = np.argsort(-gains)
    last = np.searchsorted(measures[best_first].cumsum(), volume)
    threshold = float(gains[best_first[last]]) if last < len(gains) else 0.0
    stored = float(kept + threshold * volume + measures @ (gains - threshold).clip(0))
    work = float(weights @ np.vecdot(problem.loads, u))
    return ShapeBound(
        value=work * (work / stored),
        holds_for=ANY_SHAPE,
        subdivisions=subdivisions,
        threshold=threshold,
    )


def _energy_densities(
    problem: Problem, u: Floats, chosen: Booleans, subdivisions: int
) -> tuple[Floats, Floats]:
    """At the points of these cells, and the volume that each point stands for."""
    geometry = problem.geometry
    assert geometry is not None
    nodal, root = at_nodes(geometry, u), np.linalg.cholesky(problem.base_tensor)
    gains, measures, volumes = [], [], problem.volumes[chosen]
    for cells, (shape, table) in cell_sets_of(geometry.element_nodes[chosen], geometry.dimension):
        points, shares = _vertex_rule(shape, subdivisions)
        slopes = shape.gradients(points).reshape(-1, shape.size)
        for rows in chunks(len(table), max(_POINTS_AT_ONCE // len(points), 1)):
            inverses = np.linalg.inv(shape.jacobians(geometry.nodes[table[rows]], points[:1]))
            total = np.zeros((len(inverses), len(points)))
            for field in nodal:
                own = (slopes @ field[table[rows]]).reshape(*total.shape, *inverses.shape[2:])
                total += np.square(tensor_to_mandel(inverses @ own) @ root).sum(axis=2)
            gains.append(total.ravel())
            measures.append(np.outer(volumes[cells[rows]], shares).ravel())
    return np.concatenate(gains), np.concatenate(measures)


def _vertex_rule(shape: shapes.Shape, k: int) -> Rule:
    """Each of k^d like cells gives its share equally to its vertices. The shares sum to 1."""
    d = shape.dimension
    pieces = np.array(list(product(range(k), repeat=d)))[:, None]
    if shape.is_simplex:
        # Kuhn's simplices of the cubes, where the coordinates descend.
        paths = [np.tri(d + 1, d, -1)[:, order] for order in permutations(range(d))]
        pieces = np.concatenate([pieces + path for path in paths])
        pieces = -np.diff(pieces, append=0)
        pieces = pieces[(pieces >= 0).all(axis=(1, 2))]
    else:
        pieces = pieces + shape.corners
    points, counts = np.unique(pieces.reshape(-1, d), axis=0, return_counts=True)
    return points / k, counts / counts.sum()
