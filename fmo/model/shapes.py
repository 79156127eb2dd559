"""The reference cells, in VTK's corner order, with their first-order shape functions."""

from dataclasses import dataclass
from math import factorial

import numpy as np

from fmo.arrays import Floats

CornerSets = tuple[tuple[int, ...], ...]


@dataclass(frozen=True, eq=False)
class Shape:
    """A unit simplex or a unit cube."""

    name: str
    corners: Floats  # (corners, dimension), each coordinate 0 or 1
    facets: CornerSets = ()  # all turning the same way, seen from outside
    mirror: tuple[int, ...] = ()  # the corner order that turns the cell inside out

    @property
    def size(self) -> int:
        return self.corners.shape[0]

    @property
    def dimension(self) -> int:
        return self.corners.shape[1]

    @property
    def is_simplex(self) -> bool:
        return self.size == self.dimension + 1

    @property
    def edges(self) -> CornerSets:
        rings = [zip(facet, facet[1:] + facet[:1], strict=True) for facet in self.facets]
        return tuple(sorted({tuple(sorted(pair)) for ring in rings for pair in ring}))

    def gauss_rule(self) -> tuple[Floats, float]:
        """The points (n_G, dimension) and their common weight."""
        if self.is_simplex:
            return self.corners.mean(axis=0, keepdims=True), 1 / factorial(self.dimension)
        return 0.5 + (self.corners - 0.5) / np.sqrt(3), 1 / self.size

    def values(self, points: Floats) -> Floats:
        """The shape functions (points, corners) at reference points."""
        if self.is_simplex:
            return np.column_stack([1 - points.sum(axis=1), points])
        return self._factors(points).prod(axis=2)

    def gradients(self, points: Floats) -> Floats:
        """The shape functions' reference gradients (points, dimension, corners)."""
        if self.is_simplex:
            constant = np.column_stack([-np.ones(self.dimension), np.eye(self.dimension)])
            return np.tile(constant, (len(points), 1, 1))
        factors, slopes = self._factors(points), 2 * self.corners.T - 1
        others = [np.delete(factors, axis, axis=2).prod(axis=2) for axis in range(self.dimension)]
        return np.stack(others, axis=1) * slopes

    def jacobians(self, positions: Floats, points: Floats) -> Floats:
        """∂x/∂ξ (cells, points, dimension, d) for corner positions (cells, corners, d)."""
        # Differences first, or a cell far from the origin loses digits.
        return self.gradients(points) @ (positions - positions[:, :1])[:, None]

    def spatial_gradients(self, positions: Floats) -> tuple[Floats, Floats]:
        """At the cells' Gauss points: weight · det J (cells, n_G), and ∇N (cells, n_G, d, k)."""
        points, weight = self.gauss_rule()
        jacobians = self.jacobians(positions, points)
        gradients = np.linalg.solve(jacobians, self.gradients(points)[None])
        return weight * np.linalg.det(jacobians), np.asarray(gradients, np.float64)

    def _factors(self, points: Floats) -> Floats:
        return np.where(self.corners == 1, points[:, None], 1 - points[:, None])


def _simplex(dimension: int) -> Floats:
    return np.eye(dimension + 1, dimension, k=-1)


_SQUARE = [(0.0, 0.0), (1.0, 0.0), (1.0, 1.0), (0.0, 1.0)]

POINT = Shape("point", _simplex(0))
LINE = Shape("line", _simplex(1))
TRIANGLE = Shape("triangle", _simplex(2), ((0, 1), (1, 2), (2, 0)), (0, 2, 1))
QUADRILATERAL = Shape(
    "quadrilateral", np.array(_SQUARE), ((0, 1), (1, 2), (2, 3), (3, 0)), (0, 3, 2, 1)
)
TETRAHEDRON = Shape(
    "tetrahedron", _simplex(3), ((0, 2, 1), (0, 1, 3), (1, 2, 3), (0, 3, 2)), (0, 2, 1, 3)
)
HEXAHEDRON = Shape(
    "hexahedron",
    np.array([(x, y, z) for z in (0.0, 1.0) for x, y in _SQUARE]),
    ((0, 3, 2, 1), (4, 5, 6, 7), (0, 1, 5, 4), (1, 2, 6, 5), (2, 3, 7, 6), (3, 0, 4, 7)),
    (0, 3, 2, 1, 4, 7, 6, 5),
)

_SHAPES = (POINT, LINE, TRIANGLE, QUADRILATERAL, TETRAHEDRON, HEXAHEDRON)
SHAPES = {(shape.dimension, shape.size): shape for shape in _SHAPES}
