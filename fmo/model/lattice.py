"""The regular grid that a mesh resembles most. It predicts how much a factorisation fills in."""

from math import prod

import numpy as np

from fmo.arrays import Floats, Integers


def thinned_lattice(sides: tuple[float, ...], cells: int) -> tuple[float, ...]:
    """A grid from which all but `cells` were cut, as a full grid with a shorter shortest side."""
    longer = sorted(sides, reverse=True)[:-1]
    return (*longer, max(cells / prod(longer), 1))


def graph_lattice(table: Integers, nodes: float, dimension: int) -> tuple[float, ...]:
    """The sides, in cells, for cells whose nodes or unknowns are the rows of `table`.

    The longest is the graph's diameter. In a solid, the next is that of its widest cross-section.
    """
    layers = _layers(table)
    sides = [float(layers.max() + 1)]
    if dimension == 3:
        widest = np.bincount(layers[layers >= 0]).argmax()
        sides.append(min(float(_layers(table[layers == widest]).max() + 1), sides[0]))
    return _with_nodes(np.array(sides), nodes, dimension)


def _with_nodes(longer: Floats, nodes: float, dimension: int) -> tuple[float, ...]:
    """Add the last side so that the grid has this many nodes."""
    last = max(nodes / np.prod(longer + 1) - 1, 1)
    return tuple(sorted([*longer.tolist(), float(last)], reverse=True))


def _layers(table: Integers) -> Integers:
    """Each cell's distance from a far end of the largest connected part, and −1 outside that."""
    from scipy.sparse import csgraph, csr_array

    cells, present = len(table), table >= 0
    rows, columns = np.nonzero(present)[0], cells + table[present]
    size = cells + table.max() + 1
    graph = csr_array((np.ones(len(rows)), (rows, columns)), shape=(size, size))
    graph = graph + graph.T
    parts = csgraph.connected_components(graph, directed=False)[1][:cells]
    start = np.argmax(parts == np.bincount(parts).argmax())
    end = csgraph.breadth_first_order(graph, start, return_predecessors=False)
    steps = csgraph.dijkstra(graph, indices=end[end < cells][-1])[:cells]
    return np.where(np.isfinite(steps), steps / 2, -1).astype(np.int64)
