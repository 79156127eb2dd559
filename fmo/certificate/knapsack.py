"""A material's part of the lower bound, from any displacement field that respects the supports.

For every design, Σ w_ℓ c_ℓ ≥ (Σ w_ℓ f_ℓ·u_ℓ)² / Σ ⟨G_i(u), X_i⟩ by Cauchy-Schwarz, and
⟨G_i, X_i⟩ ≤ λ_max(G_i) tr X_i. The largest denominator is a continuous knapsack.
"""

import math

import numpy as np

from fmo.arrays import Floats
from fmo.materials.material import Material


class Knapsack:
    """The most strain energy that a design of a given volume fraction can store under some u."""

    def __init__(self, material: Material, energies: Floats, work: float) -> None:
        """`energies` (m,) are the λ_max(G_i(u)), and `work` is Σ w_ℓ f_ℓ·u_ℓ."""
        volumes, room = material.problem.volumes, material.most - material.least
        best_first = np.argsort(-energies / volumes)

        def filled(values: Floats) -> Floats:
            """Σ values·trace as the elements go from the lower bound to the upper, in turn."""
            return material.least @ values + np.cumsum(np.append(0, (room * values)[best_first]))

        self._fractions = filled(volumes) / material.problem.full_weight
        self._energies = filled(energies)
        self._work_squared = work * work

    def least_compliance(self, volume_fraction: float) -> float:
        energy = float(np.interp(volume_fraction, self._fractions, self._energies))
        return self._work_squared / energy if energy > 0 else 0.0

    def least_volume_fraction(self, compliance: float) -> float:
        """Infinite if no design is this stiff."""
        needed = self._work_squared / compliance
        if not needed <= self._energies[-1]:
            return math.inf if needed > self._energies[-1] else float(self._fractions[0])
        # Past the last strained element the energy is flat; its first point is the cheapest.
        end = np.searchsorted(self._energies, needed) + 1
        return float(np.interp(needed, self._energies[:end], self._fractions[:end]))
