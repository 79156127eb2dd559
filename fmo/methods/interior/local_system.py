"""A material's share of the interior point method: each element's equations and their elimination.

`prices` are (α, w_1, …, w_L): the multiplier of the weight, and that of each compliance.
"""

import math
from typing import NamedTuple

import numpy as np

from fmo.analysis.structure import Structure
from fmo.arrays import Floats
from fmo.ipm.cone import Cone, ScalarCone
from fmo.linalg.simd.batches import new_batch, scalars, to_batch
from fmo.materials.material import Material
from fmo.methods.interior import elimination, residuals


class Norms(NamedTuple):
    largest: float
    squared: float

    @classmethod
    def of(cls, residual: Floats) -> "Norms":
        largest = max(residual.max(initial=0.0), -residual.min(initial=0.0))
        return cls(float(largest), float(np.vdot(residual, residual)))


class LocalSystem:
    """The designed elements' variables. Every force that it returns includes that of K₀."""

    def __init__(
        self,
        material: Material,
        structure: Structure,
        blocks: Cone,
        upper: ScalarCone,
        lower: ScalarCone,
    ) -> None:
        """The cones hold X and Z, r̄ and β̄, and r̲ and β̲."""
        self._structure, self._elements = structure, structure.designed
        m, n = self._elements.count, material.order
        self.least, self.most = material.least[material.designed], material.most[material.designed]
        self._solid_weight = material.solid_weight
        columns = self._elements.elements.gauss_points * structure.problem.load_cases
        self._state = residuals.ElementState(
            material=blocks.blocks,
            upper=upper.blocks,
            lower=lower.blocks,
            least=to_batch(self.least),
            most=to_batch(self.most),
            strains=new_batch(m, n, columns),
            t=new_batch(m, n, n),
            trace=new_batch(m, 1, 1),
            dual_residual=new_batch(m, n, n),
            upper_residual=new_batch(m, 1, 1),
            lower_residual=new_batch(m, 1, 1),
        )
        self._traces = scalars(self._state.trace, m)

    def evaluate(self, prices: Floats, u: Floats) -> tuple[Floats, Norms, Norms]:
        """The internal force, and the norms of the residuals of (32) and of the trace bounds."""
        force, norms = self._elements.sweep_forces(residuals.evaluate, u, self._state, prices, u)
        dual, trace = (Norms(math.sqrt(norms[:, i].max()), norms[:, i + 1].sum()) for i in (0, 2))
        return self._structure.add_constant_force(force, u), dual, trace

    def weight(self) -> float:
        """Of the evaluated point, solid elements included."""
        return float((self._elements.volumes * self._traces).sum()) + self._solid_weight

    def trace_violation(self) -> float:
        return float(max((self._traces - self.most).max(), (self.least - self._traces).max()))

    def relative_dual_residual(self) -> float:
        """The largest entry of the residual of (32), measured against Z."""
        roots = np.sqrt(self._state.material.lam)
        return float(abs(self._state.dual_residual / (roots * roots.swapaxes(1, 2))).max())

    def assemble(self, root_weights: Floats, blocks: Floats) -> tuple[Floats, float]:
        """Write the elements' blocks of (42). Returns the weight's column, and its corner entry."""
        border, corners = self._elements.sweep_forces(
            elimination.assemble, self._structure.loads, self._state, root_weights, blocks
        )
        return border / math.sqrt(2), float(corners.sum())

    def respond(
        self, prices: Floats, price_steps: Floats, du: Floats | None, with_residuals: bool
    ) -> tuple[Floats, float]:
        """Store the local steps that follow from Δu (None for zero) and the prices' steps.

        Returns the changes of the internal force and of the weight.
        """
        loads = self._structure.loads
        force, weight_changes = self._elements.sweep_forces(
            elimination.respond,
            loads,
            self._state,
            float(with_residuals),
            prices,
            price_steps,
            loads[:0] if du is None else du,
        )
        if du is not None:
            self._structure.add_constant_force(force, du)
        return force, float(weight_changes.sum())

    def add_curvature(self, prices: Floats, price_steps: Floats, du: Floats) -> Floats:
        """Add the stored step's second-order terms to (32). Returns that of the force, A(ΔX)Δu."""
        arguments = (self._state, prices, price_steps, du)
        return self._elements.sweep_forces(residuals.add_curvature, du, *arguments)[0]
