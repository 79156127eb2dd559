"""Integrals against the shape functions over cells, facets, edges and points, whole or cut."""

from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from fmo.arrays import Booleans, Floats, Integers
from fmo.elements.clipping import Depth, rule_in_box, rule_where
from fmo.mesh.mesh import CellSet, Mesh, chunks

if TYPE_CHECKING:
    from scipy.sparse import csr_array


class _Piece(NamedTuple):
    """Items of one shape with equally many points."""

    nodes: Integers  # (items, k)
    values: Floats  # (points, k)
    points: Floats  # (items, points, d)
    weights: Floats  # (items, points)
    normals: Floats  # (items, points, d)


class Quadrature:
    """Points and positive weights on a part of a mesh."""

    def __init__(self, mesh: Mesh, pieces: Iterable[_Piece]) -> None:
        self._mesh, self._pieces = mesh, list(pieces)
        self._node_count, self._dimension = mesh.nodes.shape

    @cached_property
    def weights(self) -> Floats:
        """(q,): lengths, areas or volumes, and 1 for a point."""
        return np.concatenate([np.zeros(0), *(piece.weights.ravel() for piece in self._pieces)])

    @cached_property
    def points(self) -> Floats:
        """(q, d)"""
        return self._vectors(piece.points for piece in self._pieces)

    @cached_property
    def normals(self) -> Floats:
        """(q, d): of unit length and outward on a facet, and zero on anything else."""
        return self._vectors(piece.normals for piece in self._pieces)

    @property
    def touched(self) -> Booleans:
        """(nodes,): the nodes of the items that have points."""
        touched = np.zeros(self._node_count, dtype=bool)
        for piece in self._pieces:
            touched[piece.nodes] = True
        return touched

    def nodal(self, density: Floats | float) -> Floats:
        """∫ N_a · density (nodes, ...) for each node a, from a constant or values (q, ...)."""
        weighted = (self.weights * np.transpose(density)).T
        totals, start = np.zeros((self._node_count, *weighted.shape[1:])), 0
        for nodes, values, _, weights, _ in self._pieces:
            own = weighted[start : start + weights.size].reshape(*weights.shape, -1)
            integrals = values.T @ own
            np.add.at(totals, nodes, integrals.reshape(nodes.shape + totals.shape[1:]))
            start += weights.size
        return totals

    def products(self) -> tuple[Floats, Integers, Integers]:
        """∫ N_a N_b as entries, with their nodes a and b. Those of one pair add up."""
        entries, rows, columns = [], [], []
        for nodes, values, _, weights, _ in self._pieces:
            entries.append(np.einsum("iq,qa,qb->iab", weights, values, values).ravel())
            rows.append(np.repeat(nodes, nodes.shape[1], axis=1).ravel())
            columns.append(np.tile(nodes, nodes.shape[1]).ravel())
        return np.concatenate(entries), np.concatenate(rows), np.concatenate(columns)

    def joined(self, other: "Quadrature") -> "Quadrature":
        return Quadrature(self._mesh, self._pieces + other._pieces)

    def condensed(self, spacing: float) -> "Quadrature":
        """One point for those in each cube of this size that face alike. It has no nodes.

        Its normals are means, so a pressure keeps its resultant as a force does.
        """
        keys = np.hstack([(self.points - self.points.min(axis=0)) / spacing, 8 * self.normals])
        own = np.unique(np.rint(keys).astype(np.int32), axis=0, return_inverse=True)[1].ravel()
        weights = np.bincount(own, self.weights).astype(np.float64)
        points, normals = (
            np.column_stack([np.bincount(own, self.weights * x) / weights for x in vectors.T])
            for vectors in (self.points, self.normals)
        )
        nodes, values = np.zeros((1, 0), dtype=np.int64), np.zeros((len(weights), 0))
        piece = _Piece(nodes, values, points[None], weights[None], normals[None])
        return Quadrature(self._mesh, [piece])

    def _vectors(self, arrays: Iterable[Floats]) -> Floats:
        rows = [array.reshape(-1, self._dimension) for array in arrays]
        return np.concatenate([np.zeros((0, self._dimension)), *rows])


class BorrowedRule(Quadrature):
    """Another mesh's points and weights, with this one's shape functions (q, nodes) at them."""

    def __init__(self, mesh: Mesh, rule: Quadrature, values: "csr_array") -> None:
        super().__init__(mesh, rule._pieces)
        self._values = values

    @property
    def touched(self) -> Booleans:
        return abs(self._values).sum(axis=0) > 0

    def nodal(self, density: Floats | float) -> Floats:
        return self._values.T @ (self.weights * np.transpose(density)).T

    def products(self) -> tuple[Floats, Integers, Integers]:
        entries = ((self._values.T * self.weights) @ self._values).tocoo()
        return entries.data, *entries.coords


def quadrature(
    mesh: Mesh,
    blocks: Sequence[CellSet],
    low: Floats | None = None,
    high: Floats | None = None,
    depth: Depth | None = None,
) -> Quadrature:
    """A rule for the parts of the blocks that lie between `low` and `high`, and at a depth ≥ 0.

    `depth` gives points (q, d) their distance inside a convex region. What only touches the
    region, to the mesh's tolerance, is left out. A solid cell is not cut: its centre decides.
    On whole items the rule is exact for pressure, and on straight ones for a linear traction.
    """
    unbounded = np.full(mesh.dimension, np.inf)
    low, high = -unbounded if low is None else low, unbounded if high is None else high
    pieces = (
        piece
        for block in blocks
        for rows in chunks(len(block.nodes))
        for piece in _pieces(mesh, block.take(rows), low, high, depth)
    )
    return Quadrature(mesh, (piece for piece in pieces if piece.weights.size))


def _pieces(
    mesh: Mesh, block: CellSet, low: Floats, high: Floats, depth: Depth | None
) -> Iterator[_Piece]:
    shape, tolerance = block.shape, mesh.tolerance
    outlines = positions = mesh.nodes[block.nodes]
    if shape.dimension == 3:
        outlines = mesh.nodes[block.corners].mean(axis=1, keepdims=True)
    least, most = outlines.min(axis=1), outlines.max(axis=1)
    cut_low, cut_high = least < low - tolerance, most > high + tolerance
    overlap = np.minimum(most, high) - np.maximum(least, low)
    absent = ((cut_low | cut_high) & (overlap <= tolerance)).any(axis=1)
    is_rounded = np.zeros(len(positions), dtype=bool)
    if depth is not None:
        depths = depth(outlines.reshape(-1, mesh.dimension)).reshape(outlines.shape[:2])
        deepest, is_rounded = depths.max(axis=1), depths.min(axis=1) < -tolerance
        beyond = deepest < -np.linalg.norm(most - least, axis=1)
        absent |= is_rounded & (beyond | (np.abs(deepest) <= tolerance))
    is_cut = is_rounded | (cut_low | cut_high).any(axis=1)

    count = 2 if shape.order == 1 else 3 if shape.dimension == mesh.dimension else 4
    points, weights = shape.product_rule(count)
    yield _piece(mesh, block.take(~is_cut), points, weights)

    straight = shape.linear.values(shape.nodes) @ positions[:, : len(shape.corners)]
    is_curved = np.abs(positions - straight).max(axis=(1, 2)) > tolerance
    for item in np.flatnonzero(is_cut & ~absent):
        own = block.take(slice(item, item + 1))
        box = np.where(cut_low[item], low, -np.inf), np.where(cut_high[item], high, np.inf)
        if is_rounded[item] or is_curved[item]:
            inside = _depth_in(*box, depth if is_rounded[item] else None)
            points, weights = rule_where(shape, positions[item], inside)
            yield _piece(mesh, own, points, weights)
        else:
            points, weights = rule_in_box(shape.linear, mesh.nodes[own.corners[0]], *box)
            yield _piece(mesh, own, points, weights)._replace(weights=weights[None])


def _depth_in(low: Floats, high: Floats, depth: Depth | None) -> Depth:
    def in_both(points: Floats) -> Floats:
        in_box = np.minimum(points - low, high - points).min(axis=1)
        return in_box if depth is None else np.minimum(in_box, depth(points))

    return in_both


def _piece(mesh: Mesh, block: CellSet, points: Floats, weights: Floats) -> _Piece:
    """For a rule on the reference cell."""
    shape, positions = block.shape, mesh.nodes[block.nodes]
    values, tangents = shape.values(points), shape.jacobians(positions, points)
    normals = np.broadcast_to(0.0, (*tangents.shape[:2], mesh.dimension))
    if shape.dimension == mesh.dimension - 1:
        if mesh.dimension == 2:
            normals = tangents[:, :, 0, ::-1] * [1, -1]
        else:
            normals = np.cross(tangents[:, :, 0], tangents[:, :, 1])
        measures = np.linalg.norm(normals, axis=2)
        normals = normals / measures[..., None]
    elif shape.dimension == mesh.dimension:
        measures = np.abs(np.linalg.det(tangents))
    else:
        measures = np.linalg.norm(tangents, axis=3).prod(axis=2)
    return _Piece(block.nodes, values, values @ positions, weights * measures, normals)
