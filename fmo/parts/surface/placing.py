"""Moving the nodes of a fitted mesh onto a level set, in the envelope and with no cell folded."""

from dataclasses import replace

import numpy as np
from scipy import ndimage
from scipy.sparse import csr_array

from fmo.arrays import Booleans, Floats, Integers
from fmo.mesh.fitted import (
    FREE_SURFACE,
    confined,
    edge_lengths,
    group_rows,
    outer_facets,
    positions_in,
    qualities,
    signed_volumes,
)
from fmo.mesh.mesh import Mesh
from fmo.mesh.proximity import interpolation, nearest_facets
from fmo.mesh.simplices import edges_of
from fmo.mesh.surface.manifold import areas, unit
from fmo.parts.surface.checks import crossed, folds
from fmo.parts.surface.grid import SINGLE
from fmo.parts.surface.kept import nodes_named
from fmo.parts.surface.remeshing import FLAT, RemeshingFailed
from fmo.parts.surface.space import DesignSpace
from fmo.problem.restating import ENVELOPE, SOLID

_STRAY_OUTSIDE = 2e-3  # in member sizes: less than the chords of a curved envelope miss it by
_VOLUME_STEPS, _VOLUME_MARGIN, _ROUGH_MARGIN = 6, 2e-5, 5e-4
CURVED = 0.28  # the mean sine by which the facets of one curved face turn at a node
_PUSHES, _ALONG = 6, np.arange(1, 12) / 12  # the shares of an edge at which it is tested
_SWEEPS = 12  # in which the other nodes follow those of the free surface


def placed(
    mesh: Mesh, space: DesignSpace, level_set: Floats, volume: float, *, roughly: bool = False
) -> Mesh:
    """The free surface on a level of the level set, which Newton's method finds for the volume.

    Placed `roughly`, a rim also slides on a curved face, whose facets then are no longer its own.
    """
    grid, free = space.grid, group_rows(mesh, FREE_SURFACE, mesh.dimension)
    if not len(free):
        return mesh
    facets, own = outer_facets(mesh.cells), np.unique(free)
    slopes = grid.vectors_at(grid.gradient(level_set), mesh.nodes[own])
    projectors = freedoms(mesh, facets, free)
    leading = freedoms(mesh, facets, free, CURVED) if roughly else projectors
    along = np.einsum("vab,vb->va", leading[own], slopes)
    steps = along / np.maximum(np.vecdot(along, along), 0.25)[:, None]
    furthest = space.size / 3
    spline = ndimage.spline_filter(level_set, output=SINGLE, mode="nearest")
    heights = grid.at(spline, mesh.nodes[own], order=3).clip(-furthest, furthest)
    vectors = np.zeros_like(mesh.nodes)
    np.add.at(vectors, free, areas(mesh.nodes, free)[:, None] / mesh.dimension)
    rate = max(
        float(np.vecdot(vectors[own], steps).sum()), np.linalg.norm(vectors, axis=1).sum() / 9
    )
    onto_zero, per_level = (
        followed(mesh, projectors, own, moves) for moves in (-heights[:, None] * steps, steps)
    )
    on_curves = own[abs(leading[own] - projectors[own]).max(axis=(1, 2)) > 0.1]

    margin = _ROUGH_MARGIN if roughly else _VOLUME_MARGIN
    level, aim = 0.0, volume * (1 - _VOLUME_MARGIN)
    for _ in range(_VOLUME_STEPS):
        nodes = mesh.nodes + onto_zero + level * per_level
        nodes = _confined(space, projected(space, nodes, on_curves), own)
        nodes = short_of_folding(mesh.nodes, nodes, mesh.cells)
        lacking = aim - signed_volumes(nodes, mesh.cells).sum()
        if abs(lacking) <= margin * volume:
            break
        level = float(np.clip(level + lacking / rate, -furthest, furthest))
    return replace(mesh, nodes=nodes)


def on_true_faces(mesh: Mesh, space: DesignSpace) -> Mesh:
    """Nodes that were put on the chords of a coarser envelope go onto the envelope itself."""
    nodes = projected(space, mesh.nodes, np.flatnonzero(nodes_named(mesh, ENVELOPE)))
    return replace(mesh, nodes=short_of_folding(mesh.nodes, nodes, mesh.cells))


def exactly_on_true_faces(mesh: Mesh, space: DesignSpace) -> Mesh:
    """Mmg may bend even a plane, out of the envelope and off its supports."""
    mesh, own = on_true_faces(mesh, space), np.flatnonzero(nodes_named(mesh, ENVELOPE))
    if abs(projected(space, mesh.nodes, own) - mesh.nodes).max() > _STRAY_OUTSIDE * space.size:
        raise RemeshingFailed("Mmg left the envelope's faces")
    return mesh


def uncrossed(start: Mesh, end: Mesh, space: DesignSpace) -> Mesh:
    """Nodes go back to their start where the surface folds, crosses or leaves the envelope."""
    facets, nodes = outer_facets(end.cells), _off_inner_corners(end, space)
    is_free = nodes_named(end, FREE_SURFACE)  # a fault of the envelope's own mesh stays
    while True:
        fault, wrong = "folds", folds(start.nodes, nodes, facets) & (nodes != start.nodes).any(1)
        if not wrong.any():
            fault, wrong = "crosses itself", crossed(nodes, facets) & is_free
        if not wrong.any():
            fault, (held, wrong) = "leaves the envelope", _held_within(space, nodes, end, is_free)
            if not wrong.any():
                return replace(end, nodes=held)
            wrong[end.cells[wrong[end.cells].any(axis=1)]] = True  # which stand in its way
        if (nodes[wrong] == start.nodes[wrong]).all():
            raise RemeshingFailed(f"the surface {fault}")
        nodes = short_of_folding(
            start.nodes, np.where(wrong[:, None], start.nodes, nodes), end.cells
        )


def _off_inner_corners(mesh: Mesh, space: DesignSpace) -> Floats:
    """An edge with both ends in the envelope may yet cut across a hollow of it, and moves back."""
    free, nodes = group_rows(mesh, FREE_SURFACE, d := mesh.dimension), mesh.nodes
    edges, projectors = edges_of(free), None
    edges = edges[positions_in(edges, edges_of(group_rows(mesh, ENVELOPE, d))) < 0]  # not the rim
    for _ in range(_PUSHES):
        ends = nodes[edges]
        points = (ends[:, :1] + _ALONG[:, None] * np.diff(ends, axis=1)).reshape(-1, d)
        back = (_confined(space, points, np.arange(len(points))) - points).reshape(
            -1, len(_ALONG), d
        )
        lengths = np.linalg.norm(back, axis=2)
        if not (is_out := lengths.max(axis=1) > _STRAY_OUTSIDE * space.size).any():
            break
        if projectors is None:
            projectors = freedoms(mesh, outer_facets(mesh.cells), free)
        moves, own = np.zeros_like(nodes), edges[is_out]
        moves[own] = 2 * back[is_out, lengths[is_out].argmax(axis=1), None]
        moves = np.einsum("vab,vb->va", projectors, moves)
        nodes = short_of_folding(nodes, nodes + moves, mesh.cells)
        edges = edges[np.isin(edges, own).any(axis=1)]
    return nodes


def _held_within(
    space: DesignSpace, nodes: Floats, mesh: Mesh, is_free: Booleans
) -> tuple[Floats, Booleans]:
    """The nodes, as far within the envelope as they can go, and those that remain outside."""
    inside = _confined(space, nodes, np.flatnonzero(is_free))
    nodes = short_of_folding(nodes, inside, mesh.cells)
    astray = np.abs(nodes - inside).max(axis=1) > _STRAY_OUTSIDE * space.size
    # Beside a crack that could not be closed, a point is beyond a face and yet within a cell.
    if astray.any() and interpolation(space.envelope, nodes[astray])[1].max() <= 1e-9:
        astray[:] = False
    return nodes, astray


def freedoms(mesh: Mesh, facets: Integers, free: Integers, turning: float = FLAT) -> Floats:
    """(nodes, d, d): projectors that keep a node in the envelope's faces, and where groups meet.

    Facets whose normals turn by less than the sine `turning`, in the mean, are one face.
    """
    faces, d = facets[positions_in(facets, free) < 0], mesh.dimension
    around = np.bincount(faces.ravel(), minlength=len(mesh.nodes))
    normals, moments = unit(areas(mesh.nodes, faces)), np.zeros((len(mesh.nodes), d, d))
    np.add.at(moments, faces, (normals[:, :, None] * normals[:, None])[:, None])
    values, axes = np.linalg.eigh(moments[around > 0] / around[around > 0, None, None])
    projectors = np.tile(np.eye(d), (len(mesh.nodes), 1, 1))
    projectors[around > 0] = (axes * (values < turning**2)[:, None]) @ axes.mT
    for name in mesh.groups.keys() - {FREE_SURFACE}:
        own = np.bincount(group_rows(mesh, name, d).ravel(), minlength=len(around))
        projectors[(own > 0) & (own != around)] = 0
        projectors[group_rows(mesh, name, 1)] = 0
    projectors[nodes_named(mesh, SOLID)] = 0
    return projectors


def in_groups_of_other_dimensions(mesh: Mesh) -> Booleans:
    """The nodes of the groups' cells, edges and points: all but their facets."""
    found = np.zeros(len(mesh.nodes), dtype=bool)
    for shape, members in (block for blocks in mesh.groups.values() for block in blocks):
        found[members] |= shape.dimension != mesh.dimension - 1
    return found


def followed(mesh: Mesh, projectors: Floats, own: Integers, given: Floats) -> Floats:
    """The moves of all nodes, from those of some: each other one takes its neighbours' mean."""
    count, edges = len(mesh.nodes), edges_of(mesh.cells)
    weights = np.tile(1 / edge_lengths(mesh.nodes, edges), 2)
    rows, columns = edges.T.ravel(), edges.T[::-1].ravel()
    means = csr_array((weights / np.bincount(rows, weights)[rows], (rows, columns)), (count, count))
    is_still, moves = in_groups_of_other_dimensions(mesh), np.zeros_like(mesh.nodes)
    moves[own] = given
    for _ in range(_SWEEPS):
        moves = np.einsum("vab,vb->va", projectors, means @ moves)
        moves[is_still], moves[own] = 0, given
    return moves


def _faces(space: DesignSpace) -> Integers:
    envelope = space.envelope
    faces = group_rows(envelope, ENVELOPE, envelope.dimension)
    return faces if len(faces) else outer_facets(envelope.cells)


def projected(space: DesignSpace, nodes: Floats, own: Integers) -> Floats:
    nodes, reach = nodes.copy(), 0.2 * space.size
    nodes[own] = nearest_facets(space.envelope.nodes, _faces(space), nodes[own], reach).points
    return nodes


def _confined(space: DesignSpace, nodes: Floats, own: Integers) -> Floats:
    """Those of the nodes `own` that have left the envelope go back onto it."""
    grid, nodes = space.grid, nodes.copy()
    depths = grid.at(space.depth, nodes[own])
    near, reach = own[depths < grid.spacing / 2], grid.spacing - depths[depths < grid.spacing / 2]
    nodes[near] = confined(nodes[near], space.envelope.nodes, _faces(space), reach)
    return nodes


def short_of_folding(start: Floats, end: Floats, cells: Integers) -> Floats:
    """A node goes only a part of its way, or none, while it would squash a cell."""
    moves = end - start
    cells = cells[(abs(moves).max(axis=1) > 0)[cells].any(axis=1)]
    before, shares = qualities(start, cells), np.ones((len(start), 1))
    # A cell that is already flat loses less, or move after move would leave nothing of it.
    least = np.minimum((before / 2).clip(0.04, 0.1), 0.85 * before)
    suspect: Booleans = np.ones(len(cells), dtype=bool)
    while suspect.any():
        nodes, changed = start + shares * moves, np.zeros(len(start), dtype=bool)
        changed[cells[suspect][qualities(nodes, cells[suspect]) < least[suspect]]] = True
        changed &= shares[:, 0] > 0
        shares[changed] = np.where(shares[changed] > 0.2, shares[changed] / 2, 0)
        suspect = changed[cells].max(axis=1)
    return start + shares * moves
