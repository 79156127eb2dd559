"""Between the caller's vectors (n + 1, L) and those of a hierarchy."""

import numpy as np

from fmo.arrays import Floats, Integers
from fmo.linalg.multigrid import vector_kernels
from fmo.linalg.multigrid.vectors import Vector, flat, on_threads
from fmo.linalg.simd.staging import BLOCK


class Numbering:
    """`dofs` has a vector's shape, and gives each entry's unknown or −1. Each must occur once."""

    def __init__(self, dofs: Integers, unknowns: int) -> None:
        self.unknowns = unknowns
        self._dofs = dofs.astype(np.uint32).reshape(-1)
        self._dofs[dofs.reshape(-1) < 0] = unknowns

    def gather(self, out: Vector, source: Floats, keep: float = 0.0) -> Vector:
        """out = keep·out + source."""
        arguments = flat(out), self._dofs, self._checked(source, len(out)), float(keep)
        on_threads(vector_kernels.gather, len(self._dofs) // BLOCK, 4 * out.size, *arguments)
        return out

    def scatter(self, out: Floats, factors: Floats, source: Vector) -> Floats:
        """out += factors·source, with one factor for each load case."""
        target = self._checked(out, len(source))
        arguments = target, self._dofs, flat(source), factors
        on_threads(vector_kernels.scatter, len(self._dofs) // BLOCK, 4 * out.size, *arguments)
        if target is not out:
            out[:] = target
        return out

    def _checked(self, vector: Floats, cases: int) -> Floats:
        """The kernels check no bounds themselves."""
        if vector.shape != (self.unknowns + 1, cases):
            raise ValueError(f"expected shape {(self.unknowns + 1, cases)}, not {vector.shape}")
        return np.ascontiguousarray(vector, np.float64)
