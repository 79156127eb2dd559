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
        if np.ptp(volumes) == np.ptp(room) == 0:  # then no indices need sorting
            volumes_first, energies_first = volumes, -np.sort(-energies)
        else:
            best_first = np.argsort(-energies / volumes)
            volumes_first, energies_first = volumes[best_first], energies[best_first]
            room = room[best_first]

        def filled(values: Floats, in_turn: Floats) -> Floats:
            """Σ values·trace as the elements go from the lower bound to the upper, in turn."""
            totals = np.zeros(len(values) + 1)
            added = np.maximum(in_turn, 0, out=totals[1:])
            np.cumsum(np.multiply(added, room, out=added), out=added)
            totals += material.least @ values
            return totals

        self._fractions = filled(volumes, volumes_first)
        self._energies = filled(energies, energies_first)
        self._fractions /= material.problem.full_weight
        self._work_squared = work * work

    def most_energy(self, volume_fraction: float) -> float:
        return float(np.interp(volume_fraction, self._fractions, self._energies))

    def least_fraction(self, energy: float) -> float:
        """That stores this much, or as much as any does."""
        # Past the last strained element the energy is flat; its first point is the cheapest.
        end = np.searchsorted(self._energies, min(energy, self._energies[-1])) + 1
        return float(np.interp(energy, self._energies[:end], self._fractions[:end]))

    def price(self, volume_fraction: float) -> float:
        """The volume fraction that the last unit of energy took. It is zero at the least one."""
        last = min(int(np.searchsorted(self._fractions, volume_fraction)), len(self._fractions) - 1)
        gained = self._energies[last] - self._energies[last - 1] if last else 0.0
        return (
            float((self._fractions[last] - self._fractions[last - 1]) / gained) if gained else 0.0
        )

    def least_compliance(self, volume_fraction: float) -> float:
        energy = self.most_energy(volume_fraction)
        return self._work_squared / energy if energy > 0 else 0.0

    def least_volume_fraction(self, compliance: float) -> float:
        """Infinite if no design is this stiff."""
        needed = self._work_squared / compliance
        if not needed <= self._energies[-1]:
            return math.inf if needed > self._energies[-1] else float(self._fractions[0])
        return self.least_fraction(needed)
