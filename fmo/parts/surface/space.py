"""The envelope on a grid, and the level sets that describe a shape in it.

A level set is a signed distance to the shape's free surface, cut off at `reach`. The shape is
where it is negative *within the envelope*, so the envelope's faces are no part of its zeros.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from fmo.arrays import Booleans, Floats, Integers
from fmo.mesh.fitted import outer_facets, positions_in, signed_volumes
from fmo.mesh.mesh import Mesh
from fmo.mesh.surface.manifold import areas, unit
from fmo.parts.rules.corners import (
    SHARP,
    SPARE_RADIUS,
    Corners,
    Rounding,
    inner_corners,
    with_shadows,
)
from fmo.parts.rules.level_sets import LevelSetRules
from fmo.parts.surface.grid import SINGLE, Grid, Samples
from fmo.parts.surface.kept import Kept, nodes_named
from fmo.problem.manufacture import Manufacture
from fmo.problem.restating import HELD

_COAT = 0.35  # over a solid region, in spacings
# For plates and solids: how far a rim goes on, in spacings, and the share of its slope it keeps
# beyond the face. With more, a chamfer would creep along the edge of a solid.
_RIM_RADIUS, _CONTINUED = {2: 2.5, 3: 1.2}, {2: 0.85, 3: 0.6}
_BACKING = 0.3, 0.5  # the depth and radius of the balls behind a kept facet, in member sizes
_LEAST_RADIUS = 2  # of a fillet, in spacings
_FILLET_EDGE = 1.0  # in radii: the member size for which a fillet is meshed
_SLACK = 0.02  # in member sizes: the balls' own roughness
_FLAT_DEGREES = 10  # between two facets, below which they make no corner
_NO_RULES = Manufacture()


class Surface(NamedTuple):
    """A level set that is a true distance, with its zeros."""

    level_set: Floats
    samples: Samples
    band: Booleans  # the grid's points within reach
    nearest: Integers  # the sample of each


class DesignSpace:
    def __init__(
        self,
        envelope: Mesh,
        kept: Kept,
        size: float,
        spacing: float,
        manufacture: Manufacture = _NO_RULES,
        rounded: Callable[[Corners], Floats] | None = None,
    ) -> None:
        """`size` is that of the thinnest member.

        `rounded` gives a radius, or 0, at the envelope's inner corners, however blunt. It counts
        where it is above the `fillet`. No radius is less than two spacings.
        """
        self.manufacture, self.rounded = manufacture, rounded
        self.envelope, self.kept, self.size = envelope, kept, size
        self.grid = grid = Grid.around(envelope.nodes, spacing, manufacture.mirror)
        self.reach = 0.75 * size + 2 * spacing
        self.volume = float(signed_volumes(envelope.nodes, envelope.cells).sum())
        faces = outer_facets(envelope.cells)
        self.depth = -self._distance_to(faces, faces)  # below the envelope's faces
        self.inside = self.depth > -spacing / 2
        indices = ndimage.distance_transform_edt(~self.inside, None, False, True)
        self._nearest_inside = np.ravel_multi_index(tuple(indices[:, ~self.inside]), grid.shape)
        self.shares = (0.5 + self.depth / spacing).clip(0, 1)  # of each point's cube
        self.shares *= self.volume / self.shares.sum(dtype=float)
        self._rules = LevelSetRules(grid, self.inside, self.extended, manufacture)
        fillet = SPARE_RADIUS[envelope.dimension] * (manufacture.fillet or 0)
        self._least_radius = max(fillet, _LEAST_RADIUS * spacing)
        self.rounding = self._rounding(faces)
        ceiling = self._rules.filled(self._ceiling(faces))
        self.floor = self._floor(ceiling)  # a level set above it has the envelope's corners rounded
        self.ceiling = np.maximum(ceiling, self.floor)  # one below it holds all that is kept

    def conformed(self, level_set: Floats, balls: Floats | None = None) -> Floats:
        """A level set near this one that keeps the rules, between the floor and the ceiling.

        The rules take next to nothing from the `balls` that give members their size.
        """
        rules = self._rules
        level_set = rules.nearest(level_set.clip(self.floor, self.ceiling))
        if balls is not None and self.manufacture.shapes_the_part:
            level_set = np.minimum(level_set, rules.filled(balls) + _SLACK * self.size)
        level_set = level_set.clip(self.floor, self.ceiling)
        if self.manufacture.overhang:
            level_set = rules.printable(level_set, self.filleted(rules.shaved(level_set)))
        if self.manufacture.fillet or self.manufacture.overhang:
            level_set = rules.nearest(self.filleted(np.minimum(level_set, self.ceiling)))
        return level_set.clip(self.floor, self.ceiling)

    def filleted(self, level_set: Floats, radius: float = 0) -> Floats:
        """With no inner corner of the free surface sharper than this, or than the rules allow."""
        radius = max(radius, self._least_radius)
        return self._rules.filleted(level_set, self._samples_of(level_set)[0], radius)

    def roofs(self, level_set: Floats) -> Floats:
        """From 0 to 1: where the faces of a printed shape overhang about as far as they may.

        Fairing would make a flat arch of a pointed roof, and a move there changes all above it.
        """
        return self._rules.roofs(level_set)

    def finer(self, points: Floats) -> Floats:
        """A factor on the edges of a mesh, with which it follows the envelope's rounded corners."""
        if not len(radii := self.rounding.radii):
            return np.ones(len(points))
        least = min(_FILLET_EDGE * radii.min() / self.size, 1)
        return least - (1 - least) * self.rounding.depths(points, self.size).clip(max=0) / self.size

    @cached_property
    def on_supports(self) -> Booleans:
        """The outermost layer of the points inside, where the envelope's faces are held."""
        faces = outer_facets(self.envelope.cells)
        faces = faces[nodes_named(self.envelope, HELD)[faces].all(axis=1)]
        points = self.grid.samples_of(self.envelope.nodes, faces).points
        return self.grid.near(points, self.grid.spacing) & (abs(self.depth) < self.grid.spacing / 2)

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
        grid, (samples, depths) = self.grid, self._samples_of(field)
        radii = np.where(depths < 0.3, _RIM_RADIUS[field.ndim], 0.7)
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
        """Without loose material, or voids too small for a member unless they round a corner."""
        material, _ = ndimage.label((level_set < 0) & self.inside)
        is_loose = ~np.isin(material, np.unique(material[self.ceiling < 0])) & (material > 0)
        voids, _ = ndimage.label(((level_set >= 0) | is_loose) & self.inside)
        is_small = np.bincount(voids.ravel(), self.shares.ravel()) < self.size**voids.ndim / 2
        is_small[0] = is_small[voids[self.floor > 0]] = False
        level_set = np.where(self.extended(is_loose), SINGLE(self.reach), level_set)
        return np.where(self.extended(is_small[voids]), SINGLE(-self.reach), level_set)

    def without_pinholes(self, level_set: Floats) -> Floats:
        """A hole in a solid's wall that shrinks from round to round may never quite close.

        Closing it may leave a pit in the envelope's face, which is filled as any small void is.
        """
        if level_set.ndim == 2:
            return level_set
        filled = self.filleted(level_set)
        change = self.grid.smoothed(filled - level_set, 0.7 * self.grid.spacing)
        return self.conformed(self.without_islands(level_set + change))

    def count_pieces(self, level_set: Floats) -> int:
        """Of those that hold something that is kept. A neck of one point does not join two.

        A few stray points, as on the rim of a solid region, are no piece.
        """
        material, _ = ndimage.label((level_set < -self.grid.spacing / 4) & self.inside)
        holding = np.setdiff1d(material[self.ceiling < -self.grid.spacing / 4], 0)
        return int((np.bincount(material.ravel())[holding] > material.ndim).sum())

    def balls(self, centres: Floats, radius: float) -> Floats:
        """The level set of their union."""
        field: Floats = np.full(self.grid.shape, self.reach, dtype=SINGLE)
        reach = radius + 2 * self.grid.spacing
        band, distances, _ = self.grid.nearest(centres, reach)
        field[band] = distances - radius
        return field

    def _samples_of(self, field: Floats) -> tuple[Samples, Floats]:
        """Its zeros in the envelope, and their depths in spacings."""
        found = self.grid.zeros_of(field)
        depths = self.grid.at(self.depth, found.points) / self.grid.spacing
        within = depths > -0.5
        return Samples(found.points[within], found.normals[within]), depths[within]

    def _rounding(self, faces: Integers) -> Rounding:
        """It spares the solid regions, what is loaded or held, and what the rules add to those."""
        grid, nodes, kept, rules = self.grid, self.envelope.nodes, self.kept, self.manufacture
        corners = inner_corners(nodes, faces, grid.spacing / 2, _FLAT_DEGREES)
        radii = np.where(corners.degrees > SHARP, self._least_radius * bool(rules.fillet), 0.0)
        if self.rounded and len(radii):
            radii = np.maximum(radii, self.rounded(corners))
        spared = nodes[:0]
        if radii.any():
            held, fine = nodes_named(self.envelope, HELD), replace(grid, spacing=grid.spacing / 1.5)
            facets = [kept.facets, *([outer_facets(kept.cells)] if len(kept.cells) else [])]
            spared = np.concatenate(
                [nodes[kept.nodes], fine.samples_of(nodes, np.concatenate(facets)).points]
            )
            bounds = np.stack([nodes.min(axis=0), nodes.max(axis=0)])
            spared = with_shadows(spared, rules, bounds, fine.spacing)
            spared = spared[grid.at(self.depth, spared) > -0.3 * grid.spacing]
            supports = fine.samples_of(nodes, faces[held[faces].all(axis=1)]).points
            spared = np.concatenate([spared, nodes[held], supports])
        return Rounding(
            corners.take(radii > 0), radii[radii > 0], self._least_radius, spared, rules
        )

    def _floor(self, ceiling: Floats) -> Floats:
        grid, balls = self.grid, self.rounding
        floor: Floats = np.full(grid.shape, -np.inf, dtype=SINGLE)
        if not len(balls.radii):
            return floor
        band = grid.near(balls.centres, balls.radii.max() + self.reach)
        swept: Floats = np.full(grid.shape, -self.reach, dtype=SINGLE)
        floor[:], floor[band] = -self.reach, balls.depths(grid.points(band), self.reach)
        if balls.is_swept.any():
            swept[band] = balls.depths(grid.points(band), self.reach, balls.is_swept)
            floor = np.maximum(floor, np.minimum(self._rules.shaved(swept), ceiling))
        return floor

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
