"""Measures the bounds as a run goes, keeps the best of each, and pays for a proof at the end."""

import math
from dataclasses import replace

import numpy as np
import psutil

from fmo.analysis.elements import from_nodal, to_nodal
from fmo.arrays import Floats
from fmo.certificate.certificate import Assessment, Bound, Certificate
from fmo.certificate.knapsack import Knapsack
from fmo.certificate.records import Records
from fmo.methods.splitting.density_search import DensitySearch
from fmo.methods.splitting.design import Design, into_stresses, tensors_of
from fmo.methods.splitting.equilibration import Equilibration
from fmo.methods.splitting.iterate import Iterate
from fmo.methods.splitting.kernels import Field
from fmo.methods.splitting.scaled_problem import EXACT
from fmo.methods.splitting.steering import Steering
from fmo.runtime.memory import available_bytes, return_freed_memory
from fmo.runtime.state import State

# Until this iteration designs improve steadily, and a large copy of the best is not worth having.
_FIRST_COPY, _SMALL_BYTES = 100, 10_000_000
_USUAL_CORRECTIONS, _MAX_CORRECTIONS = 2, 6
_MAX_SEARCHES = 3
_NOT_BUILT = np.empty(0)  # stands for the arrays that only the last design gets


class Certifier:
    """Its numbers are in the scaled problem's units, and its records in the user's."""

    def __init__(self, iterate: Iterate, steering: Steering) -> None:
        self._iterate, self._scaled, self._steering = iterate, iterate.scaled, steering
        self._objective = steering.objective
        self._equilibration = Equilibration(iterate)
        self._records = Records(steering.objective.rank)
        self._best: State = {}  # the stresses and load weights of the best design
        self._proven: Design | None = None  # of the best stresses, while they are balanced
        self._underestimate = 0.0  # what the last proof added to its estimate of the gap
        self.imbalance = math.inf  # ‖f − Bᵀτ‖/‖f‖
        self.reachable_gap = math.inf  # between the latest design and the stiffest possible

    def measure(self) -> tuple[float, Design]:
        """The iterate's design, after the least weighted compliance at that design's fraction.

        The lower bound is proven. The design's energies are estimates, as τ is not quite balanced.
        """
        iterate, scaled = self._iterate, self._scaled
        self._proven = None
        knapsack = self._offer_bound()
        iterate.form_stresses()
        residual = iterate.residual()
        self.imbalance = float(np.linalg.norm(residual) / np.linalg.norm(scaled.loads))
        # Balancing will add 2r·u, to first order. A large one is not to be trusted as a gain.
        balancing_cost = 2 * np.abs(np.einsum("nl,nl->l", residual, iterate.u))
        design, assessment = self._design(iterate.z, iterate.weights, balancing_cost)
        self._keep(iterate.z, assessment, iterate.weights)
        self.reachable_gap = 1 - knapsack.least_compliance(1) / assessment.compliance
        return knapsack.least_compliance(design.fraction) / scaled.compliance_unit, design

    def best(self) -> Certificate:
        """The best bound, with the numbers of the best design."""
        return self._records.certificate()

    def looks_within_tolerance(self) -> bool:
        """Whether the best design is likely to be proven within the tolerance."""
        return self.best().relative_gap + self._underestimate <= 0.99 * self._scaled.tolerance

    def prove(self) -> bool:
        """Balance the best stresses, and tell whether their design is within the tolerance."""
        scaled, equilibration = self._scaled, self._equilibration
        weights = self._decompose_best()
        estimate, response = self.best().relative_gap, self.best().u
        for corrections in range(_MAX_CORRECTIONS + 1):
            self._proven = None  # two designs at once would be the run's peak of memory
            self._proven, assessment = self._design(self._best_stresses(), weights, 0 * weights)
            equilibration.prepare()
            tau = self._best_stresses()
            left = equilibration.remainder(tau, self._proven, response)
            most = _USUAL_CORRECTIONS if left.is_harmless else _MAX_CORRECTIONS
            if corrections >= most or not 1 < left.excess < math.inf:
                break
            equilibration.correct(tau, left.residual, left.excess, weights)
        self.imbalance = float(np.linalg.norm(left.residual) / np.linalg.norm(scaled.loads))
        if not left.is_harmless:
            assert self._proven is not None
            unknown = np.full(len(weights), math.inf)
            assessment = self._assess(self._proven._replace(energies=unknown))
        self._records.design = None
        self._keep(tau, assessment, weights)
        self._underestimate = min(
            max(self.best().relative_gap - estimate, 0.0), scaled.tolerance / 2
        )
        return self.best().relative_gap <= scaled.tolerance

    def conclude(self) -> Certificate:
        """The best design and bound with their evidence. Nothing can be measured afterwards."""
        if self._proven is None or not self._iterate.has_stresses:
            self.prove()
        design, assessment, bound = self._proven, self._records.design, self._records.bound
        assert design is not None and assessment is not None and bound is not None
        tau = self._best_stresses()
        self._iterate.retire()
        del self._equilibration
        bound, displacements = self._exact(bound, design.fraction)
        return_freed_memory()
        proven = math.isfinite(assessment.compliance)
        whole = replace(
            assessment,
            E=tensors_of(self._scaled, tau, design),
            displacements=displacements,
            stresses=into_stresses(self._scaled, tau) if proven else None,
        )
        return Certificate.of(whole, bound)

    def save(self) -> State:
        current = self._iterate.has_stresses
        return {
            "records": self._records.save(),
            "best": self._best,
            "proven": self._proven._asdict() if current and self._proven else None,
            "underestimate": self._underestimate,
            "imbalance": self.imbalance,
            "reachable_gap": self.reachable_gap,
        }

    def restore(self, state: State) -> None:
        self._records.restore(state["records"])
        proven = state["proven"]
        self._proven = proven and Design(**proven | {"floor": tuple(proven["floor"])})
        self._best = {}
        if best := state["best"]:
            self._best = {"stresses": self._scaled.new_values(), "weights": best["weights"].copy()}
            self._best["stresses"][:] = best["stresses"]
        self._underestimate = state["underestimate"]
        self.imbalance, self.reachable_gap = state["imbalance"], state["reachable_gap"]

    def _offer_bound(self) -> Knapsack:
        iterate, objective, weights = self._iterate, self._objective, self._iterate.weights
        knapsack = self._knapsack(iterate.u, weights, iterate.resolution(weights) / 10)
        u = from_nodal(iterate.u)
        u *= self._scaled.load_unit / objective.problem.max_trace
        self._records.offer_bound(objective.bound(knapsack, u, weights))
        return knapsack

    def _best_stresses(self) -> Field:
        """The copy, or else the latest. Both have the iterate's room for a decomposition."""
        latest = self._iterate.z
        return latest._replace(values=self._best["stresses"]) if self._best else latest

    def _decompose_best(self) -> Floats:
        """Find the directions of the best stresses, and return their load weights."""
        scaled, tau, weights = self._scaled, self._best_stresses(), self._iterate.tau_weights
        if self._best:
            weights = self._best["weights"]
        elif weights is not None:
            return weights
        else:  # the iteration broke down
            weights = self._objective.problem.weights
        scaled.reset(tau.directions)
        if not 0 < np.vdot(tau.values, tau.values) < math.inf:
            tau.values.fill(0.0)
            self._equilibration.correct(tau, scaled.loads, 1e6, weights)
        scaled.decompose(tau, weights, EXACT)
        return weights

    def _design(
        self, tau: Field, weights: Floats, balancing_cost: Floats
    ) -> tuple[Design, Assessment]:
        scaled = self._scaled
        floor, stress = scaled.equivalent_stresses(tau)
        least = scaled.least_densities(self._iterate.fraction)
        search = DensitySearch(scaled, stress, scaled.constant(0.0), least)
        allowance = float(weights @ balancing_cost)
        for _ in range(_MAX_SEARCHES):
            self._steering.choose_densities(search, allowance)
            densities = search.densities
            energies, softest = scaled.complementary_energies(tau, floor, densities)
            fraction = scaled.mean(densities)
            design = Design(floor, densities, fraction, energies + balancing_cost, softest)
            assessment = self._assess(design)
            # The search has the small principal stresses only to half their digits.
            error = weights @ energies - scaled.count * search.filled.energy
            if not (assessment.violations and error > 0.05 * scaled.softest * weights @ energies):
                break
            allowance += 2 * float(error)
        return design, assessment

    def _assess(self, design: Design) -> Assessment:
        weight = design.fraction * self._objective.problem.full_weight
        compliances = design.energies * self._scaled.compliance_unit
        return self._objective.assess(_NOT_BUILT, weight, _NOT_BUILT, compliances)

    def _keep(self, tau: Field, assessment: Assessment, weights: Floats) -> None:
        """With a copy of the best stresses, the best design counts; without, the latest."""
        if not self._best:
            self._records.design = None
        self._records.offer_design(assessment)
        if self._records.design is assessment and (self._best or self._is_worth_a_copy()):
            copy = self._best["stresses"] if self._best else self._scaled.new_values()
            copy[:] = tau.values
            self._best = {"stresses": copy, "weights": weights}

    def _is_worth_a_copy(self) -> bool:
        size = 8 * self._iterate.z.values.size
        if size < _SMALL_BYTES or self._iterate.number < _FIRST_COPY:
            return size < _SMALL_BYTES
        return available_bytes() - psutil.Process().memory_info().rss > 2 * size

    def _knapsack(self, u: Floats, weights: Floats, accuracy: float) -> Knapsack:
        scaled = self._scaled
        scale = scaled.load_unit / self._objective.problem.max_trace  # of u
        energies = scaled.strain_energies(u, weights, self._iterate.z, accuracy) * scale**2
        work = float(weights @ np.einsum("nl,nl->l", scaled.loads, u)) * scaled.compliance_unit
        return Knapsack(scaled.material, energies, work)

    def _exact(self, bound: Bound, fraction: float) -> tuple[Bound, Floats]:
        """All that its u proves, and the multiple of u whose work is the least compliance."""
        problem, weights = self._objective.problem, np.array(bound.load_weights)
        u = to_nodal(bound.u) * (problem.max_trace / self._scaled.load_unit)
        knapsack = self._knapsack(u, weights, EXACT)
        work = weights @ np.einsum("ln,ln->l", problem.loads, bound.u)
        response = bound.u * (knapsack.least_compliance(fraction) / work)
        return self._objective.bound(knapsack, bound.u, weights), response
