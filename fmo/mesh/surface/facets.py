"""The outer surface of some cells, as polygons that can be painted."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fmo.arrays import Booleans, Floats, Integers
from fmo.elements.shapes import SHAPES, Shape
from fmo.mesh.geometry import Geometry
from fmo.mesh.mesh import CellSet, cell_sets_of


class Boundary(NamedTuple):
    rings: Integers  # as `rings_of` gives them, turning anticlockwise when seen from outside
    owners: Integers


def boundary_of(geometry: Geometry, cells: Integers) -> Boundary:
    """The facets that belong to only one of these cells.

    A facet is known by the sum of a random number for each corner. That takes a fraction of the
    time and memory of comparing the corners, and a rare clash costs a picture only one facet.
    """
    tags = np.random.default_rng(0).integers(2**60, size=len(geometry.nodes))
    sets = cell_sets_of(geometry.element_nodes[cells], geometry.dimension)
    sides = [(rows, block, facet) for rows, block in sets for facet in block.shape.facets]
    keys = np.concatenate([tags[block.nodes.T[list(own)]].sum(axis=0) for _, block, own in sides])
    single = _occurs_once(keys)
    outer, owners, start = [], [], 0
    for rows, (shape, nodes), facet in sides:
        own, part = single[start : start + len(rows)], shape.part(facet)
        outer.append(CellSet(SHAPES[shape.dimension - 1, len(part)], nodes[own][:, part]))
        owners.append(cells[rows[own]])
        start += len(rows)
    return Boundary(rings_of(outer), np.concatenate(owners))


def _occurs_once(keys: Integers) -> Booleans:
    """Sorting is many times quicker than `argsort`, and a sieve then finds the few keys again."""
    ordered = np.sort(keys)
    differs = np.concatenate([[True], ordered[1:] != ordered[:-1], [True]])
    singles = ordered[differs[:-1] & differs[1:]]
    sieve = np.zeros(2 ** min(len(keys).bit_length(), 24), dtype=bool)
    sieve[singles & (len(sieve) - 1)] = True
    once = sieve[np.bitwise_and(keys, len(sieve) - 1, out=ordered)]
    once[once] = np.isin(keys[once], singles)
    return once


def nodal_means(cells: Integers, values: Floats, volumes: Floats, count: int) -> Floats:
    """At each node, the mean by volume of the cells around it."""
    totals = np.zeros((2, count + 1))
    for column in cells.T:
        for total, weights in zip(totals, (values * volumes, volumes), strict=True):
            total += np.bincount(column + 1, weights, count + 1)
    return totals[0, 1:] / np.where(totals[1, 1:] > 0, totals[1, 1:], 1)


def rings_of(blocks: Sequence[CellSet]) -> Integers:
    """The nodes along each line, or around each polygon. A short row repeats its last node."""
    width = max(block.shape.size for block in blocks)
    rows = [block.nodes[:, _ring(block.shape)] for block in blocks]
    return np.concatenate(
        [np.pad(row, ((0, 0), (0, width - row.shape[1])), "edge") for row in rows]
    )


def segments_of(lines: Integers) -> Integers:
    """The straight pieces (count, 2) of these lines."""
    return np.stack([lines[:, :-1], lines[:, 1:]], axis=2).reshape(-1, 2)


def sides_of_rings(rings: Integers) -> tuple[Integers, Integers]:
    """The straight pieces (count, 2) around these polygons, and the row of each."""
    ends = np.stack([rings, np.roll(rings, -1, axis=1)], axis=2)
    rows, columns = np.nonzero(ends[..., 0] != ends[..., 1])
    return ends[rows, columns], rows


def _ring(shape: Shape) -> list[int]:
    corners = len(shape.corners)
    if shape.order == 1:
        return list(range(corners))
    if shape.dimension == 1:
        return [0, 2, 1]
    # From a mid-side node, a fan of triangles stays inside a cell whose edges curve inward.
    return [node for side in range(corners) for node in (corners + side, (side + 1) % corners)]
