"""The global sparse matrix, for libraries that need one. The frontal factorisation does not."""

import numpy as np
from scipy.sparse import eye_array, triu

from fmo.arrays import Floats, Integers
from fmo.linalg.direct.incidence import node_graph, offsets
from fmo.linalg.direct.interface import checked_blocks
from fmo.linalg.direct.pointers import address
from fmo.runtime.compiled import lane_kernel


class Assembly:
    """The lower triangle in compressed columns, with the place of each block entry precomputed."""

    def __init__(self, dofs: Integers, n: int, width: int) -> None:
        m, size = len(dofs), dofs.shape[1] * width
        self._shape, self.size = (m, size), n * width
        pattern = triu(node_graph(dofs, n) + eye_array(n, dtype=bool), format="csr")
        pattern.sort_indices()
        dof_starts, dof_rows = pattern.indptr.astype(np.int64), pattern.indices.astype(np.int64)
        self.starts = offsets((np.diff(dof_starts)[:, None] * width - np.arange(width)).ravel())
        index = np.int32 if self.starts[-1] < 2**31 else np.int64
        self.rows: Integers = np.empty(self.starts[-1], index)
        _widen(dof_starts, dof_rows, width, self.rows)
        self._places: Integers = np.full((m, size * (size + 1) // 2), -1, index)
        twice = np.zeros(self._places.shape, np.int8)
        _find_places(dofs, dof_starts, dof_rows, width, self.starts, self._places, twice)
        self._twice = np.flatnonzero(twice)

    def assemble(self, blocks: Floats, shift: float, values: Floats) -> None:
        """Fill `values` with the entries that go with `rows`."""
        entries, places = checked_blocks(blocks, *self._shape).ravel(), self._places.ravel()
        values.fill(0.0)
        _scatter(entries, places, values)
        _scatter(entries[self._twice], places[self._twice], values)
        if shift:
            values[self.starts[:-1]] *= 1.0 + shift


def widened_order(order: Integers, width: int) -> Integers:
    """The order of the unknowns that follows from that of the dofs."""
    return (order[:, None] * width + np.arange(width)).ravel()


@lane_kernel
def _widen(dof_starts: Integers, dof_rows: Integers, width: int, rows: Integers) -> None:
    place = 0
    for column in range((len(dof_starts) - 1) * width):
        for index in range(dof_starts[column // width], dof_starts[column // width + 1]):
            for row in range(max(column, dof_rows[index] * width), (dof_rows[index] + 1) * width):
                rows[place] = row
                place += 1


@lane_kernel
def _find_places(
    dofs: Integers,
    dof_starts: Integers,
    dof_rows: Integers,
    width: int,
    starts: Integers,
    places: Integers,
    twice: Integers,
) -> None:
    """`twice` marks where a repeated dof puts an entry and its mirror image on the diagonal."""
    for element in range(len(dofs)):
        for a in range(dofs.shape[1]):
            for b in range(a + 1):
                first, second = dofs[element, a], dofs[element, b]
                low, high = min(first, second), max(first, second)
                if low < 0:
                    continue
                rank = 0
                while dof_rows[dof_starts[low] + rank] < high:
                    rank += 1
                for p in range(a * width, (a + 1) * width):
                    for q in range(b * width, min((b + 1) * width, p + 1)):
                        i, j = (first - a) * width + p, (second - b) * width + q
                        below = abs(i - j) - (high - low - rank) * width
                        places[element, p * (p + 1) // 2 + q] = starts[min(i, j)] + below
                        twice[element, p * (p + 1) // 2 + q] = i == j and p != q


@lane_kernel
def _scatter(entries: Floats, places: Integers, values: Floats) -> None:
    for index in range(len(entries)):
        place = address(places)[index]
        if place >= 0:
            address(values)[place] += address(entries)[index]
