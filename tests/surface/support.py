"""Boxes of triangles and tetrahedra, for the tests of the delivered shape."""

from itertools import permutations

import numpy as np

from fmo.mesh.fitted import outer_facets
from fmo.mesh.mesh import Mesh
from fmo.mesh.simplices import simplex_set


def simplex_box(*counts):
    """Unit cubes in Kuhn's simplices, with the groups left (x = 0) and front (the half x < 2)."""
    d, shape = len(counts), np.add(counts, 1)
    nodes = np.indices(shape).reshape(d, -1).T.astype(float)
    origins, cells = np.indices(counts).reshape(d, -1).T, []
    for order in permutations(range(d)):
        steps = np.vstack([np.zeros(d, int), np.eye(d, dtype=int)[list(order)].cumsum(axis=0)])
        if np.linalg.det(steps[1:]) < 0:
            steps[[0, 1]] = steps[[1, 0]]
        cells.append(np.ravel_multi_index((origins[:, None] + steps).T, shape).T)
    cells = np.concatenate(cells)
    facets = outer_facets(cells)
    groups = {
        "left": [simplex_set(facets[(nodes[facets, 0] == 0).all(axis=1)])],
        "front": [simplex_set(cells[(nodes[cells, 0] <= 2).all(axis=1)])],
        "tip": [simplex_set(np.ravel_multi_index([counts[0]] + [1] * (d - 1), shape)[None, None])],
    }
    return Mesh(nodes, [simplex_set(cells)], np.zeros(len(cells), int), groups)


def measure(nodes, rows):
    """The total length, area or volume."""
    arms = nodes[rows[:, 1:]] - nodes[rows[:, :1]]
    return np.sqrt(np.linalg.det(arms @ arms.mT)).sum() / [1, 1, 2, 6][arms.shape[1]]
