"""From a level set to a mesh that fits its shape: cut, remeshed, and checked."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from scipy.spatial import KDTree

from fmo.arrays import Booleans, Floats
from fmo.mesh.fitted import (
    FREE_SURFACE,
    edge_lengths,
    faces_of,
    group_rows,
    outer_facets,
    qualities,
)
from fmo.mesh.mesh import Mesh, label_sets
from fmo.mesh.proximity import nearest_facets
from fmo.mesh.simplices import edges_of, facet_normals
from fmo.mesh.submesh import submesh
from fmo.parts.surface.blunting import blunted
from fmo.parts.surface.checks import is_manifold
from fmo.parts.surface.cutting import Field, cut, uniform
from fmo.parts.surface.dents import without_dents
from fmo.parts.surface.fairing import faired
from fmo.parts.surface.kept import nodes_named
from fmo.parts.surface.placing import exactly_on_true_faces, on_true_faces, placed, uncrossed
from fmo.parts.surface.remeshing import FLAT, RemeshingFailed, remesh
from fmo.parts.surface.space import DesignSpace
from fmo.problem.restating import LOADED, SOLID

# Edges in member sizes: the longest that is cut, and those of a coarse and of a final mesh.
_CUT, _COARSE, _FINE = {2: 0.4, 3: 1.05}, {2: 0.9, 3: 1.3}, {2: 0.45, 3: 0.7}
_COARSE_DEVIATION, _FINE_DEVIATION = 0.2, {2: 0.02, 3: 0.06}  # in edges
_SWELLING, _COARSER = 0.15, 1.4  # for a coarse mesh: in member sizes, and a factor on its cut
_SKIN = 0.2  # in member sizes: so thin a cover of a solid region ends on its outline in a face
_LOST, _MOST_LOST = 0.2, 2  # a depth below the surface in member sizes, and the vertices so deep
_FEW_CELLS = 5000
_RETRIES = (1, 0.8, 0.6)  # factors on the sizes, while Mmg fails
_CHORD, _SMOOTH = 0.4, np.radians(50)  # of a loaded wall: in radii, and the most that it turns
# A mesh is cut anew if a tenth of its surface is so many member sizes off, or a tenth of its edges
# so many times too long, in all or where it should be finer; or if 3% of its cells are so flat.
_ASTRAY, _TOO_LONG, _TOO_FLAT = 0.12, 1.6, 0.02


def coarse_envelope(space: DesignSpace) -> Mesh:
    """If the envelope's mesh is much finer than an analysis needs, it is coarsened just once."""
    envelope = space.envelope
    size = 1.2 * _COARSE[envelope.dimension] * space.size
    if len(envelope.cells) > max(_FEW_CELLS, 16 * space.volume / size**envelope.dimension):
        with _failure_logged():
            sizes = size * _loaded_walls(space, size)(envelope.nodes)
            return on_true_faces(remesh(envelope, sizes, deviation=size / 20), space)
    return envelope


def coarse_mesh(
    space: DesignSpace,
    envelope: Mesh,
    level_set: Floats,
    last: Mesh | None,
    finer: Field | None = None,
) -> Mesh:
    """For an analysis: the `last` one, if it can be moved onto the level set, or else a new one.

    `finer` gives a factor in (0, 1] on the edges and their deviation at any points. It is read at
    nodes, so it should rise to 1 over no less than a member size.
    """
    level_set = blunted(space, level_set)
    d, finer = level_set.ndim, _with_fillets(space, finer)
    if last is not None:
        mesh = _placed_roughly(last, space, level_set)
        if _still_fits(mesh, space, level_set, finer):
            return mesh
    walls = _loaded_walls(space, _COARSE[d] * space.size)
    for factor in _RETRIES:
        # Thicker members survive a coarser cut, which is less work for Mmg.
        pieces = _cut(space, envelope, level_set, _COARSER * factor, finer, _SWELLING * factor)
        size = factor * _COARSE[d] * space.size
        with _failure_logged():
            sizes = size * np.minimum(finer(pieces.nodes), walls(pieces.nodes))
            mesh = remesh(pieces, sizes, deviation=_COARSE_DEVIATION * size)
            return _placed_roughly(on_true_faces(mesh, space), space, level_set)
    return _cut(space, envelope, level_set, 1, finer)


def final_mesh(
    space: DesignSpace, level_set: Floats, volume: float, finer: Field | None = None
) -> Mesh:
    """It has this volume and the envelope's own facets, and does not cross itself.

    Where Mmg fails every time, it is the cut mesh: its cells are poor, but its shape is right.
    `finer` is as for `coarse_mesh`.
    """
    level_set = blunted(space, level_set)
    d, finer = level_set.ndim, _with_fillets(space, finer)
    for factor in _RETRIES:
        mesh = pieces = _cut(space, space.envelope, level_set, 0.95 * factor, finer)
        size = factor * _FINE[d] * space.size
        with _failure_logged():
            # The cut's slivers mislead Mmg about the curvature, so they go in a first pass.
            for edge, deviation in (
                (1.3 * size, 2 * _FINE_DEVIATION[d]),
                (size, _FINE_DEVIATION[d]),
            ):
                sizes = edge * finer(mesh.nodes)
                start = remesh(mesh, sizes, deviation=factor * deviation * edge, crease=FLAT)
                start = exactly_on_true_faces(start, space)
                mesh = placed(start, space, level_set, volume)
            if not is_manifold(outer_facets(mesh.cells)) and is_manifold(
                outer_facets(pieces.cells)
            ):
                raise RemeshingFailed("Mmg pinched the surface")
            return uncrossed(start, mesh, space)
    with _failure_logged():
        return uncrossed(pieces, placed(pieces, space, level_set, volume), space)
    return pieces


def refitted(space: DesignSpace, mesh: Mesh, level_set: Floats, volume: float) -> Mesh | None:
    """A final mesh, moved onto a level set near its own, unless it would then cross itself.

    A rim slides on a curved face too, or each node that stayed behind would be a notch.
    """
    with _failure_logged():
        level_set = blunted(space, level_set)
        moved = uncrossed(mesh, placed(mesh, space, level_set, volume, roughly=True), space)
        filled = without_dents(moved, space, level_set)
        own = filled.nodes[nodes_named(filled, FREE_SURFACE)]
        own = own[space.grid.at(space.ceiling, own) > space.grid.spacing]  # not on a region's skin
        if (space.grid.at(level_set, own) < -_LOST * space.size).sum() > _MOST_LOST:
            raise RemeshingFailed("the shape has moved away from its mesh, as where a hole closes")
        return uncrossed(filled, faired(filled), space)
    return None


def faired_within(space: DesignSpace, mesh: Mesh, among: Booleans) -> Mesh:
    """A refined surface passes through the old vertices, so a dimple at one would only sharpen."""
    with _failure_logged():
        return uncrossed(mesh, faired(mesh, among), space)
    return mesh


def _with_fillets(space: DesignSpace, finer: Field | None) -> Field:
    return lambda points: np.minimum((finer or uniform)(points), space.finer(points))


def _still_fits(mesh: Mesh, space: DesignSpace, level_set: Floats, finer: Field) -> bool:
    """Whether a moved mesh follows the level set, in cells that are neither too long nor flat."""
    grid, free = space.grid, group_rows(mesh, FREE_SURFACE, mesh.dimension)
    if not len(free) or np.quantile(qualities(mesh.nodes, mesh.cells), 0.03) < _TOO_FLAT:
        return False
    factors, edges = finer(mesh.nodes), edges_of(mesh.cells)
    lengths = edge_lengths(mesh.nodes, edges) / factors[edges].mean(axis=1) / space.size
    heights = abs(grid.at(level_set, mesh.nodes)) / factors / space.size
    # The skin of a solid region does not count, since its flat cells can hardly move.
    is_free = nodes_named(mesh, FREE_SURFACE) & (grid.at(space.ceiling, mesh.nodes) > grid.spacing)
    for among in (factors <= 1, factors < 0.7 * factors.max()):
        for values, most in (
            (lengths[among[edges].any(axis=1)], _TOO_LONG * _COARSE[mesh.dimension]),
            (heights[among & is_free], _ASTRAY),
        ):
            if len(values) and np.quantile(values, 0.9) > most:
                return False
    # A new hole, or a face that the shape has left, has no facets at all. Nor has a narrow slit,
    # even in a new mesh, so they are sought from some way into the void.
    voids = grid.points((abs(level_set / space.size - 0.45) < 0.05) & (space.depth > 0))[::3]
    return bool((nearest_facets(mesh.nodes, free, voids, space.size).facets >= 0).all())


def _placed_roughly(mesh: Mesh, space: DesignSpace, level_set: Floats) -> Mesh:
    """Twice, since one move is short."""
    for _ in range(2):
        mesh = placed(mesh, space, level_set, space.volume_of(level_set), roughly=True)
    return mesh


def _loaded_walls(space: DesignSpace, size: float) -> Field:
    """Factors on this size with which a loaded bore stays round enough for a pin to bear on."""
    envelope = space.envelope
    points, factors = [envelope.nodes[:1]], [np.ones(1)]
    for name in (name for name in envelope.groups if name.startswith(LOADED)):
        facets = group_rows(envelope, name, envelope.dimension)
        normals = facet_normals(envelope.nodes, facets)
        labels, first = label_sets(faces_of(facets, envelope.dimension - 1))
        one, other = (
            rows // envelope.dimension for rows in (np.arange(len(labels)), first[labels])
        )
        centres = envelope.nodes[facets].mean(axis=1)
        turns = np.linalg.norm(normals[one] - normals[other], axis=1)
        apart = np.linalg.norm(centres[one] - centres[other], axis=1)
        is_smooth = (one != other) & (turns < 2 * np.sin(_SMOOTH / 2))
        if turns[is_smooth].any():
            # Between the facets of a cylinder, a step turns by about 2/π of its length over r.
            radius = 2 / np.pi * apart[is_smooth].sum() / turns[is_smooth].sum()
            points.append(centres)
            factors.append(np.full(len(centres), np.clip(_CHORD * radius / size, 0.3, 1)))
    tree, least = KDTree(np.concatenate(points)), np.append(np.concatenate(factors), 1)

    def finer(points: Floats) -> Floats:
        distances, nearest = tree.query(points, distance_upper_bound=size)
        return np.minimum(least[nearest] + distances / size, 1)

    return finer


@contextmanager
def _failure_logged() -> Iterator[None]:
    try:
        yield
    except RemeshingFailed as failure:
        logging.getLogger("fmo").debug(f"Remeshing failed: {failure}.")


def _cut(
    space: DesignSpace,
    envelope: Mesh,
    level_set: Floats,
    factor: float,
    finer: Field,
    swelling: float = 0,
) -> Mesh:
    """Without the crumbs that are left where the surface grazes the envelope."""
    size = factor * _CUT[level_set.ndim] * space.size
    kept = space.kept.nodes if envelope is space.envelope else nodes_named(envelope, SOLID, LOADED)

    def distance(points: Floats) -> Floats:
        swollen = space.grid.at(level_set, points) - swelling * space.size * finer(points)
        return np.maximum(swollen, space.rounding.depths(points, np.inf))

    skin = (_SKIN + swelling) * space.size
    mesh = cut(envelope, distance, kept, size, finer, space.rounding.holds, skin)
    holds = (space.grid.at(space.ceiling, mesh.nodes) < 0)[mesh.cells].any(axis=1)
    return submesh(mesh, np.isin(mesh.bodies, mesh.bodies[holds]))
