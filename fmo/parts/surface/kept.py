"""What every shape must keep of the envelope: solid regions, loaded places, bores and pins."""

from typing import NamedTuple

import numpy as np

from fmo.arrays import Booleans, Floats, Integers
from fmo.mesh.fitted import faces_of, group_rows, outer_facets
from fmo.mesh.mesh import Mesh, components, label_sets
from fmo.mesh.surface.manifold import areas, unit
from fmo.problem.restating import HELD, LOADED, SOLID

_SMOOTH = np.cos(np.radians(50))  # between the facets of one wall: a bore may be an octagon
_CLOSED = 0.25  # the most that a bore's mean normal is long


class Kept(NamedTuple):
    cells: Integers  # rows of corners, as are the facets
    facets: Integers
    nodes: Booleans  # all, with those of the cells and facets
    lone_nodes: Booleans  # those in neither


def kept_of(envelope: Mesh, is_reached: Booleans) -> Kept:
    """Of a mesh from `envelope_mesh`. A support is kept only if a node of it `is_reached`."""
    facets, cells = (
        outer_facets(envelope.cells),
        group_rows(envelope, SOLID, envelope.dimension + 1),
    )
    loaded, held = nodes_named(envelope, LOADED), nodes_named(envelope, HELD)

    # A solid region or a load is joined to the part, and so is whatever it touches.
    is_reached = is_reached | loaded
    is_reached[cells] = True
    is_active, chosen = (loaded | held)[facets].min(axis=1), loaded[facets].min(axis=1)
    is_used = is_active & is_reached[facets].any(axis=1)
    for among in (is_active, np.ones(len(facets), dtype=bool)):
        walls = _walls(envelope.nodes, facets, among)
        for wall in np.flatnonzero(
            _are_bores(envelope.nodes, facets, walls) & (np.bincount(walls, is_used) > 0)
        ):
            own = np.flatnonzero(walls == wall)
            chosen[own[_abreast(envelope.nodes, facets[own], is_active[own])]] = True

    pins = held & is_reached
    pins[facets[held[facets].all(axis=1)]] = False
    covered = np.zeros(len(held), dtype=bool)
    covered[cells] = True
    facets = facets[chosen & ~covered[facets].all(axis=1)]
    covered[facets] = True
    return Kept(cells, facets, covered | loaded | pins, (loaded | pins) & ~covered)


def nodes_named(mesh: Mesh, *beginnings: str) -> Booleans:
    """The nodes of the groups whose names start so."""
    found = np.zeros(len(mesh.nodes), dtype=bool)
    for name, blocks in mesh.groups.items():
        for _, rows in blocks if name.startswith(beginnings) else ():
            found[rows] = True
    return found


def _walls(nodes: Floats, facets: Integers, among: Booleans) -> Integers:
    """A label for each facet, alike where some of those `among` are smoothly joined."""
    size, normals = facets.shape[1], unit(areas(nodes, facets))
    labels, first = label_sets(faces_of(facets, size - 1))
    one, other = np.arange(len(labels)) // size, first[labels] // size
    joined = among[one] & among[other] & (np.vecdot(normals[one], normals[other]) > _SMOOTH)
    return components(len(facets), one[joined], other[joined])


def _are_bores(nodes: Floats, facets: Integers, walls: Integers) -> Booleans:
    """A bore's normals cancel, and point toward its middle."""
    vectors, centres = areas(nodes, facets), nodes[facets].mean(axis=1) - nodes.mean(axis=0)
    sizes = np.linalg.norm(vectors, axis=1)

    def summed(values: Floats) -> Floats:
        return np.stack([np.bincount(walls, each) for each in values.T], axis=1)

    totals = np.bincount(walls, sizes)
    middles = summed(centres * sizes[:, None]) / totals[:, None]
    is_hollow = np.bincount(walls, np.vecdot(vectors, centres - middles[walls])) < 0
    return is_hollow & (np.linalg.norm(summed(vectors), axis=1) < _CLOSED * totals)


def _abreast(nodes: Floats, bore: Integers, is_active: Booleans) -> Booleans:
    """The facets all around a bore, for as much of its length as is held or loaded."""
    if nodes.shape[1] == 2:
        return np.ones(len(bore), dtype=bool)
    vectors = areas(nodes, bore)
    along = nodes[bore] @ np.linalg.eigh(vectors.T @ unit(vectors))[1][:, 0]
    return (along.mean(axis=1) > along[is_active].min()) & (
        along.mean(axis=1) < along[is_active].max()
    )
