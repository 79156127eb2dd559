"""Uniform refinement: every edge is halved, in the cells and in the groups."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache

import numpy as np

from fmo.arrays import Floats, Integers
from fmo.elements.shapes import (
    PYRAMID,
    SHAPES,
    TETRAHEDRON,
    TRIANGLE,
    WEDGE,
    CornerSets,
    Shape,
    corner_sets,
)
from fmo.mesh.mesh import CellSet, Mesh, cell_ranges, chunks, label_sets
from fmo.mesh.order import with_middles

# Each corner of a child is the mean of the parent's corners whose digits it lists.
_CHILDREN = {
    TRIANGLE: ["0 01 02", "01 1 12", "02 12 2", "01 12 02"],
    TETRAHEDRON: [
        *("0 01 02 03", "01 1 12 13", "02 12 2 23", "03 13 23 3"),
        *("01 23 02 03", "01 23 03 13", "01 23 13 12", "01 23 12 02"),
    ],
    WEDGE: [
        *("0 01 02 03 0134 0235", "01 1 12 0134 14 1245", "02 12 2 0235 1245 25"),
        *("03 0134 0235 3 34 35", "0134 14 1245 34 4 45", "0235 1245 25 35 45 5"),
        *("01 12 02 0134 1245 0235", "0134 1245 0235 34 45 35"),
    ],
    PYRAMID: [
        *("0 01 0123 03 04", "01 1 12 0123 14", "0123 12 2 23 24", "03 0123 23 3 34"),
        *("04 14 24 34 4", "04 34 24 14 0123"),
        *("01 0123 04 14", "12 0123 14 24", "23 0123 24 34", "03 0123 34 04"),
    ],
}


def refine(mesh: Mesh) -> Mesh:
    """New nodes lie on the old cells, curved or straight, and old nodes keep their numbers."""
    cells = [_shortest_diagonal_first(block, mesh.nodes) for block in mesh.cell_sets]
    members = [
        _shortest_diagonal_first(block, mesh.nodes)
        for group in mesh.groups.values()
        for block in group
    ]
    corner_count = max(int(block.corners.max()) for block in cells) + 1
    nodes, splits = _split([block.linear for block in cells + members], mesh.nodes[:corner_count])
    children = [child for _ in cells for child in next(splits)]
    groups = {
        name: [child for _ in group for child in next(splits)]
        for name, group in mesh.groups.items()
    }
    parents = np.concatenate(
        [
            np.arange(own.start, own.stop).repeat(len(kind))
            for own, block in cell_ranges(cells)
            for kind in _children(block.shape.linear).values()
        ]
    )
    fine = replace(
        mesh,
        nodes=nodes,
        cell_sets=children,
        bodies=mesh.bodies[parents],
        groups=groups,
        source=mesh.source and mesh.source.derived(parents, mesh.source.ends),
    )
    if mesh.order == 1:
        return fine
    # Both number their new nodes by edge, so the old mid-side nodes are the first new corners.
    fine = with_middles(fine)[0]
    return replace(fine, nodes=fine.nodes + _curving_offsets(cells, mesh.nodes, fine))


def refined_counts(mesh: Mesh, times: int) -> dict[Shape, int]:
    """The number of cells of each first-order shape, were the mesh refined so many times."""
    counts: Counter[Shape] = Counter()
    for shape, nodes in mesh.cell_sets:
        counts[shape.linear] += len(nodes)
    for _ in range(times):
        parents, counts = counts, Counter()
        for shape, count in parents.items():
            for kind, children in _children(shape).items():
                counts[kind] += count * len(children)
    return dict(counts)


def _split(blocks: Sequence[CellSet], old: Floats) -> tuple[Floats, Iterator[list[CellSet]]]:
    """The old and new nodes, and each block's children, parent by parent for each shape."""
    numbers: list[dict[tuple[int, ...], Integers]] = [
        {(corner,): corners[:, corner] for corner in range(shape.size)} for shape, corners in blocks
    ]
    nodes = [old]
    for size in (2, 4, 8):
        wanted = [
            (index, parents)
            for index, (shape, _) in enumerate(blocks)
            for parents in _new_nodes(shape)
            if len(parents) == size
        ]
        if not wanted:
            continue
        rows = [blocks[index].corners[:, parents] for index, parents in wanted]
        table = np.concatenate(rows)
        labels, first = label_sets(table)
        pieces = np.split(labels + sum(map(len, nodes)), np.cumsum([len(row) for row in rows])[:-1])
        for (index, parents), piece in zip(wanted, pieces, strict=True):
            numbers[index][parents] = piece
        nodes.append(old[table[first]].mean(axis=1))

    splits = (
        [
            CellSet(
                kind,
                np.column_stack(
                    [number[parents] for child in children for parents in child]
                ).reshape(-1, kind.size),
            )
            for kind, children in _children(shape).items()
        ]
        for (shape, _), number in zip(blocks, numbers, strict=True)
    )
    return np.concatenate(nodes), splits


def _curving_offsets(cells: Sequence[CellSet], nodes: Floats, fine: Mesh) -> Floats:
    """How far the parents' curved edges move each node of the straight children."""
    moves, blocks = np.zeros_like(fine.nodes), iter(fine.cell_sets)
    for shape, table in cells:
        corners = len(shape.corners)
        for kind, children in _children(shape.linear).items():
            outlines = [[shape.corners[list(own)].mean(axis=0) for own in c] for c in children]
            points = kind.values(kind.quadratic.nodes) @ np.array(outlines)
            shares = shape.values(points.reshape(-1, shape.dimension))[:, corners:]
            targets = next(blocks).nodes.reshape(len(table), -1)
            for rows in chunks(len(table)):
                positions = nodes[table[rows]]
                offsets = positions[:, corners:] - positions[:, shape.edges].mean(axis=2)
                moves[targets[rows]] = shares @ offsets
    return moves


@cache
def _children(shape: Shape) -> dict[Shape, list[CornerSets]]:
    if shape not in _CHILDREN:
        weights = [shape.values((origin + shape.corners) / 2) for origin in shape.corners]
        return {shape: [tuple(tuple(np.flatnonzero(w).tolist()) for w in own) for own in weights]}
    kinds: dict[Shape, list[CornerSets]] = {}
    for child in map(corner_sets, _CHILDREN[shape]):
        kinds.setdefault(SHAPES[shape.dimension, len(child)], []).append(child)
    return kinds


@cache
def _new_nodes(shape: Shape) -> list[tuple[int, ...]]:
    kinds = _children(shape).values()
    return sorted({parents for children in kinds for child in children for parents in child})


def _shortest_diagonal_first(block: CellSet, nodes: Floats) -> CellSet:
    """Turn tetrahedra so that the inner cut, from edge 01 to edge 23, is the shortest of three.

    Any other choice would make the cells ever flatter with each level.
    """
    shape = block.shape
    if shape.linear is not TETRAHEDRON:
        return block
    turns = [(0, 1, 2, 3), (0, 2, 3, 1), (0, 3, 1, 2)]
    positions = nodes[block.corners]
    lengths = [np.linalg.norm([1, 1, -1, -1] @ positions[:, turn], axis=1) for turn in turns]
    columns = np.array(
        [[*turn, *(shape.part((turn[a], turn[b]))[-1] for a, b in shape.edges)] for turn in turns]
    )
    best = columns[np.argmin(lengths, axis=0), : shape.size]
    return CellSet(shape, np.take_along_axis(block.nodes, best, axis=1))
