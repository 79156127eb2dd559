"""Where points lie relative to a mesh: the nearest facet of a surface, and the cell around them."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from fmo.arrays import Floats, Integers
from fmo.mesh.mesh import CellSet, Mesh, chunks
from fmo.mesh.simplices import facet_normals

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_CANDIDATES = 12
_NEWTON_STEPS = 4


class Nearest(NamedTuple):
    facets: Integers  # −1 where there is none within reach
    points: Floats
    distances: Floats  # infinite where there is none


def nearest_facets(
    nodes: Floats,
    facets: Integers,
    points: Floats,
    reach: Floats | float,
    normals: Floats | None = None,
    least_cosine: float = 0.0,
) -> Nearest:
    """Among segments or triangles. With `normals`, only those that face the same way count."""
    from scipy.spatial import KDTree

    found = Nearest(np.full(len(points), -1), points.copy(), np.full(len(points), np.inf))
    if not len(points):
        return found
    corners, reach = nodes[facets], np.broadcast_to(reach, len(points))
    centres, low, high = corners.mean(axis=1), corners.min(axis=1), corners.max(axis=1)
    radii = np.linalg.norm(corners - centres[:, None], axis=2).max(axis=1)
    own_normals = facet_normals(nodes, facets) if normals is not None else centres
    # One tree for each size of facet, so that a few large ones do not widen every search.
    classes = np.ceil(np.log2(np.maximum(radii, max(np.median(reach) / 2, 1e-300))))
    for members in (np.flatnonzero(classes == size) for size in np.unique(classes)):
        tree, radius = KDTree(centres[members]), radii[members].max()
        for rows in chunks(len(points), 1024):
            bounds = np.minimum(reach[rows], found.distances[rows])
            lists = tree.query_ball_point(points[rows], bounds + radius)
            own = np.repeat(np.arange(len(lists)), [len(each) for each in lists])
            other, bounds = members[np.concatenate(lists).astype(np.int64)], bounds[own]
            at = points[own := own + rows.start]
            kept = np.maximum(low[other] - at, at - high[other]).max(axis=1) <= bounds
            if normals is not None:
                kept &= np.vecdot(normals[own], own_normals[other]) > least_cosine
            own, other, at = own[kept], other[kept], at[kept]
            closest = _closest(corners[other], at)
            distances = np.linalg.norm(closest - at, axis=1)
            order = np.argsort(distances)
            order = order[distances[order] <= bounds[kept][order]]
            best = order[np.unique(own[order], return_index=True)[1]]
            for array, values in zip(found, (other, closest, distances), strict=True):
                array[own[best]] = values[best]
    return found


def _closest(corners: Floats, points: Floats) -> Floats:
    starts = corners if corners.shape[1] == 3 else corners[:, :1]
    steps = np.roll(corners, -1, axis=1)[:, : starts.shape[1]] - starts
    arms = points[:, None] - starts
    shares = np.vecdot(arms, steps) / np.maximum(np.vecdot(steps, steps), 1e-300)
    gaps = np.clip(shares, 0, 1)[..., None] * steps - arms
    closest = points + gaps[np.arange(len(points)), np.vecdot(gaps, gaps).argmin(axis=1)]
    if corners.shape[1] == 3:
        normals = np.cross(steps[:, 0], steps[:, 1])
        above = (np.vecdot(np.cross(steps, arms), normals[:, None]) > 0).all(axis=1)
        normals, arms = normals[above], arms[above, 0]
        heights = np.vecdot(arms, normals) / np.vecdot(normals, normals)
        closest[above] = points[above] - heights[:, None] * normals
    return closest


def interpolation(mesh: Mesh, points: Floats) -> "tuple[csr_array, Floats]":
    """The shape functions (points, nodes) of the cell that holds each point, or comes nearest.

    They are continued beyond the cell, so a force keeps its moment. Also how far outside each
    point lies, in units of its cell.
    """
    from scipy.sparse import csr_array

    trials = [_in_block(mesh, block, points) for block in mesh.cell_sets]
    excess = np.array([trial[2] for trial in trials])
    matrix = csr_array((len(points), len(mesh.nodes)))
    for number, (table, values, _) in enumerate(trials):
        rows = np.flatnonzero(excess.argmin(axis=0) == number)
        places = np.repeat(rows, table.shape[1]), table[rows].ravel()
        values = np.where(np.abs(values[rows]) > 1e-12, values[rows], 0.0)
        matrix += csr_array((values.ravel(), places), shape=matrix.shape)
    return matrix, excess.min(axis=0)


def _in_block(mesh: Mesh, block: CellSet, points: Floats) -> tuple[Integers, Floats, Floats]:
    from scipy.spatial import KDTree

    shape, count = block.shape, min(1 if mesh.congruent else _CANDIDATES, len(block.nodes))
    centres = sum(mesh.nodes[column] for column in block.corners.T) / len(shape.corners)
    near = KDTree(centres, balanced_tree=False).query(points, range(1, count + 1))[1]
    middle = shape.corners.mean(axis=0, keepdims=True)
    cells, places = np.empty(len(points), np.int64), np.empty(points.shape)
    for rows in chunks(len(points)):
        # The cells' affine parts choose among them.
        corners = mesh.nodes[block.corners[near[rows].ravel()]]
        arms = (
            np.repeat(points[rows], count, axis=0) - (shape.linear.values(middle) @ corners)[:, 0]
        )
        jacobians = shape.linear.jacobians(corners, middle)[:, 0].swapaxes(1, 2)
        local = middle + np.linalg.solve(jacobians, arms[..., None])[..., 0]
        best = _excess(shape.is_simplex, local).reshape(-1, count).argmin(axis=1)
        chosen = np.arange(len(best)) * count + best
        cells[rows], places[rows] = near[rows].ravel()[chosen], local[chosen]
    table, excess = block.nodes[cells], _excess(shape.is_simplex, places)
    positions = mesh.nodes[table] - points[:, None]
    for _ in range(_NEWTON_STEPS):
        misses = (values := shape.values(places))[:, None] @ positions
        if np.abs(misses).max(initial=0) <= 1e-13 * np.abs(positions).max(initial=0):
            return table, values, excess
        steps = (misses @ np.linalg.pinv(shape.gradients(places) @ positions))[:, 0]
        places -= np.clip(steps, -0.25, 0.25)
    # The least change that makes the first moment exact, where Newton's method has not.
    values, arms = shape.values(places), positions - positions.mean(axis=1, keepdims=True)
    values -= (values[:, None] @ positions @ np.linalg.pinv(arms))[:, 0]
    return table, values, excess


def _excess(is_simplex: bool, local: Floats) -> Floats:
    beyond = local.sum(axis=1) if is_simplex else local.max(axis=1)
    return np.maximum(np.maximum(beyond - 1, -local.min(axis=1)), 0)
