"""Rules for the part of one edge or face that lies in a region."""

from collections.abc import Callable
from functools import cache

import numpy as np

from fmo.arrays import Floats
from fmo.elements.gauss import Rule
from fmo.elements.shapes import LINE, QUADRILATERAL, TRIANGLE, Shape

Depth = Callable[[Floats], Floats]

# A line's halves and a triangle's quarters: each corner is the mean of two of the parent's.
_HALVES = {
    1: np.array([[(0, 0), (0, 1)], [(0, 1), (1, 1)]]),
    2: np.array([*([(a, a), (a, a - 2), (a, a - 1)] for a in range(3)), [(0, 1), (1, 2), (2, 0)]]),
}
# The border is taken to be straight within the last pieces, so the error falls as 4^−halvings.
_HALVINGS = {1: 20, 2: 6}


def rule_in_box(shape: Shape, positions: Floats, low: Floats, high: Floats) -> Rule:
    """Reference points, and weights that are lengths or areas, for a first-order shape.

    Exact on lines, triangles and parallelograms. On any other plane quadrilateral the resultant
    and its moment are exact, and N_a, no longer a polynomial, is integrated to high order.
    """
    origin = positions[0]
    positions, low, high = positions - origin, low - origin, high - origin
    outlines = [_clip(positions[corners], low, high) for corners in _fan(shape)]
    rule = _segment_rule if shape is LINE else _polygon_rule
    rules = [rule(outline) for outline in outlines if len(outline) > shape.dimension]
    points = np.concatenate([positions[:0], *(points for points, _ in rules)])
    weights = np.concatenate([np.zeros(0), *(weights for _, weights in rules)])
    return _reference_points(shape, positions, points[weights > 0]), weights[weights > 0]


def rule_where(shape: Shape, positions: Floats, depth: Depth) -> Rule:
    """A rule on the part of the reference cell whose image has a depth of at least zero.

    The cell is covered by simplices, and those near the region's border are halved again and again.
    """
    dimension, inside = shape.dimension, []
    pieces = shape.corners[_fan(shape)]
    for halving in range(_HALVINGS[dimension]):
        pieces = pieces[:, _HALVES[dimension]].mean(axis=3).reshape(-1, dimension + 1, dimension)
        images = shape.values(pieces.reshape(-1, dimension)) @ positions
        depths = depth(images).reshape(pieces.shape[:2])
        images = images.reshape(*pieces.shape[:2], positions.shape[1])
        sizes = np.linalg.norm(np.ptp(images, axis=1), axis=1)
        # A curved piece can leave the region between its corners, by less the smaller it is.
        whole = depths.min(axis=1) >= sizes / 2 ** (halving + 2)
        near = ~whole & (depths.max(axis=1) > -sizes)
        inside.append(pieces[whole])
        pieces, depths = pieces[near], depths[near]
    pieces = np.concatenate([*inside, _cut_straight(pieces, depths)])
    points, weights = (LINE if dimension == 1 else TRIANGLE).product_rule(shape.order + 1)
    sides = pieces[:, 1:] - pieces[:, :1]
    weights = np.outer(np.abs(np.linalg.det(sides)), weights).ravel()
    points = (pieces[:, :1] + points @ sides).reshape(-1, dimension)
    return points[weights > 0], weights[weights > 0]


def _cut_straight(pieces: Floats, depths: Floats) -> Floats:
    """Simplices that cover the parts of these in which the interpolated depth is at least zero."""
    order = np.argsort(-depths, axis=1)
    pieces = np.take_along_axis(pieces, order[..., None], axis=1)
    depths = np.take_along_axis(depths, order, axis=1)
    pieces, depths = pieces[depths[:, 0] >= 0], depths[depths[:, 0] >= 0]

    def toward(start: int, end: int) -> Floats:
        """The last point inside on the way between two corners."""
        drop = np.where(depths[:, end] < 0, depths[:, start] - depths[:, end], np.nan)
        share = np.divide(depths[:, start], drop, out=np.ones(len(drop)), where=drop > 0)
        return pieces[:, start] + share[:, None] * (pieces[:, end] - pieces[:, start])

    first = np.stack([pieces[:, 0], *(toward(0, end) for end in range(1, pieces.shape[1]))], axis=1)
    if pieces.shape[1] == 2:
        return first
    second = np.stack([pieces[:, 1], toward(1, 2), toward(0, 2)], axis=1)
    return np.concatenate([first, second[(depths[:, 1] >= 0) & (depths[:, 2] < 0)]])


def _fan(shape: Shape) -> list[list[int]]:
    if shape.dimension == 1:
        return [[0, 1]]
    return [[0, corner, corner + 1] for corner in range(1, len(shape.corners) - 1)]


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
    """Points and weights for an outline that runs along a segment and back."""
    along = outline[:, np.argmax(np.ptp(outline, axis=0))]
    start, end = outline[along.argmin()], outline[along.argmax()]
    points, weights = LINE.product_rule(2)
    return start + points * (end - start), weights * np.linalg.norm(end - start)


def _polygon_rule(outline: Floats) -> tuple[Floats, Floats]:
    """Points and weights on a convex polygon, from a fan of triangles."""
    reference, weights = _triangle_rule()
    sides = np.stack([outline[1:-1], outline[2:]], axis=1) - outline[0]
    in_space = np.pad(sides, ((0, 0), (0, 0), (0, 3 - outline.shape[1])))
    doubled_areas = np.linalg.norm(np.cross(in_space[:, 0], in_space[:, 1]), axis=1)
    points = outline[0] + reference @ sides
    return points.reshape(-1, outline.shape[1]), np.outer(doubled_areas, weights).ravel()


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
        if np.abs(step).max(initial=0) < 1e-13:
            break
    return reference
