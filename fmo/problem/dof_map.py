"""The map u = Tq from the unknowns q to the displacements of elements or nodes, and its transpose.

Supports are the only constraints, so T picks an unknown or gives zero, and is kept as a table.
"""

from dataclasses import dataclass

import numpy as np

from fmo.arrays import Booleans, Floats, Integers
from fmo.mesh.mesh import chunks


@dataclass(frozen=True, eq=False)
class DofMap:
    table: Integers  # (elements, k) or (nodes, d): the unknowns, and −1 where fixed or absent
    size: int  # n, the number of unknowns

    @classmethod
    def of_nodes(cls, fixed: Booleans) -> "DofMap":
        """Number the directions (nodes, d) that are not `fixed`, node by node."""
        table: Integers = np.cumsum(~fixed, dtype=np.int64).reshape(fixed.shape)
        table -= 1
        table[fixed] = -1
        return cls(table, int(np.count_nonzero(~fixed)))

    def on_cells(self, cells: Integers) -> "DofMap":
        """From the nodes' map, that of the cells whose nodes are these rows, padded with −1."""
        table: Integers = self.table.astype(dof_type(self.size), copy=False).take(cells, axis=0)
        if cells[:, -1].min() < 0:
            table[cells < 0] = -1
        return DofMap(table.reshape(len(cells), -1), self.size)

    def gather(self, vectors: Floats, rows: slice | Integers = slice(None)) -> Floats:
        """Tq (L, rows, k) for vectors (L, n)."""
        table = self.table[rows]
        local = vectors.take(table, axis=1)
        local[:, table < 0] = 0.0
        return local

    def scatter(self, local: Floats) -> Floats:
        """Tᵀ local (L, n), for values (L, rows, k) or, if they are alike in all rows, (L, 1, k)."""
        total = np.zeros((len(local), self.size + 1))  # −1 lands in the last
        local = np.broadcast_to(local, (len(local), *self.table.shape))
        for vector, values in zip(total, local, strict=True):
            for rows in chunks(len(self.table)):
                np.add.at(vector, self.table[rows].ravel(), values[rows].ravel())
        return np.ascontiguousarray(total[:, :-1])

    def restricted(self, rows: Booleans) -> tuple["DofMap", Integers]:
        """The map of some rows alone, and the old number of each unknown that they still have."""
        table = self.table[rows]
        used = np.zeros(self.size + 1, dtype=bool)
        used[table] = True
        used[-1] = False
        numbers = np.where(used, np.cumsum(used) - 1, -1).astype(table.dtype)
        return DofMap(numbers[table], int(used.sum())), np.flatnonzero(used)


def dof_type(unknowns: int) -> type:
    """The elements' table is a grid's largest array, so it gets 32 bits if they suffice."""
    return np.int32 if unknowns < 2**31 - 2 else np.int64
