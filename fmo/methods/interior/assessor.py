"""Turns iterates into evidence by fresh analyses, which use nothing else from the iteration."""

import math
from dataclasses import dataclass

import numpy as np

from fmo.analysis.elements import from_nodal, to_nodal
from fmo.analysis.equilibrium import Equilibrium, solve_equilibrium
from fmo.analysis.solvers.interface import LinearSolver
from fmo.analysis.structure import Structure, case_products
from fmo.arrays import Floats
from fmo.certificate.certificate import Assessment, Bound
from fmo.certificate.knapsack import Knapsack
from fmo.linalg.simd.batches import to_batch
from fmo.responses.objective import Objective


@dataclass(frozen=True, eq=False)
class Assessor:
    """Designs X are the material's blocks (designed elements, order, order)."""

    objective: Objective
    structure: Structure
    solver: LinearSolver

    def assess(self, X: Floats) -> Assessment:
        material = self.objective.material
        u, compliances = self._response(X)
        weight = float(material.problem.volumes @ material.traces(X))
        return self.objective.assess(
            material.tensors(X), weight, from_nodal(u), compliances, material.faults(X)
        )

    def assess_repaired(self, X: Floats) -> Assessment:
        """An iterate is feasible only in the limit, so the objective first scales each block."""
        with self.structure.phases("certificate"):
            return self.objective.repair(_Iterate(self, X))

    def assess_without_slack(self, X: Floats) -> Assessment:
        with self.structure.phases("certificate"):
            return self.objective.use_slack(_Iterate(self, X))

    def prove_bound(self, u: Floats, multipliers: Floats) -> Bound:
        """From nodal displacements, and the prices of the load cases."""
        objective, structure = self.objective, self.structure
        with structure.phases("certificate"):
            weights = objective.cases.load_weights(multipliers)
            work = float(weights @ case_products(structure.loads, u))
            knapsack = Knapsack(objective.material, structure.unit_energies(u, weights), work)
            return objective.bound(knapsack, from_nodal(u), weights)

    def solid_compliance(self) -> float | None:
        """The objective's compliance with E₀ everywhere, if there is a base material."""
        material, problem = self.objective.material, self.structure.problem
        if problem.base_material is None:
            return None
        X = np.repeat(material.blocks(problem.base_tensor[None]), len(material.designed), axis=0)
        with self.structure.phases("certificate"):
            return self.objective.compliance(self._response(X).compliances)

    def _response(self, X: Floats) -> Equilibrium:
        loads = self.structure.loads
        response = solve_equilibrium(self.structure, self.solver, to_batch(X))
        return response or Equilibrium(np.zeros_like(loads), np.full(loads.shape[1], math.inf))


class _Iterate:
    """A `Scalable`."""

    def __init__(self, assessor: Assessor, X: Floats) -> None:
        self._assessor, self._material, self._X = assessor, assessor.objective.material, X
        self.traces = self._material.traces(X)

    def assess(self, traces: Floats) -> Assessment:
        return self._assessor.assess(self._material.with_traces(self._X, traces))

    def stored_energies(self, scaled: Assessment) -> Floats:
        material = self._material
        X = to_batch(material.blocks(scaled.E[material.designed]))
        u = to_nodal(scaled.displacements)
        return self._assessor.structure.stored_energies(u, material.problem.weights, X)
