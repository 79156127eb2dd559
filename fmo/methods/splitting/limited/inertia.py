"""What the design's own mass adds to the loads, and to the cost of each element.

A frequency limit asks that ψᵀKψ ≥ ω²ψᵀMψ for every ψ. For each of a few shapes ψ, with the load
p = ω²Mψ, that holds if the compliance under p is at most 2p·ψ − ω²ψᵀMψ, and it is no stricter
than that when ψ is a mode. So a shape is one more column, with a row and a price like any other.
"""

from typing import NamedTuple

import numpy as np

from fmo.analysis.elements import to_nodal
from fmo.analysis.mass import Mass, element_weights
from fmo.arrays import Floats
from fmo.linalg.krylov import column_products
from fmo.methods.splitting.limited.elements import Elements
from fmo.responses.relaxation import Relaxation


class ModalRows(NamedTuple):
    """c_k + masses_k·x ≤ bounds_k, for shapes that are scaled to ω²ψᵀ(M(x) + M₀)ψ = 1."""

    shapes: Floats  # ψ, nodal
    loads: Floats  # p
    masses: Floats  # (shapes, size): ω²ψᵀM_iψ
    bounds: Floats


class Inertia:
    def __init__(self, elements: Elements, relaxation: Relaxation) -> None:
        self._elements, problem, cases = elements, elements.problem, relaxation.cases
        self.forces = to_nodal(problem.loads[cases])  # the fixed ones
        self.eigenvalue = relaxation.convex.eigenvalue
        self.mass = Mass(problem) if self.eigenvalue else None
        weights = (element_weights(problem, case) for case in cases)
        self._weights = {column: G for column, G in enumerate(weights) if G is not None}

    @property
    def has_weight(self) -> bool:
        return bool(self._weights)

    def weights(self, densities: Floats) -> Floats:
        """Σ x_i·g_i, for each case."""
        forces = np.zeros(self.forces.shape)
        for column, G in self._weights.items():
            forces[:, column] = densities[: G.shape[0]] @ G
        return forces

    def loads(self, densities: Floats) -> Floats:
        return self.forces + self.weights(densities) if self._weights else self.forces

    def work(self, u: Floats) -> Floats:
        """Σ g_i·u over the cases, for each element."""
        total = np.zeros(self._elements.count)
        for column, G in self._weights.items():
            total += G @ u[:, column]
        return self._elements.padded(total)

    def vibration(self, densities: Floats, modes: Floats) -> tuple[Floats, Floats, Floats]:
        """ω² times: (M(x) + M₀)φ, and each mode's φᵀM_iφ (modes, size) and φᵀM₀φ."""
        if self.mass is None or not modes.size:
            return modes, np.zeros((0, self._elements.size)), np.zeros(0)
        loads, energies = self.mass.times_and_energies(densities, modes)
        attached = column_products(modes, self.mass.attached(modes))
        return (
            self.eigenvalue * loads,
            self.eigenvalue * self._elements.padded(energies),
            self.eigenvalue * attached,
        )

    def modal_rows(self, densities: Floats, shapes: Floats) -> ModalRows:
        loads, masses, attached = self.vibration(densities, shapes)
        inertias = column_products(shapes, loads)
        roots = np.sqrt(inertias)
        return ModalRows(
            shapes / roots, loads / roots, masses / inertias[:, None], 2 - attached / inertias
        )
