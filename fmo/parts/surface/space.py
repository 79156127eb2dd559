"""The envelope on a grid, and the level sets that describe a shape in it.

A level set is a signed distance to the shape's free surface, cut off at `reach`. The shape is
where it is negative *within the envelope*, so the envelope's faces are no part of its zeros.
"""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from fmo.arrays import Booleans, Floats, Integers
from fmo.mesh.fitted import outer_facets, positions_in, signed_volumes
from fmo.mesh.mesh import Mesh
from fmo.mesh.surface.manifold import areas, unit
from fmo.parts.surface.grid import SINGLE, Grid, Samples
from fmo.parts.surface.kept import Kept

_COAT = 0.35  # over a solid region, in spacings
# For plates and solids: how far a rim goes on, in spacings, and the share of its slope it keeps
# beyond the face. With more, a chamfer would creep along the edge of a solid.
_RIM_RADIUS, _CONTINUED = {2: 2.5, 3: 1.2}, {2: 0.85, 3: 0.6}
_BACKING = 0.3, 0.5  # the depth and radius of the balls behind a kept facet, in member sizes


class Surface(NamedTuple):
    """A level set that is a true distance, with its zeros."""

    level_set: Floats
    samples: Samples
    band: Booleans  # the grid's points within reach
    nearest: Integers  # the sample of each


class DesignSpace:
    def __init__(self, envelope: Mesh, kept: Kept, size: float, spacing: float) -> None:
        """`size` is that of the thinnest member."""
        self.envelope, self.kept, self.size = envelope, kept, size
        self.grid = grid = Grid.around(envelope.nodes, spacing)
        self.reach = 0.75 * size + 2 * spacing
        self.volume = float(signed_volumes(envelope.nodes, envelope.cells).sum())
        faces = outer_facets(envelope.cells)
        self.depth = -self._distance_to(faces, faces)  # below the envelope's faces
        self.inside = self.depth > -spacing / 2
        indices = ndimage.distance_transform_edt(~self.inside, None, False, True)
        self._nearest_inside = np.ravel_multi_index(tuple(indices[:, ~self.inside]), grid.shape)
        self.shares = (0.5 + self.depth / spacing).clip(0, 1)  # of each point's cube
        self.shares *= self.volume / self.shares.sum(dtype=float)
        self.ceiling = self._ceiling(faces)  # a level set below it holds all that is kept

    def extended(self, field: np.ndarray) -> np.ndarray:
        """Each point beyond the envelope takes the value of the nearest inside, in place."""
        field[~self.inside] = field.ravel()[self._nearest_inside]
        return field

    def filled(self, values: Floats) -> Floats:
        """The share of material at points where a level set has these values."""
        return (0.5 - values / self.grid.spacing).clip(0, 1)

    def volume_of(self, level_set: Floats) -> float:
        return float((self.filled(level_set) * self.shares).sum(dtype=float))

    def surface_of(self, field: Floats) -> Surface:
        """From any smooth field with the same zeros."""
        grid, found = self.grid, self.grid.zeros_of(field)
        depths = grid.at(self.depth, found.points) / grid.spacing
        within = depths > -0.5
        samples = Samples(found.points[within], found.normals[within])
        radii = np.where(depths[within] < 0.3, _RIM_RADIUS[field.ndim], 0.7)
        distances, band, nearest = grid.distances(samples, self.reach, self.inside, radii)
        level_set = self.extended(np.copysign(distances, field))
        # Near its rim the surface goes on through the face, so that smoothing leaves it straight.
        beyond, sources = np.flatnonzero(~self.inside), self._nearest_inside
        beyond, sources = (each[band.ravel()[sources]] for each in (beyond, sources))
        steps = np.subtract(*(np.unravel_index(each, grid.shape) for each in (beyond, sources))).T
        normals = samples.normals[nearest[np.searchsorted(np.flatnonzero(band), sources)]]
        rises = _CONTINUED[field.ndim] * grid.spacing * np.vecdot(steps, normals)
        level_set.ravel()[beyond] += rises.clip(-self.reach, self.reach)
        return Surface(level_set, samples, band, nearest)

    def without_islands(self, level_set: Floats) -> Floats:
        """Without loose material, and without voids too small to hold a member."""
        material, _ = ndimage.label((level_set < 0) & self.inside)
        is_loose = ~np.isin(material, np.unique(material[self.ceiling < 0])) & (material > 0)
        voids, _ = ndimage.label(((level_set >= 0) | is_loose) & self.inside)
        is_small = np.bincount(voids.ravel(), self.shares.ravel()) < self.size**voids.ndim / 2
        is_small[0] = False
        level_set = np.where(self.extended(is_loose), SINGLE(self.reach), level_set)
        return np.where(self.extended(is_small[voids]), SINGLE(-self.reach), level_set)

    def count_pieces(self, level_set: Floats) -> int:
        """Of those that hold something that is kept. A neck of one point does not join two."""
        material, _ = ndimage.label((level_set < -self.grid.spacing / 4) & self.inside)
        return len(np.setdiff1d(material[self.ceiling < -self.grid.spacing / 4], 0))

    def balls(self, centres: Floats, radius: float) -> Floats:
        """The level set of their union."""
        field: Floats = np.full(self.grid.shape, self.reach, dtype=SINGLE)
        reach = radius + 2 * self.grid.spacing
        band, distances, _ = self.grid.nearest(centres, reach)
        field[band] = distances - radius
        return field

    def _distance_to(self, closed: Integers, measured: Integers) -> Floats:
        """To the facets `measured`, and negative within the facets `closed`."""
        grid, nodes = self.grid, self.envelope.nodes
        distances = grid.distances(grid.samples_of(nodes, measured), self.reach)[0]
        return np.where(grid.enclosed_by(nodes, closed), -distances, distances)

    def _ceiling(self, faces: Integers) -> Floats:
        grid, nodes, kept = self.grid, self.envelope.nodes, self.kept
        normals = np.zeros_like(nodes)
        np.add.at(normals, faces, areas(nodes, faces)[:, None])
        backed = grid.samples_of(nodes, kept.facets)
        points = np.concatenate([backed.points, nodes[kept.lone_nodes]])
        outward = np.concatenate([backed.normals, unit(normals[kept.lone_nodes])])
        depth, radius = (share * self.size for share in _BACKING)
        ceiling = self.balls(points - depth * outward, radius)
        if len(kept.cells):
            closed = outer_facets(kept.cells)
            solid = self._distance_to(closed, closed[positions_in(closed, faces) < 0])
            # The points just beyond the envelope are in no solid region, but may lie on one.
            is_within = self.depth > 0
            nearest = ndimage.distance_transform_edt(~is_within, None, False, True)
            solid = np.where(is_within, solid, np.copysign(solid, solid[tuple(nearest)]))
            ceiling = np.minimum(ceiling, self.extended(solid) - _COAT * grid.spacing)
        return np.where(ceiling < 1.5 * grid.spacing, ceiling, SINGLE(self.reach))
