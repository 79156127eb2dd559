"""Cells that name a node twice, as decks write a wedge, a pyramid or a triangle among bricks."""

from collections.abc import Iterator
from functools import cache
from itertools import permutations

import numpy as np

from fmo.arrays import Integers
from fmo.elements.shapes import SHAPES, Shape
from fmo.mesh.mesh import CellSet


def true_shapes(block: CellSet) -> Iterator[tuple[Integers, CellSet]]:
    """The block's rows and first-order cells, by the shape that their distinct corners make.

    A cell that collapses to no shape of its dimension stays as it is.
    """
    shape, corners = block.linear
    stays = np.ones(len(corners), dtype=bool)
    for first, second in shape.edges:
        stays &= corners[:, first] != corners[:, second]
    if stays.all():
        yield np.arange(len(corners)), CellSet(shape, corners)
        return
    rows = np.flatnonzero(~stays)
    firsts = (corners[rows, :, None] == corners[rows, None]).argmax(axis=2)
    patterns, kinds = np.unique(firsts, axis=0, return_inverse=True)
    for kind, pattern in enumerate(patterns.tolist()):
        own = rows[kinds == kind]
        if columns := _remaining_corners(shape, tuple(pattern)):
            yield own, CellSet(SHAPES[shape.dimension, len(columns)], corners[own][:, columns])
        else:
            stays[own] = True
    if stays.any():
        yield np.flatnonzero(stays), CellSet(shape, corners[stays])


@cache
def _remaining_corners(shape: Shape, pattern: tuple[int, ...]) -> tuple[int, ...]:
    """The corners, in the order of the smaller shape, if corner i coincides with `pattern[i]`."""
    corners = sorted(set(pattern))
    smaller = SHAPES.get((shape.dimension, len(corners)))
    if smaller is None or smaller.order != 1:
        return ()
    facets = {frozenset(pattern[corner] for corner in facet) for facet in shape.facets}
    facets = {facet for facet in facets if len(facet) >= shape.dimension}
    for order in permutations(corners):
        if facets == {frozenset(order[corner] for corner in facet) for facet in smaller.facets}:
            return order
    return ()
