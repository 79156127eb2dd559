"""Gauss rules on the reference cells: points (count, dimension) and positive weights (count,)."""

from functools import cache
from math import factorial

import numpy as np

from fmo.arrays import Floats

Rule = tuple[Floats, Floats]

POINT_RULE: Rule = np.zeros((1, 0)), np.ones(1)


def extruded(base: Rule, count: int) -> Rule:
    """The rule on base × [0, 1]: a line, a square, a cube or a wedge."""
    heights, weights = _gauss_jacobi(count, 0)
    points = np.column_stack([np.tile(base[0], (count, 1)), np.repeat(heights, len(base[1]))])
    return points, np.outer(weights, base[1]).ravel()


def tapered(base: Rule, count: int) -> Rule:
    """The rule on the cone over the base: a triangle, a tetrahedron or a pyramid."""
    heights, weights = _gauss_jacobi(count, base[0].shape[1])
    heights = np.repeat(heights, len(base[1]))
    sections = np.tile(base[0], (count, 1)) * (1 - heights[:, None])
    return np.column_stack([sections, heights]), np.outer(weights, base[1]).ravel()


def simplex_rule(corners: Floats, degree: int) -> Rule:
    """The symmetric rule of degree 1 (the centre) or 2 (a point toward each corner)."""
    count, centre = len(corners), corners.mean(axis=0, keepdims=True)
    points = centre if degree == 1 else centre + (corners - centre) / np.sqrt(count + 1)
    return points, np.full(len(points), 1 / factorial(count - 1) / len(points))


def corner_rule(corners: Floats) -> Rule:
    """Two points along each axis of a unit cube, in the order of its corners."""
    return 0.5 + (corners - 0.5) / np.sqrt(3), np.full(len(corners), 1 / len(corners))


@cache
def _gauss_jacobi(count: int, power: int) -> tuple[Floats, Floats]:
    """Exact for ∫₀¹ (1 − t)^power p(t) dt up to degree 2·count − 1, by Golub and Welsch."""
    n = np.arange(1, count)
    s = 2 * n + power
    diagonal = np.append(-power / (power + 2), -(power**2) / (s * (s + 2)))
    below = 2 * n * (n + power) / (s * np.sqrt(s**2 - 1))
    roots, vectors = np.linalg.eigh(np.diag(diagonal) + np.diag(below, -1))
    return (roots + 1) / 2, vectors[0] ** 2 / (power + 1)
