"""The regular grid that a mesh resembles most. It predicts how much a factorisation fills in."""

from math import prod
from typing import Any

import numpy as np

from fmo.arrays import Integers


def thinned_lattice(sides: tuple[float, ...], cells: int) -> tuple[float, ...]:
    """A grid from which all but `cells` were cut, as a full grid with its short sides shortened."""
    thinned = sorted(sides, reverse=True)
    for axis in reversed(range(len(sides))):
        thinned[axis] = max(thinned[axis] * cells / prod(thinned), 1)
    return tuple(thinned)


def graph_lattice(table: Integers, nodes: float, dimension: int) -> tuple[float, ...]:
    """The sides, in cells, for cells whose nodes or unknowns are the rows of `table`.

    The longest is the graph's diameter. In a solid, the next is that of its middle cross-section.
    """
    layers = _layers(table)
    sides = [float(layers.max() + 1)]
    if dimension == 3:
        middle = table[layers == (layers.max() + 1) // 2]
        sides.append(min(float(_layers(middle).max() + 1), sides[0]))
    layers_across = nodes / prod(side + 1 for side in sides)
    # A sheet's diameters run across its corners, and so may span more nodes than it has.
    shrunk = min(layers_across / 2, 1) ** (1 / len(sides))
    return (*(max(shrunk * (side + 1) - 1, 1) for side in sides), max(layers_across - 1, 1))


def incidence_graph(table: Integers, nodes: int) -> Any:
    """The symmetric sparse array that links each row to its nodes, which follow the rows."""
    from scipy.sparse import csr_array

    rows, present = len(table), table >= 0
    starts = np.append(0, present.sum(axis=1).cumsum())
    index = np.int32 if 2 * table.size + nodes < 2**31 else np.int64
    own = csr_array(
        (np.ones(starts[-1]), table[present].astype(index), starts.astype(index)), (rows, nodes)
    )
    back = own.tocsc()
    columns = np.append(own.indices + rows, back.indices)
    starts = np.append(own.indptr, back.indptr[1:] + own.nnz)
    return csr_array((np.ones(len(columns)), columns, starts), (rows + nodes,) * 2)


def _layers(table: Integers) -> Integers:
    """Each cell's distance from a far end of the largest connected part, and −1 outside that."""
    from scipy.sparse import csgraph

    cells, graph = len(table), incidence_graph(table, table.max() + 1)
    graph.sum_duplicates()  # a row may repeat a node, which the search for parts cannot take
    parts = csgraph.connected_components(graph, connection="strong")[1][:cells]
    start = np.argmax(np.bincount(parts)[parts])
    end = csgraph.breadth_first_order(graph, start, return_predecessors=False)
    steps = csgraph.dijkstra(graph, indices=end[end < cells][-1], unweighted=True)[:cells]
    return np.where(np.isfinite(steps), steps / 2, -1).astype(np.int64)
