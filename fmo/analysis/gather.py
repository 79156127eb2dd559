"""`DofMap`'s gather and scatter for the kernels, on a chunk of elements at a time.

Nodal vectors are (n + 1, L): fixed unknowns all point at the last row, which is zero in a
displacement and ignored in a force.
"""

import numpy as np

from fmo.arrays import Floats, Integers
from fmo.linalg.simd.lanes import LANES, Block
from fmo.runtime.compiled import lane_device


def dof_table(dofs: Integers) -> Integers:
    """A `DofMap`'s table in the one type that the kernels are compiled for. It is seldom a copy."""
    return np.require(dofs, np.int32, ("C", "W"))


@lane_device
def gather(local: Block, dofs: Integers, chunk: int, u: Floats, first: int) -> None:
    """local (k × cases) = the elements' share of u, in the load cases from `first` on."""
    last = np.uint32(len(u) - 1)
    for case in range(local.columns):
        for index in range(LANES):
            own = dofs[min(chunk * LANES + index, len(dofs) - 1)]
            for a in range(local.rows):
                local[a, case, index] = u[min(np.uint32(own[a]), last), first + case]


@lane_device
def scatter(force: Floats, dofs: Integers, chunk: int, local: Block, first: int) -> None:
    """force += the element vectors `local` (k × cases), in the load cases from `first` on."""
    last, own = np.uint32(len(force) - 1), dofs[chunk * LANES : (chunk + 1) * LANES]
    for case in range(local.columns):
        for a in range(local.rows):  # neighbours share nodes, but seldom in the same place
            for index in range(len(own)):
                force[min(np.uint32(own[index, a]), last), first + case] += local[a, case, index]
