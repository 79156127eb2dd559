"""Sparse matrices of 3 × 3 blocks, whose patterns stay while their values are renewed.

A symmetric matrix stores its lower triangle, so each row ends with its diagonal block.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array, eye_array

from fmo.arrays import Floats, Integers
from fmo.linalg.multigrid.algebraic.block_kernels import multiply_blocks
from fmo.linalg.multigrid.vectors import on_threads
from fmo.linalg.simd.batches import aligned


class Blocks(NamedTuple):
    """In compressed rows, with ascending columns. A view shares another matrix's values."""

    starts: Integers
    columns: Integers
    sources: Integers  # each block's index in `values`, or ~index where it is transposed
    values: Floats  # (stored, 3, 3)
    width: int  # the number of block columns

    @property
    def height(self) -> int:
        return len(self.starts) - 1

    @property
    def rows(self) -> Integers:
        """Each block's row."""
        return np.repeat(np.arange(self.height, dtype=np.int32), np.diff(self.starts))

    @property
    def diagonal(self) -> Floats:
        """A copy of a lower triangle's diagonal blocks."""
        return self.values[self.starts[1:] - 1]

    def pattern(self) -> csr_array:
        return self._table(np.ones(len(self.columns), bool))

    def find(self, rows: Integers, columns: Integers) -> Integers:
        """Where in `values` these blocks lie, all of which must be stored."""
        return np.asarray(self._table(self.sources)[rows, columns]) if len(rows) else rows

    def transposed(self) -> "Blocks":
        """A view."""
        return self._view(self._table(~self.sources).T)

    def symmetric(self) -> "Blocks":
        """A view of the whole matrix of which this is the lower triangle."""
        lower = self._table(self.sources + 1)  # SciPy drops zeros from a sum
        whole = self._view(lower - _below_diagonal(lower).T)
        whole.sources[whole.sources > 0] -= 1
        return whole

    def _table(self, entries: Any) -> csr_array:
        return csr_array((entries, self.columns, self.starts), (self.height, self.width))

    def _view(self, sources: Any) -> "Blocks":
        table = csr_array(sources)
        table.sort_indices()
        return Blocks(*_indices(table), table.data.astype(np.int32), self.values, table.shape[1])


def with_pattern(pattern: Any) -> Blocks:
    """Zeros, wherever a SciPy matrix has an entry."""
    table = csr_array(pattern)
    table.sort_indices()
    sources = np.arange(table.nnz, dtype=np.int32)
    return Blocks(*_indices(table), sources, aligned((table.nnz, 3, 3)), table.shape[1])


def lower_triangle(pattern: Any) -> Blocks:
    """Zeros for a symmetric matrix of this pattern, with its whole diagonal."""
    diagonal = eye_array(pattern.shape[0], dtype=bool)
    return with_pattern(_below_diagonal(csr_array(pattern)) + diagonal)


def multiply(out: Blocks, left: Blocks, right: Blocks) -> None:
    """out = left·right, for which `out` must have room. `right` must not be a view."""

    def on_range(start: int, stop: int) -> None:
        row = aligned((out.width, 3, 4))
        multiply_blocks(start, stop, row, *left[:4], *right[:2], right.values, *out[:2], out.values)

    on_threads(on_range, out.height, 50 * len(left.columns))


def _below_diagonal(table: csr_array) -> csr_array:
    """SciPy's `tril` goes through coordinates, and sorts them."""
    rows = np.repeat(np.arange(table.shape[0], dtype=table.indices.dtype), np.diff(table.indptr))
    lower = table.copy()
    lower.data *= table.indices < rows
    lower.eliminate_zeros()
    lower.sort_indices()
    return lower


def _indices(table: csr_array) -> tuple[Integers, Integers]:
    return table.indptr.astype(np.int32, copy=False), table.indices.astype(np.int32, copy=False)
