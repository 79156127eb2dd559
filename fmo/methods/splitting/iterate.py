"""The iteration: Douglas-Rachford splitting (ADMM) in a metric with one number M an element.

The state z = σ + Me holds a stress σ and a strain e. A step has three parts:

    update   z ← z + relaxation·(τ − σ)
    local    σ, e and the densities x that are optimal for z, element by element: Me = zQ
    global   u from BᵀMBu = f − Bᵀ(σ − Me), so that τ = σ + M(Bu − e) balances the loads

At a fixed point τ = σ and Bu = e, which are the conditions of optimality. When M is renewed, σ and
e are kept. z itself is not rewritten then: Me = growth·zQ until the next update.

When τ is asked for, it takes z's place: a second field would be a fifth of a run's memory. The next
update is then z ← τ + MBu, which is the one with a relaxation of 2.
"""

import numpy as np

from fmo.analysis.solvers.interface import LinearSolver
from fmo.arrays import Floats
from fmo.linalg.simd.batches import scalars
from fmo.methods.splitting.density_search import DensitySearch
from fmo.methods.splitting.global_step import extrapolate, global_step, least_steps, more_steps
from fmo.methods.splitting.kernels import Affine, Field
from fmo.methods.splitting.metric import Metric
from fmo.methods.splitting.scaled_problem import ScaledProblem
from fmo.runtime.memory import return_freed_memory
from fmo.runtime.state import State
from fmo.runtime.timing import Phases

_RELAXATION = 1.75  # on average: the step after one of 2 is as much shorter
# Errors of the local step enter the gap in the first order, so they must be a small share of it.
_LOCAL_SHARE, _LEAST_ACCURACY = 0.02, 1e-3
_LEAST_DESIGNED = 1e-8
_FIRST_ACCURACY = 0.01  # of the uniform design's residual
_MAX_SOLVE_STEPS = 3000


class StepError(ArithmeticError):
    """No further step is possible."""


class Iterate:
    """Iteration 0 is the response of a uniform design."""

    def __init__(self, scaled: ScaledProblem, stiffness: LinearSolver, phases: Phases) -> None:
        self.scaled, self.stiffness, self._phases = scaled, stiffness, phases
        self._accuracy, self._relaxation = _LEAST_ACCURACY, _RELAXATION
        self.number = 0
        self.fraction = 1.0  # the volume fraction, and
        self.weights = scaled.material.problem.weights  # the load weights, that the local step uses
        self.metric = Metric(scaled, stiffness.updates_cheaply)
        self.z = scaled.new_field()
        self.shares = scaled.new_spectra()  # the eigenvalues of Q
        self.M, self._growth = scaled.constant(1.0), scaled.constant(1.0)
        self._force = scaled.loads.copy()  # the global step's right side
        self._densities, self._reach = scaled.constant(1.0), 0.0
        self.tau_weights: Floats | None = None  # τ's load weights, while it has z's place
        self._factorize()
        with phases("substitute"):
            self.u, steps, converged = stiffness.solve(
                scaled.loads, _FIRST_ACCURACY, _MAX_SOLVE_STEPS
            )
        if not converged:
            raise StepError("BᵀB is singular")
        self._inner_steps = self._least_steps = least_steps(stiffness, steps)
        self._last_u: Floats | None = None

    def step(self) -> None:
        scaled = self.scaled
        if self.number == 0:
            self.M.fill(uniform := self.metric.factor * self.fraction)
            self.u = self.u / uniform
            self._factorize(is_multiple=True)
        if self.has_stresses:
            self._combine((0.0, 0.0), 1.0)
            self._relaxation = 2 * _RELAXATION - 2
        else:
            self._combine((1.0, self._relaxation - 1), self._relaxation)
            self._relaxation = _RELAXATION
        self.tau_weights = None
        self.number += 1

        search = DensitySearch(
            scaled, self.z.principal, self.M, scaled.least_densities(self.fraction)
        )
        designed = max(1 - scaled.solid_share / self.fraction, _LEAST_DESIGNED)  # of the material
        self._reach = search.to_fraction(self.fraction, designed * self._accuracy, self._reach)
        self._densities = search.densities
        scaled.shrink(self.shares, self.z, self._densities, self.M)

        self._growth.fill(1.0)
        if (M := self.metric.renewed(self.number, self._densities)) is not None:
            self._growth, self.M = M / self.M, M
            self._factorize()
        scaled.imbalance(self.z, self.shares, Affine(1.0, 1.0, self._growth), self._force)
        with self._phases("substitute"):
            self._last_u = extrapolate(self.u, self._last_u, self.number)
            system = self.stiffness, self.u, self._force, self.weights
            self._inner_steps = global_step(
                *system, self._inner_steps, self.number, self._least_steps
            )

    @property
    def has_stresses(self) -> bool:
        """Whether `z` holds τ."""
        return self.tau_weights is not None

    def aim_at(self, gap: float) -> None:
        """Make the local step accurate enough for this gap."""
        self._accuracy = min(_LOCAL_SHARE * max(gap, self.scaled.tolerance), _LEAST_ACCURACY)

    def solve_longer(self) -> None:
        self._least_steps = more_steps(max(self._inner_steps, self._least_steps))

    def resolution(self, weights: Floats) -> float:
        """Of the principal values. A case of little weight may yet be the worst, and must show."""
        return self._accuracy * float(np.sqrt(weights.min() / weights.max()))

    def form_stresses(self) -> None:
        """Turn `z` into τ, which balances the loads as nearly as the global step was solved."""
        if not self.has_stresses:
            self._combine((1.0, 1.0), 1.0)
            self.scaled.refine(self.z, self.weights, self.resolution(self.weights))
            self.tau_weights = self.weights

    def residual(self) -> Floats:
        """f − Bᵀτ, until the next step. It uses up the global step's right side."""
        with self._phases("substitute"):
            self.stiffness.subtract_image(self._force, self.u)
        return self._force

    def imbalance_of(self, tau: Field) -> Floats:
        """f − Bᵀτ by a pass, in the memory of the global step's right side, which is done with."""
        return self.scaled.imbalance(tau, self.shares, Affine(0.0, 0.0, self.M), self._force)

    def solve(self, force: Floats, tolerance: float) -> Floats:
        """(BᵀMB)⁻¹force."""
        with self._phases("substitute"):
            return self.stiffness.solve(force, tolerance, _MAX_SOLVE_STEPS).u

    def make_room(self) -> None:
        """For a proof, which needs τ in double precision. It then stays so."""
        self._last_u = None
        return_freed_memory()
        self.z = self.scaled.in_double_precision(self.z)

    def retire(self) -> None:
        """Free the solver and all else but `z`, to make room for the result."""
        del self.stiffness, self.u, self._last_u, self._force
        del self.shares, self.M, self._growth, self._densities

    def abandon(self) -> None:
        """Leave σ or τ in `z`, and go back to the first metric, which is known to work.

        The stresses may not be finite. No step can follow.
        """
        self.M.fill(1.0)
        self.make_room()
        if not self.has_stresses:
            self.u = np.zeros_like(self.u)
            self._combine((1.0, 0.0), 1.0)
        self.shares.fill(0.0)
        self.tau_weights = None
        self._factorize()

    def lagrangian(self) -> float:
        """σ·e + 2u·(f − Bᵀσ): the optimum at this fraction and these weights, to second order."""
        assert not self.has_stresses
        scaled, k, s = self.scaled, self.shares, self.z.principal
        energies = sum(s[:, [j]] ** 2 * k[:, [j]] * (1 - k[:, [j]]) for j in range(scaled.order))
        imbalance = scaled.imbalance(self.z, k, Affine(1.0, 0.0, self.M))
        work = self.weights @ np.einsum("nl,nl->l", self.u, imbalance)
        return scaled.count * scaled.mean(energies * self._growth / self.M) + 2 * float(work)

    def worth(self, fraction: float) -> float:
        """What the optimum gains by the further material of a nearby `fraction`."""
        return self.scaled.count * (fraction - self.fraction) / self._reach**2

    def save(self) -> State:
        return {
            "number": self.number,
            "fraction": self.fraction,
            "reach": self._reach,
            "accuracy": self._accuracy,
            "relaxation": self._relaxation,
            "inner_steps": self._inner_steps,
            "least_steps": self._least_steps,
            "weights": self.weights,
            "tau_weights": self.tau_weights,
            "metric": self.metric.save(),
            "is_multiple": self._is_multiple,
            "stiffness": self.stiffness.save(),
            "u": self.u,
            "last_u": self._last_u,
            "force": self._force,
            **self._batches(),
        }

    def restore(self, state: State) -> None:
        self.number, self.fraction, self._reach = state["number"], state["fraction"], state["reach"]
        self.weights, self.u, self._force = (state[key].copy() for key in ("weights", "u", "force"))
        self._last_u = None if state["last_u"] is None else state["last_u"].copy()
        self._inner_steps, self.tau_weights = state["inner_steps"], state["tau_weights"]
        self._accuracy, self._relaxation = state["accuracy"], state["relaxation"]
        self._least_steps = state["least_steps"]
        self.metric.restore(state["metric"])
        if state["values"].dtype == np.float64:
            self.z = self.scaled.in_double_precision(self.z)
        for name, batch in self._batches().items():
            batch[:] = state[name]
        self._factorize(state["is_multiple"])
        self.stiffness.restore(state["stiffness"])

    def _batches(self) -> dict[str, Floats]:
        metric = {"M": self.M, "growth": self._growth}
        return {**self.z._asdict(), "shares": self.shares, "densities": self._densities, **metric}

    def _combine(self, removed: tuple[float, float], added: float) -> None:
        """z ← z − (removed₀ + removed₁·growth)·zQ + added·MBu."""
        factors = Affine(*removed, self._growth), Affine(0.0, added, self.M)
        accuracy = self.resolution(self.weights)
        self.scaled.advance(self.z, self.shares, *factors, self.u, self.weights, accuracy)

    def _factorize(self, is_multiple: bool = False) -> None:
        """A multiple of the first M reuses its factor. That rounds otherwise, so it is saved."""
        self._is_multiple = is_multiple
        with self._phases("factorize"):
            scales = scalars(self.M, self.scaled.count)
            take = self.stiffness.rescale if is_multiple else self.stiffness.update
            if not (np.isfinite(scales).all() and take(scales)):
                raise StepError("BᵀMB is not positive definite")
