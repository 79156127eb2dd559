"""`DofMap`'s gather and scatter for the kernels, on a chunk of elements at a time.

Nodal vectors are (n + 1, L): fixed unknowns all point at the last row, which is zero in a
displacement and ignored in a force.
"""

from functools import partial

import numpy as np

from fmo.arrays import Floats, Integers
from fmo.linalg.simd.lanes import LANES, Block
from fmo.linalg.simd.staging import Array, Code, Value, staged
from fmo.runtime.compiled import lane_device


def dof_table(dofs: Integers) -> Integers:
    """A `DofMap`'s table in the one type that the kernels are compiled for. It is seldom a copy."""
    return np.require(dofs, np.int32, ("C", "W"))


@lane_device
def gather(local: Block, dofs: Integers, chunk: int, u: Floats, first: int) -> None:
    """local (k × cases) = the elements' share of u, in the load cases from `first` on."""
    _gather((u, first, dofs, chunk * LANES, local, local.rows, local.columns))


@partial(staged, lanes=4)
def _gather(
    code: Code, u: Array, first: Value, dofs: Array, start: Value, local: Array, *shape: Value
) -> None:
    """Left to itself, LLVM takes the processor's gather instructions, which are slower on many."""
    (rows, cases), last = shape, dofs.shape[0] - 1
    for case in code.range(0, cases):
        for lane in code.range(0, LANES, code.lanes):
            elements = [(start + lane + index).clip(0, last) for index in range(code.lanes)]
            for a in code.range(0, rows):
                places = (dofs.entry(element, a).or_last(u.shape[0]) for element in elements)
                w, x, y, z = (u.load((place, first + case), lanes=1) for place in places)
                local[a * cases + case, lane] = w.pick((0, 1), x).pick(range(4), y.pick((0, 1), z))


@lane_device
def scatter(force: Floats, dofs: Integers, chunk: int, local: Block, first: int) -> None:
    """force += the element vectors `local` (k × cases), in the load cases from `first` on."""
    last, own = np.uint32(len(force) - 1), dofs[chunk * LANES : (chunk + 1) * LANES]
    for case in range(local.columns):
        for a in range(local.rows):  # neighbours share nodes, but seldom in the same place
            for index in range(len(own)):
                force[min(np.uint32(own[index, a]), last), first + case] += local[a, case, index]
