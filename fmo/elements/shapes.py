"""The reference cells of first and second order, with their nodes in VTK's order.

One rule gives every shape function. That of a corner or an edge is the product of the distances
from the facets that do not hold it, scaled to 1 at its node. In a pyramid, a product of several
is divided by the distance below the apex. At second order, each corner then gives up half of
the function of each of its edges. This makes the serendipity elements, and Bedrosian's pyramids.
"""

from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np

from fmo.arrays import Booleans, Floats
from fmo.elements.gauss import POINT_RULE, Rule, corner_rule, extruded, simplex_rule, tapered

CornerSets = tuple[tuple[int, ...], ...]


@dataclass(frozen=True, eq=False)
class Shape:
    """A reference cell. At second order it has a node in the middle of each edge."""

    name: str
    corners: Floats  # (corners, dimension), each coordinate 0 or 1
    facets: CornerSets = ()  # anticlockwise seen from outside, in the order of Abaqus's faces
    edges: CornerSets = ()  # in the order of their mid-side nodes
    mirror: tuple[int, ...] = ()  # the corner order that turns the cell inside out
    order: int = 1

    def __repr__(self) -> str:
        return f"<{self.name} of {self.size} nodes>"

    @property
    def size(self) -> int:
        """The number of nodes."""
        return len(self.corners) + (self.order - 1) * len(self.edges)

    @property
    def dimension(self) -> int:
        return self.corners.shape[1]

    @property
    def is_simplex(self) -> bool:
        return len(self.corners) == self.dimension + 1

    @property
    def linear(self) -> "Shape":
        return SHAPES[self.dimension, len(self.corners)]

    @property
    def quadratic(self) -> "Shape":
        return SHAPES[self.dimension, len(self.corners) + len(self.edges)]

    @cached_property
    def nodes(self) -> Floats:
        """The reference coordinates (size, dimension)."""
        return np.array([self.corners[list(own)].mean(axis=0) for own in self._node_corners])

    def part(self, corners: tuple[int, ...]) -> tuple[int, ...]:
        """The nodes of the edge or facet with these corners, in that shape's own order."""
        if self.order == 1:
            return corners
        ring = zip(corners, corners[1:] + corners[:1], strict=True)
        sides = [set(corners)] if len(corners) == 2 else map(set, ring)
        owned = [set(own) for own in self._node_corners]
        return (*corners, *(owned.index(side) for side in sides))

    def gauss_rule(self) -> Rule:
        """The rule for stiffness: the usual one that leaves no motion but rigid ones unstrained."""
        return _gauss_rule(self)

    def product_rule(self, count: int) -> Rule:
        """A rule with `count` points along each axis, exact up to degree 2·count − 1."""
        if self.dimension == 0:
            return POINT_RULE
        on_base = int((self.corners[:, -1] == 0).sum())
        base = SHAPES[self.dimension - 1, on_base].product_rule(count)
        return (tapered if on_base == len(self.corners) - 1 else extruded)(base, count)

    def holds(self, points: Floats) -> Booleans:
        """Which reference points lie in the cell."""
        slopes, offsets = self._distances
        return (points @ slopes.T + offsets).min(axis=1) >= 0

    def values(self, points: Floats) -> Floats:
        """The shape functions (points, nodes) at reference points."""
        return self._functions(points, 0)[0]

    def gradients(self, points: Floats) -> Floats:
        """The shape functions' reference gradients (points, dimension, nodes)."""
        return self._functions(points, self.dimension)[1]

    def jacobians(self, positions: Floats, points: Floats) -> Floats:
        """∂x/∂ξ (cells, points, dimension, d) for node positions (cells, nodes, d)."""
        # Differences first, or a cell far from the origin loses digits.
        return self.gradients(points) @ (positions - positions[:, :1])[:, None]

    def spatial_gradients(self, positions: Floats) -> tuple[Floats, Floats]:
        """At the cells' Gauss points: weight · det J (cells, n_G), and ∇N (cells, n_G, d, k)."""
        points, weights = self.gauss_rule()
        jacobians = self.jacobians(positions, points)
        gradients = np.linalg.solve(jacobians, self.gradients(points)[None])
        return weights * np.linalg.det(jacobians), np.asarray(gradients, np.float64)

    @property
    def _node_corners(self) -> CornerSets:
        """The corners of which each node is the mean."""
        return (*((corner,) for corner in range(len(self.corners))), *self.edges)[: self.size]

    @cached_property
    def _distances(self) -> tuple[Floats, Floats]:
        """Slopes and offsets of the affine functions that vanish on a facet and are at most 1."""
        affine = np.column_stack([self.corners, np.ones(len(self.corners))])
        off_facet = [~np.isin(np.arange(len(affine)), facet) for facet in self.facets]
        table = np.rint(np.linalg.lstsq(affine, np.array(off_facet, dtype=float).T)[0])
        return table[:-1].T, table[-1]

    def _functions(self, points: Floats, axes: int) -> tuple[Floats, Floats]:
        """The values, and the slopes along the first `axes`."""
        values = np.ones((len(points), self.size))
        gradients = np.zeros((len(points), axes, self.size))
        if self.dimension == 0:
            return values, gradients
        slopes, offsets = self._distances
        distances = points @ slopes.T + offsets
        for node, own in enumerate(self._node_corners):
            value, gradient = values[:, node, None], gradients[:, :, node]
            far = [index for index, facet in enumerate(self.facets) if not {*own} <= {*facet}]
            for facet in far:
                scale = slopes[facet] @ self.nodes[node] + offsets[facet]
                along = value * slopes[facet, :axes]
                gradient[:] = (gradient * distances[:, facet, None] + along) / scale
                value *= distances[:, facet, None] / scale
            if self.linear is PYRAMID and len(far) > 1:
                below, scale = np.maximum(1 - points[:, 2:], 1e-30), 1 - self.nodes[node, 2]
                value *= scale / below
                gradient[:] = (gradient * scale + value * [0, 0, 1][:axes]) / below
            if len(own) == 2:
                values[:, own] -= value / 2
                gradients[:, :, own] -= gradient[..., None] / 2
        return values, gradients


@cache
def _gauss_rule(shape: Shape) -> Rule:
    if shape.is_simplex:
        return simplex_rule(shape.corners, shape.order)
    if shape.linear is WEDGE:
        # One point in the triangle would let a six-node wedge twist for free.
        return extruded(simplex_rule(TRIANGLE.corners, 2), shape.order + 1)
    if shape in (QUADRILATERAL, HEXAHEDRON):
        return corner_rule(shape.corners)
    return shape.product_rule(shape.order + 1)


def corner_sets(words: str) -> CornerSets:
    """Each word's digits are the corners of one set."""
    return tuple(tuple(map(int, word)) for word in words.split())


def _shape(name: str, corners: str, facets: str, edges: str, mirror: str) -> Shape:
    coordinates = np.array(corner_sets(corners), dtype=float)
    return Shape(name, coordinates, corner_sets(facets), corner_sets(edges), corner_sets(mirror)[0])


POINT = Shape("point", np.zeros((1, 0)))
LINE = _shape("line", "0 1", facets="0 1", edges="01", mirror="10")
TRIANGLE = _shape("triangle", "00 10 01", facets="01 12 20", edges="01 12 20", mirror="021")
QUADRILATERAL = _shape(
    "quadrilateral", "00 10 11 01", facets="01 12 23 30", edges="01 12 23 30", mirror="0321"
)
TETRAHEDRON = _shape(
    "tetrahedron",
    "000 100 010 001",
    facets="021 013 123 032",
    edges="01 12 20 03 13 23",
    mirror="0213",
)
HEXAHEDRON = _shape(
    "hexahedron",
    "000 100 110 010 001 101 111 011",
    facets="0321 4567 0154 1265 2376 3047",
    edges="01 12 23 30 45 56 67 74 04 15 26 37",
    mirror="03214765",
)
WEDGE = _shape(
    "wedge",
    "000 100 010 001 101 011",
    facets="021 345 0143 1254 2035",
    edges="01 12 20 34 45 53 03 14 25",
    mirror="021354",
)
PYRAMID = _shape(
    "pyramid",
    "000 100 110 010 001",
    facets="0321 014 124 234 304",
    edges="01 12 23 30 04 14 24 34",
    mirror="03214",
)

_LINEAR = (POINT, LINE, TRIANGLE, QUADRILATERAL, TETRAHEDRON, HEXAHEDRON, WEDGE, PYRAMID)
_QUADRATIC = tuple(replace(shape, order=2) for shape in _LINEAR if shape.edges)
# By dimension and number of nodes.
SHAPES = {(shape.dimension, shape.size): shape for shape in (*_LINEAR, *_QUADRATIC)}
