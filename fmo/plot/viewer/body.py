"""The mesh and fields that a page carries, made coarser if they would be too many."""

from dataclasses import dataclass, replace

import numpy as np

from fmo.arrays import Floats, Integers
from fmo.mesh.surface.facets import segments_of
from fmo.mesh.surface.skin import areas, unit


@dataclass(frozen=True, eq=False)
class Body:
    points: Floats  # (nodes, d)
    cells: Integers  # (m, corners), padded with −1
    flat: Integers  # (faces, width): the domain's own surface, as rings
    curved: Integers  # likewise the rest of the surface, which is shaded as one smooth sheet
    values: Floats  # (nodes,)
    displacements: Floats  # (L, nodes, d)


def merged(body: Body, spacing: float) -> tuple[Body, Integers]:
    """Merge the nodes around each site of a lattice, and drop the cells that collapse.

    A grid becomes a coarser grid, and cells above the spacing stay as they are. With no spacing,
    only unused nodes go. Also returns each node's new number.
    """
    d, used = body.points.shape[1], np.zeros(len(body.points) + 1, dtype=bool)
    used[body.cells] = True
    nodes = np.flatnonzero(used[:-1])
    labels, kept = np.arange(len(nodes)), nodes
    if spacing:
        points = body.points[nodes]
        sites = np.rint((points - points.min(axis=0)) / spacing).astype(np.int64)
        keys = np.ravel_multi_index(tuple(sites.T), tuple(sites.max(axis=0) + 1))
        order = np.lexsort((_bluntness(body)[nodes], keys))
        first = np.diff(keys[order], prepend=-1) != 0
        labels[order], kept = np.cumsum(first) - 1, nodes[order[first]]
    numbers = np.full(len(used), -1, dtype=np.int32)
    numbers[nodes] = labels

    def survivors(table: Integers, least: Integers | int) -> Integers:
        table = numbers[table]
        return table[(np.diff(np.sort(table), axis=1, prepend=np.int32(-1)) != 0).sum(1) >= least]

    # Four nodes are a tetrahedron, and only a face of any other solid cell.
    least = np.minimum((body.cells >= 0).sum(axis=1), 2 * d - 1)
    coarser = replace(
        body,
        points=body.points[kept],
        cells=survivors(body.cells, least),
        flat=survivors(body.flat, d),
        curved=survivors(body.curved, d),
        values=np.bincount(labels, body.values[nodes]) / np.bincount(labels),
        displacements=body.displacements[:, kept],
    )
    return coarser, numbers


def _bluntness(body: Body) -> Floats:
    """Least at the body's corners, then along its edges and on its faces, and 2 inside."""
    count, d = body.points.shape
    sums, counts = np.zeros((count, d)), np.zeros(count)
    for rings in (body.flat, body.curved):
        faces = segments_of(rings) if d == 2 else rings
        np.add.at(sums, faces, unit(areas(body.points, faces))[:, None])
        np.add.at(counts, faces, 1)
    return np.where(counts > 0, np.linalg.norm(sums, axis=1) / counts.clip(1), 2).round(2)
