"""Nested dissection: along the lines of a grid where there is one, and else by METIS."""

import math
from typing import Any, NamedTuple

import numpy as np

from fmo.arrays import Floats, Integers
from fmo.linalg.direct.graph_order import graph_order, has_metis
from fmo.linalg.direct.incidence import Groups, least_by_dof, least_by_element
from fmo.runtime.compiled import lane_device, lane_kernel

_LEAF_ELEMENTS = 4
# A part with an earlier cut on one side only is cut nearer to that side, by this share of its
# length: the piece that gets the longer boundary is then the smaller one.
_LEAN = 0.15
_SAME_LINE = 1e-9  # centroids closer than this share of the extent lie on one grid line
_FINEST_GRID = 2**30  # positions have 32 bits


class Tree(NamedTuple):
    """An elimination tree in postorder. The dofs of an element lie on one path to the root."""

    parent: Integers  # (nodes,), −1 for the root, which is last
    owner: Integers  # (n,), the node that eliminates each dof
    home: Integers  # (m,), the first node to eliminate a dof of each element


def _tree(parent: Integers, owner: Integers, dofs: Integers) -> Tree:
    return Tree(parent, owner, least_by_element(dofs, owner, len(parent) - 1))


def grid_positions(centroids: Floats) -> Integers | None:
    """Each element's index along each axis, if the elements fill most of a rectilinear grid."""
    positions = np.empty(centroids.shape, np.int64)
    for axis, coordinates in enumerate(centroids.T):
        values = np.unique(coordinates)
        lines = values[1:][np.diff(values) > _SAME_LINE * (values[-1] - values[0])]
        positions[:, axis] = np.searchsorted(lines, coordinates, side="right")
    cells = math.prod(int(line.max()) + 1 for line in positions.T)
    # Triangles that halve the cells of a grid fill exactly half of a finer one: not those.
    return positions if len(centroids) <= cells < 2 * len(centroids) else None


def dissect_grid(dofs: Integers, n: int, positions: Integers) -> Tree:
    """Bisect the elements. A dof belongs to the smallest part that holds all its elements."""
    m = len(dofs)
    parent, leaf = np.empty(2 * m, np.int64), np.empty(m, np.int64)
    table = np.empty((positions.shape[1] + 1, m), np.int32)
    table[:-1], table[-1] = positions.T, np.arange(m)
    root = _bisect(table, np.empty((m, 4), np.int64), parent, leaf) - 1
    # The parts were numbered parents first, so the reverse is a postorder.
    parent, leaf = root - parent[root::-1], root - leaf
    parent[root] = -1
    owner = least_by_dof(dofs, leaf, n, root)
    _climb(parent, owner, -least_by_dof(dofs, -leaf, n, 0))
    return _tree(parent, owner, dofs)


@lane_kernel
def _bisect(table: Integers, stack: Integers, parent: Integers, leaf: Integers) -> int:
    """Cut each part across the longest side of its bounding box. Returns the number of parts.

    `table` (d + 1, m) holds each element's position and number, and is sorted by part. A row of
    `stack` is a part's parent, its range of the table, and a bit for each side that is a cut.
    """
    zero: Any = np.int64(0)  # a literal would have `_push` compiled twice
    parts, waiting = 0, _push(stack, zero, zero, zero, table.shape[1], zero)
    while waiting > 0:
        part, parts, waiting = parts, parts + 1, waiting - 1
        parent[part], start, stop, cut_sides = stack[waiting]
        axis, low, length = _longest_side(table, start, stop)
        if stop - start <= _LEAF_ELEMENTS or length == 1:
            for index in range(start, stop):
                leaf[table[-1, index]] = part
            continue
        low_side, high_side = 1 << 2 * axis, 2 << 2 * axis
        lean = _LEAN * (int(cut_sides & high_side > 0) - int(cut_sides & low_side > 0))
        cut = low + min(max(int(length * (0.5 + lean) + 0.25), 1), length - 1)
        middle = _partition(table, start, stop, axis, cut)
        waiting = _push(stack, waiting, part, middle, stop, cut_sides | low_side)
        waiting = _push(stack, waiting, part, start, middle, cut_sides | high_side)
    return parts


@lane_device
def _push(stack: Integers, top: int, parent: int, start: int, stop: int, cut_sides: int) -> int:
    stack[top, 0], stack[top, 1], stack[top, 2], stack[top, 3] = parent, start, stop, cut_sides
    return top + 1


@lane_device
def _longest_side(table: Integers, start: int, stop: int) -> tuple[int, int, int]:
    """The axis, first position and length of the longest side of a bounding box."""
    longest = (0, 0, 0)
    for axis in range(len(table) - 1):
        positions = table[axis, start:stop]
        low = high = positions[0]
        for index in range(len(positions)):
            low, high = min(low, positions[index]), max(high, positions[index])
        if high - low + 1 > longest[2]:
            longest = (axis, int(low), high - low + 1)
    return longest


@lane_device
def _partition(table: Integers, start: int, stop: int, axis: int, cut: int) -> int:
    """Move the elements before the cut to the front, and return where the others start."""
    middle = start
    for index in range(start, stop):
        if table[axis, index] < cut:
            for row in range(len(table)):
                table[row, index], table[row, middle] = table[row, middle], table[row, index]
            middle += 1
    return middle


@lane_kernel
def _climb(parent: Integers, first: Integers, last: Integers) -> None:
    """Replace each node of `first` by its lowest common ancestor with that of `last`."""
    for index in range(len(first)):
        while first[index] < last[index]:
            first[index] = parent[first[index]]


def dissect_graph(dofs: Integers, n: int, slots: Groups, centroids: Floats | None) -> Tree:
    """Without METIS, cutting along the axes is the best way left, if elements have positions."""
    if centroids is not None and not has_metis():
        lengths = centroids - centroids.min(axis=0)
        positions = lengths * (_FINEST_GRID / (lengths.max() or 1.0))
        return dissect_grid(dofs, n, positions.astype(np.int64))
    return tree_in_order(dofs, slots, graph_order(dofs, n))


def tree_in_order(dofs: Integers, slots: Groups, order: Integers) -> Tree:
    """A node for each dof, and an empty root."""
    n = len(order)
    parent, ancestor = np.full((2, n + 1), n)
    _link(order, *slots, dofs.shape[1], np.full(len(dofs), -1), parent, ancestor)
    number = np.empty(n + 1, np.int64)
    _postorder(parent, np.ones(n + 1, np.int64), ancestor, number)
    renumbered, owner = np.full(n + 1, -1), np.empty(n, np.int64)
    renumbered[number[:n]], owner[order] = number[parent[:n]], number[:n]
    return _tree(renumbered, owner, dofs)


@lane_kernel
def _link(
    order: Integers,
    starts: Integers,
    slots: Integers,
    k: int,
    latest: Integers,
    parent: Integers,
    ancestor: Integers,
) -> None:
    """Liu's algorithm, with each element's clique thinned to a chain through its `latest` dof."""
    for step in range(len(order)):
        for index in range(starts[order[step]], starts[order[step] + 1]):
            element = slots[index] // k
            node, latest[element] = latest[element], step
            while 0 <= node < step:
                above, ancestor[node] = ancestor[node], step
                if above > step:
                    parent[node] = step
                node = above


@lane_kernel
def _postorder(parent: Integers, size: Integers, free: Integers, number: Integers) -> None:
    """Number a tree whose parents follow their children. `size` starts as ones."""
    root = len(parent) - 1
    for node in range(root):
        size[parent[node]] += size[node]
    number[root], free[root] = root, root - 1
    for node in range(root - 1, -1, -1):
        number[node] = free[parent[node]]
        free[parent[node]] -= size[node]
        free[node] = number[node] - 1
