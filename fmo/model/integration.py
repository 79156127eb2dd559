"""Integrals of the shape functions over cells, facets and edges, whole or cut by a box."""

from functools import cache

import numpy as np

from fmo.arrays import Floats
from fmo.model.shapes import LINE, POINT, QUADRILATERAL, Shape


def whole_integrals(shape: Shape, positions: Floats) -> Floats:
    """∫ N_a (count, corners) over items with corner positions (count, corners, d)."""
    if shape is POINT:
        return np.ones((len(positions), 1))
    points, weight = shape.gauss_rule()
    triangular = np.linalg.qr(shape.jacobians(positions, points).swapaxes(2, 3), mode="r")
    measures = np.abs(np.diagonal(triangular, axis1=2, axis2=3).prod(axis=2))
    return weight * measures @ shape.values(points)


def clipped_integrals(shape: Shape, positions: Floats, low: Floats, high: Floats) -> Floats:
    """∫ N_a (corners,) over the part of one edge or face between `low` and `high`.

    Exact on lines, triangles and parallelograms. On any other plane quadrilateral the resultant
    and its moment are exact, and N_a, no longer a polynomial, is integrated to high order.
    """
    origin = positions[0]
    positions, low, high = positions - origin, low - origin, high - origin
    if shape is LINE:
        outlines = [_clip(positions, low, high)]
    else:
        fan = [positions[[0, corner, corner + 1]] for corner in range(1, shape.size - 1)]
        outlines = [_clip(triangle, low, high) for triangle in fan]
    integrals = np.zeros(shape.size)
    for outline in outlines:
        if len(outline) > shape.dimension:
            points, weights = _segment_rule(outline) if shape is LINE else _polygon_rule(outline)
            integrals += weights @ shape.values(_reference_points(shape, positions, points))
    return integrals


def _clip(outline: Floats, low: Floats, high: Floats) -> Floats:
    """The part of a closed convex outline inside a box (Sutherland and Hodgman)."""
    for sign, bounds in ((1, low), (-1, high)):
        for axis in np.flatnonzero(np.isfinite(bounds)):
            depth = sign * (outline[:, axis] - bounds[axis])
            kept = []
            for end in range(len(outline)):
                if (depth[end - 1] < 0) != (depth[end] < 0):
                    share = depth[end] / (depth[end] - depth[end - 1])
                    kept.append(outline[end] + share * (outline[end - 1] - outline[end]))
                if depth[end] >= 0:
                    kept.append(outline[end])
            outline = np.reshape(kept, (-1, len(bounds)))
    return outline


def _segment_rule(outline: Floats) -> tuple[Floats, Floats]:
    """The midpoint rule for an outline that runs along a segment and back."""
    ends = np.array([outline.min(axis=0), outline.max(axis=0)])
    along = outline[:, np.argmax(ends[1] - ends[0])]
    start, end = outline[along.argmin()], outline[along.argmax()]
    return (start + end)[None] / 2, np.array([np.linalg.norm(end - start)])


def _polygon_rule(outline: Floats) -> tuple[Floats, Floats]:
    """Points and weights on a convex polygon in space, from a fan of triangles."""
    reference, weights = _triangle_rule()
    sides = np.stack([outline[1:-1], outline[2:]], axis=1) - outline[0]
    doubled_areas = np.linalg.norm(np.cross(sides[:, 0], sides[:, 1]), axis=1)
    points = outline[0] + reference @ sides
    return points.reshape(-1, 3), np.outer(doubled_areas, weights).ravel()


@cache
def _triangle_rule() -> tuple[Floats, Floats]:
    """8 × 8 Gauss points on the unit square, collapsed onto the unit triangle."""
    abscissae, weights = np.polynomial.legendre.leggauss(8)
    s, t = np.meshgrid((abscissae + 1) / 2, (abscissae + 1) / 2)
    points = np.column_stack([s.ravel(), (t * (1 - s)).ravel()])
    return points, (np.outer(weights, weights) / 4 * (1 - s)).ravel()


def _reference_points(shape: Shape, positions: Floats, points: Floats) -> Floats:
    """The reference coordinates of points on one item, by Gauss-Newton steps from its centre."""
    reference = np.tile(shape.corners.mean(axis=0), (len(points), 1))
    for _ in range(30 if shape is QUADRILATERAL else 1):
        tangents = shape.gradients(reference) @ positions
        misfit = points - shape.values(reference) @ positions
        step = np.linalg.solve(tangents @ tangents.swapaxes(1, 2), tangents @ misfit[..., None])
        reference += step[..., 0]
        if np.abs(step).max() < 1e-13:
            break
    return reference
