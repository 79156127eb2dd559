"""`DofMap`'s gather and scatter for the kernels, on a chunk of elements at a time.

Nodal vectors are (n + 1, L): fixed unknowns all point at the last row, which is zero in a
displacement and ignored in a force.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fmo.arrays import Floats, Integers
from fmo.linalg.simd.batches import chunk_count, interleave
from fmo.linalg.simd.lanes import LANES, Block
from fmo.runtime.compiled import lane_device

CHUNKS_AT_ONCE = 256  # to pack a large array with no large temporary one


class PackedDofs(NamedTuple):
    table: NDArray[np.uint32]  # (chunks, k, LANES)
    total: int  # of the elements


def pack_dofs(dofs: Integers, unknowns: int) -> PackedDofs:
    """From a `DofMap`'s table and size."""
    table = np.empty((chunk_count(len(dofs)), dofs.shape[1], LANES), np.uint32)
    for first in range(0, len(table), CHUNKS_AT_ONCE):
        part = dofs[first * LANES : (first + CHUNKS_AT_ONCE) * LANES]
        table[first : first + CHUNKS_AT_ONCE] = interleave(np.where(part < 0, unknowns, part))
    return PackedDofs(table, len(dofs))


@lane_device
def gather(local: Block, dofs: PackedDofs, chunk: int, u: Floats, first: int) -> None:
    """local (k × cases) = the elements' share of u, in the load cases from `first` on."""
    for case in range(local.columns):
        for a in range(local.rows):
            for index in range(LANES):
                local[a, case, index] = u[dofs.table[chunk, a, index], first + case]


@lane_device
def scatter(force: Floats, dofs: PackedDofs, chunk: int, local: Block, first: int) -> None:
    """force += the element vectors `local` (k × cases), in the load cases from `first` on."""
    live = dofs.total - chunk * LANES
    for case in range(local.columns):
        for a in range(local.rows):
            for index in range(LANES):  # a fixed count unrolls
                if index < live:
                    force[dofs.table[chunk, a, index], first + case] += local[a, case, index]
