"""Whether the problem's orbits tie each cell to its mirror images, and to no others."""

import numpy as np
from scipy.spatial import KDTree

from fmo.arrays import Floats, Integers
from fmo.mesh.geometry import Geometry
from fmo.problem.problem import Problem

_SAME = 1e-3  # of a cell's width


def cell_centres(geometry: Geometry) -> Floats:
    """(m, d): the mean of each cell's corners."""
    nodes = np.vstack([geometry.nodes, np.zeros(geometry.dimension)])
    total = sum(nodes[corner] for corner in geometry.cells.T)
    return total / (geometry.cells >= 0).sum(axis=1)[:, None]


def are_mirror_images(problem: Problem, orbits: Integers) -> bool:
    """Each orbit has one cell below all planes, and no other such is nearer to its cells' images.

    On a symmetric mesh that distance is zero.
    """
    geometry = problem.geometry
    assert geometry is not None
    centres = cell_centres(geometry)
    corners = (geometry.nodes[corner] - centres for corner in geometry.polygons.T)
    slack = _SAME * np.max([np.linalg.norm(each, axis=1) for each in corners], axis=0)
    images = centres.copy()
    for axis, position in problem.manufacture.mirror:
        images[:, axis] = position - abs(centres[:, axis] - position)
    moves = np.linalg.norm(images - centres, axis=1) / slack
    order = np.lexsort((moves, orbits))
    _, starts, numbers = np.unique(orbits[order], return_index=True, return_inverse=True)
    originals, own = order[starts], np.empty_like(order)
    own[order] = originals[numbers]
    is_original = own == np.arange(len(own))
    nearest = KDTree(centres[originals]).query(images)[0]
    is_nearest = np.linalg.norm(centres[own] - images, axis=1) <= nearest + slack
    return bool(is_nearest.all() and np.where(is_original, moves <= 1, moves > _SAME).all())


def is_symmetric(density: Floats, orbits: Integers, slack: float) -> bool:
    largest = np.zeros(orbits.max() + 1)
    np.maximum.at(largest, orbits, density)
    return bool((density >= (1 - slack) * largest[orbits]).all())
