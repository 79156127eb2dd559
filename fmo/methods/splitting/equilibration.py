"""Removing what is left of f − Bᵀτ, so that τ proves an upper bound.

A residual r adds at most √(rᵀA(E)⁻¹r) to the root of the compliance. As the checker does, it is
charged at the softest element: leftover = max tr E⁻¹ · Σ r²/diag(BᵀB), over the energy.

That leaves out the mesh's condition number, so on a slender part r can pass and still add 1e-6 to
the compliance. What it adds is 2r·u to first order, and this `work` is brought down too.
"""

import math
from typing import NamedTuple

import numpy as np

from fmo.arrays import Floats
from fmo.methods.splitting.design import Design
from fmo.methods.splitting.iterate import Iterate
from fmo.methods.splitting.kernels import Affine, Field
from fmo.runtime.memory import return_freed_memory

MOST_LEFTOVER = 3e-15  # the checker allows 1e-14
_NEGLIGIBLE_WORK, _MOST_WORK = 1e-10, 1e-7  # rounding may keep it above the first
_DIGITS_AT_ONCE = 1e-11  # beyond this, the recurrence of conjugate gradients leaves the truth


class Remainder(NamedTuple):
    """What is left of f − Bᵀτ. The figures are relative, and the largest among the load cases."""

    residual: Floats
    leftover: float
    work: float

    @property
    def is_harmless(self) -> bool:
        return self.leftover <= MOST_LEFTOVER and self.work <= _MOST_WORK

    @property
    def excess(self) -> float:
        """The factor by which the residual should still shrink."""
        return max(math.sqrt(self.leftover / MOST_LEFTOVER), self.work / _NEGLIGIBLE_WORK)


class Equilibration:
    def __init__(self, iterate: Iterate) -> None:
        self._iterate, self._scaled = iterate, iterate.scaled
        self._softness, self._least_diagonal = np.empty(0, np.float32), 0.0

    def prepare(self) -> None:
        """Call before `remainder`. It may replace the iterate's `z`."""
        if not self._least_diagonal:
            diagonal = self._scaled.material.problem.stiffness_scales()
            self._least_diagonal = float(diagonal.min())
            self._softness = (self._least_diagonal / diagonal).astype(np.float32)
            del diagonal
        self._iterate.make_room()

    def remainder(self, tau: Field, design: Design, response: Floats) -> Remainder:
        """`response` (L, n) is near the design's own, in any scale."""
        scaled = self._scaled
        residual = self._iterate.imbalance_of(tau)
        root = scaled.root
        softest = design.softest * np.trace(np.linalg.inv(root @ root.T)) / scaled.order
        squares = np.einsum("nl,nl,n->l", residual[:-1], residual[:-1], self._softness)
        squares /= self._least_diagonal
        leftovers = softest * squares / np.where(squares, design.energies, 1.0)
        added, whole = (np.einsum("nl,ln->l", f[:-1], response) for f in (residual, scaled.loads))
        works = 2 * np.abs(added / np.where(added, whole, 1.0))
        return Remainder(residual, float(leftovers.max()), float(works.max()))

    def correct(self, tau: Field, residual: Floats, excess: float, weights: Floats) -> None:
        """τ += MB·(BᵀMB)⁻¹residual. Correcting τ, not u, keeps the digits of a slender part."""
        reduction = max(0.4 / excess, _DIGITS_AT_ONCE)
        scaled, iterate = self._scaled, self._iterate
        return_freed_memory()
        u = iterate.solve(residual, reduction)
        accuracy = iterate.resolution(weights)
        factors = Affine(0.0, 0.0, iterate.M), Affine(0.0, 1.0, iterate.M)
        scaled.advance(tau, iterate.shares, *factors, u, weights, accuracy)
        scaled.refine(tau, weights, accuracy)
