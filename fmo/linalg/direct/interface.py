"""What the optimiser needs from a sparse Cholesky factorisation."""

from typing import Protocol

import numpy as np

from fmo.arrays import Floats

_SHIFTS = (0.0, 1e-15, 1e-13, 1e-11, 1e-9)  # of the diagonal, relatively


class Cholesky(Protocol):
    """Factorises Σ_i P_iᵀ K_i P_i for a fixed table `dofs` (m, k), where −1 is a fixed unknown.

    Each entry of `dofs` stands for `width` interleaved unknowns: local index a·width + ℓ is
    global index dofs[i, a]·width + ℓ. With K = k·width, block i is stored as its lower triangle
    row by row, so entry (p, q ≤ p) is blocks[i, p(p + 1)/2 + q].
    """

    def factorize(self, blocks: Floats, shift: float = 0.0) -> bool:
        """Factorise the sum of `blocks` (m, K(K + 1)/2), its diagonal multiplied by 1 + shift.

        Returns False if a pivot is not positive and finite. `blocks` is left unchanged.
        """

    def solve(self, right_sides: Floats) -> Floats:
        """The solutions (r, n·width) for the rows of `right_sides`, which is left unchanged."""


def factorize_with_shifts(cholesky: Cholesky, blocks: Floats) -> bool:
    """For pivots that rounding left just below zero. The factor may then only precondition."""
    return any(cholesky.factorize(blocks, shift) for shift in _SHIFTS)


def checked_blocks(blocks: Floats, m: int, size: int) -> Floats:
    """The first m blocks as the kernels need them. The kernels check no bounds themselves."""
    if blocks.ndim != 2 or len(blocks) < m or blocks.shape[1] != size * (size + 1) // 2:
        raise ValueError(f"expected {m} packed blocks of size {size}, not shape {blocks.shape}")
    return np.ascontiguousarray(blocks[:m], np.float64)


def checked_right_sides(right_sides: Floats, unknowns: int) -> Floats:
    if right_sides.ndim != 2 or right_sides.shape[1] != unknowns:
        raise ValueError(f"expected rows of {unknowns} entries, not shape {right_sides.shape}")
    return np.ascontiguousarray(right_sides, np.float64)
