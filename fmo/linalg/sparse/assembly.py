"""The global sparse matrix, for libraries that need one. The frontal factorisation does not."""

import numpy as np
from scipy.sparse import csr_array, eye_array, triu

from fmo.arrays import Floats, Integers
from fmo.linalg.compiled import kernel
from fmo.linalg.sparse.incidence import offsets
from fmo.linalg.sparse.interface import checked_blocks
from fmo.linalg.sparse.pointers import address


class Assembly:
    """The lower triangle in compressed columns, with the place of each block entry precomputed."""

    def __init__(self, dofs: Integers, n: int, width: int) -> None:
        m, k = dofs.shape
        self._shape, self.size = (m, k * width), n * width
        unknowns = (dofs[:, :, None] * width + np.arange(width)).reshape(self._shape)
        free = unknowns >= 0
        touches = csr_array(
            (np.ones(free.sum(), bool), unknowns[free], offsets(free.sum(axis=1))), (m, self.size)
        )
        pattern = triu(touches.T @ touches + eye_array(self.size, dtype=bool), format="csr")
        pattern.sort_indices()
        self.starts, self.rows = pattern.indptr.astype(np.int64), pattern.indices.astype(np.int64)
        index = np.int32 if pattern.nnz < 2**31 else np.int64
        self._places = np.empty((m, k * width * (k * width + 1) // 2), index)
        twice = np.zeros(self._places.shape, bool)
        _find_places(unknowns, self.starts, self.rows, self._places, twice)
        self._twice = np.flatnonzero(twice)
        self._values = np.empty(pattern.nnz + 1)  # the last entry takes the fixed unknowns

    def values(self, blocks: Floats, shift: float = 0.0) -> Floats:
        """The entries that go with `rows`, valid until the next call."""
        entries, places = checked_blocks(blocks, *self._shape).ravel(), self._places.ravel()
        self._values.fill(0.0)
        _scatter(entries, places, self._values)
        _scatter(entries[self._twice], places[self._twice], self._values)
        if shift:
            self._values[self.starts[:-1]] *= 1.0 + shift
        return self._values[:-1]


@kernel
def _find_places(
    unknowns: Integers, starts: Integers, rows: Integers, places: Integers, twice: Integers
) -> None:
    """`twice` marks where a repeated dof puts an entry and its mirror image on the diagonal."""
    for element in range(len(unknowns)):
        for p in range(unknowns.shape[1]):
            for q in range(p + 1):
                entry = p * (p + 1) // 2 + q
                column = min(unknowns[element, p], unknowns[element, q])
                row = max(unknowns[element, p], unknowns[element, q])
                place = len(rows)
                if column >= 0:
                    place, stop = starts[column], starts[column + 1]
                    while stop - place > 1:
                        middle = (place + stop) // 2
                        place, stop = (middle, stop) if rows[middle] <= row else (place, middle)
                    twice[element, entry] = row == column and p != q
                places[element, entry] = place


@kernel
def _scatter(entries: Floats, places: Integers, values: Floats) -> None:
    for index in range(len(entries)):
        address(values)[address(places)[index]] += address(entries)[index]
