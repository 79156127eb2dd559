"""Smoothing the steps out of a surface, while each member keeps its volume.

Averaging neighbours shrinks a body, and a thin member most. So each round then measures the volume
that every vertex has swept, blurs that along the surface, and moves the vertices back out by it.
A step's inner and outer corners cancel in the blur, and a member's loss does not.
"""

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array, diags_array

from fmo.arrays import Booleans, Floats, Integers
from fmo.mesh.geometry import Geometry
from fmo.mesh.surface.facets import Boundary, segments_of
from fmo.mesh.surface.manifold import SurfaceMesh, areas, surface_mesh, unit

_AVERAGINGS, _BLURS = 4, 32  # in a round
_REACH = 0.8  # the furthest that a vertex moves, in lengths of its edges
# Mean squared sines of the angles between the domain's facets at a node and their mean.
_FLAT, _GENTLE = 1e-10, np.sin(np.radians(8)) ** 2


def smoothed(
    geometry: Geometry,
    cells: Integers,
    domain: Boundary,
    held: Booleans,
    volume: float,
    rounds: int,
) -> SurfaceMesh:
    """The surface of these cells, which encloses `volume`. The nodes `held` do not move."""
    surface = surface_mesh(geometry, cells, domain)
    if surface.on_domain.all():
        return surface
    smoother = _Smoother(surface, geometry, domain, held[surface.nodes])
    # A user's own arrays may measure volumes in another way than the mesh does.
    if abs(volume / (own := surface.volume(surface.points)) - 1) > 0.1:
        volume = own
    moves = np.zeros_like(surface.points)
    for _ in range(rounds):
        moves = smoother.restored(smoother.averaged(moves))
    for _ in range(rounds // 2):
        moves = smoother.filled(smoother.restored(moves), volume)
    return replace(surface, points=surface.points + moves)


class _Smoother:
    """Its methods take the vertices' moves (vertices, d) from the cells' corners to better ones."""

    def __init__(
        self, surface: SurfaceMesh, geometry: Geometry, domain: Boundary, held: Booleans
    ) -> None:
        self.surface, self.start = surface, surface.points - surface.points[0]
        count, self.dimension = surface.points.shape
        sides, faces = surface.sides
        tails, heads = np.concatenate([sides, sides[:, ::-1]]).T
        free = np.tile(~surface.on_domain[faces], 2)
        exposed = np.bincount(tails[free], minlength=count) > 0
        # Where a void's border meets the domain's surface, it goes on as if mirrored.
        used = free | ~exposed[tails]
        links = csr_array((np.ones(used.sum()), (tails[used], heads[used])), shape=(count, count))
        self.mean = (
            diags_array(0.5 / links.sum(axis=1)) @ links + diags_array(np.full(count, 0.5))
        ).tocsr()
        self.pull = self.mean @ self.start - self.start

        lengths = np.linalg.norm(self.start[heads] - self.start[tails], axis=1)
        self.reach = _REACH * np.bincount(tails, lengths) / np.bincount(tails) * ~held
        self.outer, self.slides, clearances = _freedoms(geometry, domain, surface.nodes, exposed)
        self.reach = np.minimum(self.reach, 0.9 * clearances)

        self.free_faces = surface.faces[~surface.on_domain]
        columns = np.arange(len(self.free_faces)).repeat(surface.faces.shape[1])
        entries = surface.shares[~surface.on_domain].ravel(), (self.free_faces.ravel(), columns)
        self.gather = csr_array(entries, shape=(count, len(self.free_faces)))
        self.first_areas = self._areas(0 * self.start)
        # The domain's faces along a void, which a sliding vertex could turn over.
        rim = surface.on_domain & exposed[surface.faces].any(axis=1)
        self.rim = replace(surface, faces=surface.faces[rim])
        self.rim_fans = self._fans(self.start)

    def averaged(self, moves: Floats) -> Floats:
        for _ in range(_AVERAGINGS):
            moves = self._allowed(self.mean @ moves + self.pull)
        return moves

    def restored(self, moves: Floats) -> Floats:
        last = self._areas(moves)
        mean = (self.first_areas + 4 * self._areas(moves / 2) + last) / 6  # Simpson's rule
        normals = self._sliding(unit(last)) * (self.reach > 0)[:, None]
        rates = np.maximum(np.vecdot(normals, last), np.vecdot(normals, mean)).clip(0)
        both = np.stack([np.vecdot(moves, mean), rates], axis=1)
        for _ in range(_BLURS):
            both = self.mean @ both
        swept, rates = both.T
        return self._unfolded(
            moves - (swept / np.where(rates > 0, rates, np.inf))[:, None] * normals
        )

    def filled(self, moves: Floats, volume: float) -> Floats:
        """A Newton step toward the whole body's volume."""
        last = self._areas(moves)
        steps = self._sliding(unit(last)) * self.reach[:, None]
        if (rate := np.vecdot(steps, last).sum()) <= 0:
            return moves
        return self._unfolded(
            moves + steps * (volume - self.surface.volume(self.start + moves)) / rate
        )

    def _areas(self, moves: Floats) -> Floats:
        return self.gather @ areas(self.start + moves, self.free_faces)

    def _sliding(self, vectors: Floats) -> Floats:
        vectors[self.outer] = np.einsum("vij,vj->vi", self.slides, vectors[self.outer])
        return vectors

    def _allowed(self, moves: Floats) -> Floats:
        moves = self._sliding(moves)
        lengths = np.sqrt(np.einsum("vd,vd->v", moves, moves))
        far = np.flatnonzero(lengths > self.reach)
        moves[far] *= (self.reach[far] / lengths[far])[:, None]
        return moves

    def _unfolded(self, moves: Floats) -> Floats:
        """Shorten the reach of vertices that would crush a piece of the domain's faces."""
        least = 0.05 * np.vecdot(self.rim_fans, self.rim_fans)
        while True:
            moves = self._allowed(moves)
            crushed = np.vecdot(self._fans(self.start + moves), self.rim_fans) < least
            if not crushed.any():
                return moves
            vertices = self.rim.faces[self.rim.sides[1][crushed]]
            self.reach[vertices] = 0.8 * np.linalg.norm(moves[vertices], axis=-1)

    def _fans(self, points: Floats) -> Floats:
        sides, faces = self.rim.sides
        along = points[sides[:, 1]] - points[sides[:, 0]]
        if self.dimension == 2:
            return along
        return np.cross(along, self.rim.centres(points)[faces] - points[sides[:, 0]])


def _freedoms(
    geometry: Geometry, domain: Boundary, nodes: Integers, exposed: Booleans
) -> tuple[Integers, Floats, Floats]:
    """The vertices on the domain's surface, the projectors onto the directions in which those may
    slide, and how far each of the others is from that surface, if it is in a cell next to it.

    A vertex keeps to a flat face or a straight edge. To smooth a void's border, it may also slide
    along a gently curved face.
    """
    positions, d = geometry.nodes, geometry.dimension
    faces = segments_of(domain.rings) if d == 2 else domain.rings
    owners = domain.owners.repeat(len(faces) // len(domain.owners))
    normals = unit(areas(positions, faces))
    entries = np.ones(faces.size), (faces.ravel(), np.arange(len(faces)).repeat(faces.shape[1]))
    around = csr_array(entries, shape=(len(positions), len(faces)))[nodes]
    counts = around.sum(axis=1)
    outer = np.flatnonzero(counts)
    moments = around[outer] @ (normals[:, :, None] * normals[:, None]).reshape(-1, d * d)
    values, axes = np.linalg.eigh(moments.reshape(-1, d, d) / counts[outer, None, None])
    limits = np.where(exposed[outer] & (d == 3), _GENTLE, _FLAT)
    slides = (axes * (values < limits[:, None])[:, None]) @ axes.mT

    clearances, behind = np.full(len(positions) + 1, np.inf), geometry.element_nodes[owners]
    for column in behind.T:
        depths = np.vecdot(positions[faces[:, 0]] - positions[column], normals)
        np.minimum.at(clearances, column, abs(depths))
    return outer, slides, np.where(counts > 0, np.inf, clearances[nodes])
