"""The mesh and fields that a page carries, made coarser if they would be too many."""

from dataclasses import dataclass, replace

import numpy as np

from fmo.arrays import Floats, Integers
from fmo.mesh.binning import binned
from fmo.mesh.mesh import chunks
from fmo.mesh.surface.facets import segments_of
from fmo.mesh.surface.manifold import areas, unit


@dataclass(frozen=True, eq=False)
class FieldMesh:
    points: Floats  # (nodes, d)
    cells: Integers  # (m, corners), padded with −1
    flat: Integers  # (faces, width): the domain's own surface, as rings
    curved: Integers  # likewise the rest of the surface, which is shaded as one smooth sheet
    values: Floats  # (nodes, columns)
    displacements: Floats  # (L, nodes, d)


def coarsened(mesh: FieldMesh, spacing: float) -> tuple[FieldMesh, Integers]:
    """Merge the nodes around each site of a lattice, and drop the cells that collapse.

    A grid becomes a coarser grid, and cells above the spacing stay as they are. With no spacing,
    only unused nodes go. Also returns each node's new number.
    """
    d, used = mesh.points.shape[1], np.zeros(len(mesh.points) + 1, dtype=bool)
    used[mesh.cells] = True
    nodes = np.flatnonzero(used[:-1])
    labels, kept = np.arange(len(nodes)), nodes
    if spacing:
        bluntness, points = _bluntness(mesh)[nodes], mesh.points[nodes].astype(float, copy=False)
        points -= points.min(axis=0)
        labels, chosen = binned(np.divide(points, spacing, out=points), bluntness)
        del bluntness, points
        kept = nodes[chosen]
    numbers = np.full(len(used), -1, dtype=np.int32)
    numbers[nodes] = labels

    def survivors(table: Integers, most: int) -> Integers:
        """The rows that keep all their nodes, or `most` of them."""
        parts = [numbers[table[:0]]]
        for part in chunks(len(table)):
            own, least = numbers[table[part]], np.minimum((table[part] >= 0).sum(axis=1), most)
            distinct = np.diff(np.sort(own), axis=1, prepend=np.int32(-1)) != 0
            parts.append(own[distinct.sum(axis=1) >= least])
        return np.concatenate(parts)

    sums = np.column_stack([np.bincount(labels, own[nodes]) for own in mesh.values.T])
    coarser = replace(
        mesh,
        points=mesh.points[kept],
        # Four nodes are a tetrahedron, and only a face of any other solid cell.
        cells=survivors(mesh.cells, 2 * d - 1),
        flat=survivors(mesh.flat, d),
        curved=survivors(mesh.curved, d),
        values=sums / np.bincount(labels)[:, None],
        displacements=mesh.displacements[:, kept],
    )
    return coarser, numbers


def _bluntness(mesh: FieldMesh) -> Floats:
    """Least at the design's corners, then along its edges and on its faces, and 2 inside."""
    count, d = mesh.points.shape
    sums, counts = np.zeros((count, d)), np.zeros(count)
    for rings in (mesh.flat, mesh.curved):
        faces = segments_of(rings) if d == 2 else rings
        np.add.at(sums, faces, unit(areas(mesh.points, faces))[:, None])
        np.add.at(counts, faces, 1)
    bluntness, outer = np.full(count, 2.0), np.flatnonzero(counts)
    bluntness[outer] = (np.linalg.norm(sums[outer], axis=1) / counts[outer]).round(2)
    return bluntness
