"""Nested dissection: along the lines of a grid where there is one, and else by METIS."""

import math
from typing import NamedTuple

import numpy as np

from fmo.arrays import Floats, Integers
from fmo.linalg.compiled import kernel
from fmo.linalg.sparse.incidence import Groups, least_by_dof

_LEAF_ELEMENTS = 4
_SAME_LINE = 1e-9  # centroids closer than this share of the extent lie on one grid line


class Tree(NamedTuple):
    """An elimination tree in postorder. The dofs of an element lie on one path to the root."""

    parent: Integers  # (nodes,), −1 for the root, which is last
    owner: Integers  # (n,), the node that eliminates each dof


def grid_positions(centroids: Floats) -> Integers | None:
    """Each element's index along each axis, if the elements fill most of a rectilinear grid."""
    positions = np.empty(centroids.shape, np.int64)
    for axis, coordinates in enumerate(centroids.T):
        values = np.unique(coordinates)
        lines = values[1:][np.diff(values) > _SAME_LINE * (values[-1] - values[0])]
        positions[:, axis] = np.searchsorted(lines, coordinates, side="right")
    cells = math.prod(int(line.max()) + 1 for line in positions.T)
    # Triangles that halve the cells of a grid fill exactly half of a finer one: not those.
    return positions if cells <= 2 * len(centroids) - 1 and len(centroids) <= cells else None


def dissect_grid(dofs: Integers, n: int, positions: Integers) -> Tree:
    """Bisect the elements. A dof belongs to the smallest part that holds all its elements."""
    m = len(dofs)
    parent, starts, stops = np.empty((3, 2 * m), np.int64)
    leaf = np.empty(m, np.int64)
    rows = np.column_stack([positions, np.arange(m)])
    root = _bisect(rows, parent, starts, stops, leaf) - 1
    # The parts were numbered parents first, so the reverse is a postorder.
    parent, leaf = root - parent[root::-1], root - leaf
    parent[root] = -1
    owner = least_by_dof(dofs, leaf, n, root)
    _climb(parent, owner, -least_by_dof(dofs, -leaf, n, 0))
    return Tree(parent, owner)


@kernel
def _bisect(
    rows: Integers, parent: Integers, starts: Integers, stops: Integers, leaf: Integers
) -> int:
    """Halve each part's bounding box across its longest side, and return the number of parts.

    `rows` (m, d + 1) holds each element's position and number. Parts that wait their turn are
    stacked at the far end of `parent`, `starts` and `stops`.
    """
    parts, top = 0, len(parent) - 1
    parent[top], starts[top], stops[top] = 0, 0, len(rows)
    while top < len(parent):
        part, start, stop = parts, starts[top], stops[top]
        parent[part] = parent[top]
        parts, top = parts + 1, top + 1
        longest, axis, cut = 0, 0, 0
        for candidate in range(rows.shape[1] - 1):
            low = high = rows[start, candidate]
            for row in range(start, stop):
                low, high = min(low, rows[row, candidate]), max(high, rows[row, candidate])
            if high - low > longest:
                longest, axis, cut = high - low, candidate, (low + high + 1) // 2
        if stop - start <= _LEAF_ELEMENTS or longest == 0:
            for row in range(start, stop):
                leaf[rows[row, -1]] = part
            continue
        middle = start
        for row in range(start, stop):
            if rows[row, axis] < cut:
                for column in range(rows.shape[1]):
                    moved = rows[row, column]
                    rows[row, column] = rows[middle, column]
                    rows[middle, column] = moved
                middle += 1
        top -= 2
        parent[top], starts[top], stops[top] = part, middle, stop
        parent[top + 1], starts[top + 1], stops[top + 1] = part, start, middle
    return parts


@kernel
def _climb(parent: Integers, first: Integers, last: Integers) -> None:
    """Replace each node of `first` by its lowest common ancestor with that of `last`."""
    for index in range(len(first)):
        while first[index] < last[index]:
            first[index] = parent[first[index]]


def dissect_graph(dofs: Integers, n: int, slots: Groups) -> Tree:
    """The elimination tree of METIS's ordering: a node for each dof, and an empty root."""
    order = _metis_order(n, slots, dofs.shape)
    parent, ancestor = np.full((2, n + 1), n)
    _link(order, *slots, dofs.shape[1], np.full(len(dofs), -1), parent, ancestor)
    number = np.empty(n + 1, np.int64)
    _postorder(parent, np.ones(n + 1, np.int64), ancestor, number)
    tree = Tree(np.full(n + 1, -1), np.empty(n, np.int64))
    tree.parent[number[:n]] = number[parent[:n]]
    tree.owner[order] = number[:n]
    return tree


def _metis_order(n: int, slots: Groups, shape: tuple[int, ...]) -> Integers:
    # Imported here, since grids need neither.
    import pymetis
    from scipy.sparse import csr_array, eye_array

    m, k = shape
    touches = csr_array(
        (np.ones(len(slots.members), bool), slots.members // k, slots.starts), (n, m)
    )
    graph = (touches @ touches.T) > eye_array(n, dtype=bool, format="csr")
    if graph.nnz == 0:
        return np.arange(n)
    graph.sort_indices()
    index = pymetis.zero_copy_dtype()
    adjacency = pymetis.CSRAdjacency(graph.indptr.astype(index), graph.indices.astype(index))
    order, _ = pymetis.nested_dissection(adjacency, options=pymetis.Options(seed=0))
    return np.array(order, np.int64)


@kernel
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


@kernel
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
