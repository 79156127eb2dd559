"""Meshes of triangles or tetrahedra: their measures, and the splitting of their edges."""

from dataclasses import replace
from itertools import combinations
from math import factorial

import numpy as np

from fmo.arrays import Booleans, Floats, Integers
from fmo.elements.shapes import SHAPES
from fmo.mesh.mesh import CellSet, Mesh, distinct, label_sets
from fmo.mesh.surface.manifold import areas
from fmo.mesh.topology import bodies_of, boundary_sets, sides_of

# The group of the facets that are not the envelope's.
FREE_SURFACE = "free surface"

_MOST_NODES = 2**31


def simplex_set(rows: Integers) -> CellSet:
    return CellSet(SHAPES[rows.shape[1] - 1, rows.shape[1]], rows)


def with_cells(
    like: Mesh, nodes: Floats, cells: Integers, groups: dict[str, list[CellSet]]
) -> Mesh:
    """A mesh in the plane of another, on just the nodes that the cells use."""
    used = np.zeros(len(nodes), dtype=bool)
    used[cells] = True
    numbers = np.cumsum(used) - 1
    blocks = [simplex_set(numbers[cells])]
    groups = {
        name: [CellSet(shape, numbers[rows]) for shape, rows in members if len(rows)]
        for name, members in groups.items()
    }
    bodies = bodies_of(sides_of(blocks))
    return replace(
        like, nodes=nodes[used], cell_sets=blocks, bodies=bodies, groups=groups, source=None
    )


def group_rows(mesh: Mesh, name: str, size: int) -> Integers:
    """The members of a group that have so many corners."""
    own = [block.corners for block in mesh.groups.get(name, ()) if block.corners.shape[1] == size]
    return np.concatenate([np.zeros((0, size), dtype=np.int64), *own])


def outer_facets(cells: Integers) -> Integers:
    """Turned outward."""
    return boundary_sets([simplex_set(cells)])[0].nodes


def faces_of(rows: Integers, size: int) -> Integers:
    """(rows · faces, size): every choice of so many of each row's corners."""
    return rows[:, list(combinations(range(rows.shape[1]), size))].reshape(-1, size)


def positions_in(rows: Integers, table: Integers) -> Integers:
    """Where in the table each set of corners is, or −1."""
    labels, first = label_sets(np.concatenate([table, rows]))
    found = first[labels[len(table) :]]
    return np.where(found < len(table), found, -1)


def signed_volumes(nodes: Floats, cells: Integers) -> Floats:
    d, last = nodes.shape[1], nodes[cells[:, -1]] - nodes[cells[:, 0]]
    return np.vecdot(areas(nodes, cells[:, :-1]), last) / (3 if d == 3 else -2)


def qualities(nodes: Floats, cells: Integers) -> Floats:
    """1 for a regular simplex, 0 for a flat one, and negative for one that is inside out."""
    d = nodes.shape[1]
    squares = np.square(edge_lengths(nodes, faces_of(cells, 2))).reshape(len(cells), -1)
    regular = np.sqrt((d + 1) / 2**d) / factorial(d) * squares.mean(axis=1) ** (d / 2)
    return signed_volumes(nodes, cells) / regular


def edge_lengths(nodes: Floats, edges: Integers) -> Floats:
    along = nodes.take(edges[:, 1], axis=0) - nodes.take(edges[:, 0], axis=0)
    return np.sqrt(np.einsum("ed,ed->e", along, along))


def distinct_edges(rows: Integers) -> Integers:
    return np.column_stack(np.divmod(distinct(_keys(*faces_of(rows, 2).T)), _MOST_NODES))


def split(rows: Integers, edges: Integers, first_node: int) -> tuple[Integers, Integers]:
    """The simplices once edge i has the node `first_node` + i on it, and the row each came from.

    Every simplex splits its edges in the order in which they are listed, so neighbours match.
    """
    parents = np.arange(len(rows))
    if rows.shape[1] < 2 or not len(edges) or not len(rows):
        return rows, parents
    keys = _keys(*edges.T)
    order = np.argsort(keys)
    keys, ends = keys[order], np.array(list(combinations(range(rows.shape[1]), 2)))
    is_end = np.zeros(max(first_node + len(edges), rows.max() + 1), dtype=bool)
    is_end[edges] = True
    done = []
    while len(rows):
        a, b = rows[:, ends[:, 0]], rows[:, ends[:, 1]]
        ranks, possible = np.full(a.shape, len(edges)), is_end[a] & is_end[b]
        own = _keys(a[possible], b[possible])
        places = np.searchsorted(keys, own).clip(max=len(keys) - 1)
        ranks[possible] = np.where(keys[places] == own, order[places], len(edges))
        chosen, rank = ranks.argmin(axis=1), ranks.min(axis=1)
        whole: Booleans = rank == len(edges)
        done.append((rows[whole], parents[whole]))
        rows, parents = np.tile(rows[~whole], (2, 1)), np.tile(parents[~whole], 2)
        replaced = ends[chosen[~whole]].T.ravel()
        rows[np.arange(len(rows)), replaced] = first_node + np.tile(rank[~whole], 2)
    return np.concatenate([each for each, _ in done]), np.concatenate([each for _, each in done])


def _keys(first: Integers, second: Integers) -> Integers:
    return np.minimum(first, second) * _MOST_NODES + np.maximum(first, second)
