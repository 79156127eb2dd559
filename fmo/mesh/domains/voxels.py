"""A shape as those cells of a regular grid whose centres lie inside it."""

import warnings
from dataclasses import dataclass
from math import prod

import numpy as np

from fmo.arrays import Booleans, Floats
from fmo.errors import InputError, InputNotice
from fmo.mesh.domains.box import grid_mesh
from fmo.mesh.domains.closed_surface import ClosedSurface
from fmo.mesh.mesh import Mesh

_CHUNK_CELLS = 1 << 20
# How far the count along an axis may move to put flat faces on the grid, in how many steps.
_LEEWAY, _TRIALS = 0.1, 41
# A piece with less than this share of the largest one's cells is an accident of the grid.
_ISLAND = 0.01
_VOLUME_NOTICE = 0.05


@dataclass(frozen=True, eq=False)
class Voxels:
    """The grid fills the shape's bounding box exactly. Nothing is built before `mesh`."""

    surface: ClosedSurface
    elements: tuple[int, ...]  # along each axis
    place: str

    @property
    def dimension(self) -> int:
        return 3

    def refined(self, times: int) -> "Voxels":
        return Voxels(self.surface, tuple(count * 2**times for count in self.elements), self.place)

    def count_elements(self) -> int:
        """An estimate, from the volume."""
        share = min(self.surface.volume / self.surface.size.prod(), 1)
        return max(round(share * prod(self.elements)), 1)

    def mesh(self) -> Mesh:
        kept = self._without_islands(self._inside())
        ratio = kept.mean() * self.surface.size.prod() / self.surface.volume
        if abs(ratio - 1) > _VOLUME_NOTICE:
            self._notice(f"the voxels have {ratio:.0%} of the shape's volume")
        return grid_mesh(self.surface.low, self.surface.size, kept)

    def _inside(self) -> Booleans:
        inside = np.empty(prod(self.elements), dtype=bool)
        for start in range(0, len(inside), _CHUNK_CELLS):
            cells = np.arange(start, min(start + _CHUNK_CELLS, len(inside)))
            centres = (
                np.column_stack(np.unravel_index(cells, self.elements)) + 0.5
            ) / self.elements
            inside[cells] = self.surface.contains(self.surface.low + centres * self.surface.size)
        return inside.reshape(self.elements)

    def _without_islands(self, inside: Booleans) -> Booleans:
        """Cells that share only an edge or a corner are not joined: they would be hinges."""
        from scipy import ndimage

        labels, count = ndimage.label(inside)
        if count == 0:
            raise InputError(
                f"{self.place}: no voxel has its centre in the shape: use more elements"
            )
        sizes = np.bincount(labels[inside], minlength=count + 1)
        kept = sizes >= _ISLAND * sizes.max()
        if loose := sizes[~kept].sum():
            self._notice(f"{loose} loose voxels were left out")
        if kept.sum() > 1:
            self._notice(f"the voxels form {kept.sum()} separate pieces")
        return kept[labels]

    def _notice(self, text: str) -> None:
        advice = "more elements follow thin walls better"
        warnings.warn(f"{self.place}: {text}; {advice}", InputNotice, stacklevel=3)


def voxelise(surface: ClosedSurface, elements: int, place: str) -> Voxels:
    """A grid of near cubes, of which about `elements` lie inside."""
    size, counts = surface.size, [1, 1, 1]
    left = elements * max(size.prod() / surface.volume, 1)
    # The shortest axis first: its rounding is the coarsest, and the others make up for it.
    axes = np.argsort(size, kind="stable").tolist()
    for done, axis in enumerate(axes):
        ideal = size[axis] * (left / size[axes[done:]].prod()) ** (1 / (3 - done))
        counts[axis] = _count_along(ideal, *_flat_faces(surface, axis))
        left /= counts[axis]
    return Voxels(surface, tuple(counts), place)


def _flat_faces(surface: ClosedSurface, axis: int) -> tuple[Floats, Floats]:
    """Where faces normal to an axis lie, from 0 to 1, and their shares of its cross-section."""
    corners = (surface.points - surface.low)[surface.triangles] / surface.size
    a, b, c = corners[np.ptp(corners[:, :, axis], axis=1) < 1e-6].transpose(1, 0, 2)
    levels, faces = np.unique(a[:, axis], return_inverse=True)
    return levels, np.bincount(faces, np.abs(np.cross(b - a, c - a)[:, axis]) / 2).astype(
        np.float64
    )


def _count_along(ideal: float, levels: Floats, areas: Floats) -> int:
    """The count near the ideal one that leaves the flat faces nearest to grid planes."""

    def cost(count: int) -> float:
        misfit = np.abs(levels * count - np.rint(levels * count)) @ areas
        return misfit + 0.01 * abs(np.log(count / ideal))

    trials = np.rint(ideal * np.linspace(1 - _LEEWAY, 1 + _LEEWAY, _TRIALS))
    near = [int(count) for count in trials if abs(count - ideal) <= _LEEWAY * ideal]
    return min([max(round(ideal), 1), *near], key=cost)
