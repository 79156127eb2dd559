"""The cells that mirror planes map on each other."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fmo.arrays import Floats, Integers
from fmo.errors import InputError
from fmo.mesh.geometry import Geometry
from fmo.mesh.mesh import describe_point

_SAME = 1e-4  # of a cell's radius


class Plane(NamedTuple):
    axis: int
    position: float


class Orbits(NamedTuple):
    numbers: Integers  # (m,), from 0: cells with one number get the same material
    is_exact: bool  # or else a cell is tied to the one that is nearest to its image

    def mean(self, values: Floats, volumes: Floats) -> Floats:
        """(m,): each orbit's average by volume."""
        totals = np.bincount(self.numbers, values * volumes) / np.bincount(self.numbers, volumes)
        return totals[self.numbers]

    def largest(self, values: Floats) -> Floats:
        largest = np.full(self.numbers.max() + 1, -np.inf)
        np.maximum.at(largest, self.numbers, values)
        return largest[self.numbers]


def orbits(geometry: Geometry, planes: Sequence[Plane]) -> Orbits:
    """Raises InputError unless the domain is symmetric, to within its cells' size."""
    from scipy.spatial import KDTree  # here, as it takes a tenth of a second to import

    present = (geometry.cells >= 0).T
    corners = list(zip(geometry.cells.T, present, strict=True))
    centres = sum(geometry.nodes[column] * has[:, None] for column, has in corners)
    centres = centres / present.sum(axis=0)[:, None]
    radii = np.zeros(len(centres))
    for column, has in corners:
        radii = np.maximum(radii, has * np.linalg.norm(geometry.nodes[column] - centres, axis=1))
    tree, folded = KDTree(centres), centres.copy()
    for axis, position in planes:
        images = centres.copy()
        images[:, axis] = 2 * position - centres[:, axis]
        distances, nearest = tree.query(images)
        for cell in np.flatnonzero(distances > radii + radii[nearest]):
            raise InputError(
                f"the domain is not symmetric about {geometry.axes[axis]} = {position:g}: the cell "
                f"at {describe_point(centres[cell])} has no image. Move the plane, or remove what "
                "has none by a void region"
            )
        folded[:, axis] = np.minimum(centres[:, axis], images[:, axis])
    own = np.flatnonzero(np.linalg.norm(folded - centres, axis=1) <= _SAME * radii)
    distances, numbers = KDTree(centres[own]).query(folded)
    return Orbits(numbers, bool((distances <= _SAME * radii).all()))
