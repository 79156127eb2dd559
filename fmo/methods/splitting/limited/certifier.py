"""The upper bound: the design that an iterate's stresses ask for, estimated and then proven."""

import math
from typing import NamedTuple

import numpy as np

from fmo.analysis.modes import Modes, lowest_modes
from fmo.analysis.solvers.anisotropic import tensor_solver
from fmo.analysis.solvers.interface import LinearSolver
from fmo.arrays import Floats
from fmo.linalg.krylov import column_products
from fmo.linalg.simd.batches import to_batch
from fmo.methods.splitting.iterate import StepError
from fmo.methods.splitting.limited.balance import balance, carried
from fmo.methods.splitting.limited.inertia import ModalRows
from fmo.methods.splitting.limited.iterate import Iterate
from fmo.methods.splitting.limited.sizing import Sized

_MOST_ROUNDS = 8
_SPARE = 0.2  # of the tolerance, which a design that just missed its frequency spends on it
_TURNS = 2  # of the free material's directions, for a design
_ERROR_FACTOR = 30  # on the estimate of an eigenvalue's error
_EXACT = 1e-12


class Design(NamedTuple):
    sized: Sized
    compliances: Floats  # of each column: Σ τE⁻¹τᵀ
    stresses: Floats  # (columns, size), in the solid material
    value: float  # of the objective
    excess: float  # the largest share by which a limit is exceeded; at most 0 if none is


class Certifier:
    def __init__(self, iterate: Iterate) -> None:
        self._iterate, self._elements = iterate, iterate.elements
        self._tensor_solver: LinearSolver | None = None
        self.imbalance = math.inf  # ‖f − Bᵀτ‖/‖f‖
        self.spare = 0.0  # the share of ω² by which the iterate's modes were too hopeful

    @property
    def _modal(self) -> ModalRows:
        modal = self._iterate.modal
        return modal._replace(bounds=modal.bounds - self.spare)

    def estimate(self) -> Design:
        """τ is not quite balanced yet, and the frequency is judged by the iterate's modes."""
        iterate, cases = self._iterate, self._iterate.cases
        iterate.write_stresses()
        self.spare *= 0.9
        design = self._lightest(iterate.sized, 0.0)
        with iterate.phases("substitute"):
            residual = iterate.force - iterate.solver.times(iterate.w)
        self.imbalance = float(np.linalg.norm(residual) / np.linalg.norm(iterate.force))
        cost = abs(column_products(residual, iterate.u)[:cases]).sum() / iterate.sized.worth
        excess = design.excess
        if len((modal := self._modal).bounds):
            reached = design.compliances[cases:] + modal.masses @ (
                design.sized.densities * self._elements.live
            )
            excess = max(excess, (reached / modal.bounds).max() - 1 - 0.02 * iterate.tolerance)
        return design._replace(value=design.value * (1 + cost), excess=excess)

    def prove(self, design: Design, always_modes: bool = False) -> tuple[Design, Modes | None]:
        """With modes, the iterate's solver is left with the design's stiffness."""
        design, iterate = self._balanced(design), self._iterate
        if not (iterate.inertia.mass and (always_modes or design.excess <= 0)):
            return design, None
        modes = self.modes(design.sized.amounts, min(1e-4 * iterate.tolerance, 1e-7))
        shortfall = (
            1
            - modes.eigenvalues[0]
            * (1 - _ERROR_FACTOR * modes.errors[0])
            / iterate.inertia.eigenvalue
        )
        if 0 < shortfall < iterate.tolerance:
            self.spare += 1.5 * shortfall + _SPARE * iterate.tolerance / max(
                iterate.shares[iterate.cases :].sum(), 1.0
            )
        return design._replace(excess=max(design.excess, shortfall)), modes

    def stiffness(self, amounts: Floats) -> LinearSolver:
        """That of a design with τ's directions. The iterate must then factorise again."""
        iterate, elements = self._iterate, self._elements
        solver, scales = iterate.solver, amounts[0, : elements.count]
        if len(amounts) > 1:
            self._tensor_solver = self._tensor_solver or tensor_solver(elements.problem, solver)
            solver, scales = self._tensor_solver, to_batch(elements.tensors(iterate.tau, amounts))
        with iterate.phases("factorize"):
            if not solver.update(scales):
                raise StepError("the design's stiffness is singular")
        return solver

    def modes(self, amounts: Floats, accuracy: float) -> Modes:
        """From the shapes that bind, and two more."""
        iterate, mass = self._iterate, self._iterate.inertia.mass
        assert mass is not None
        shares, start = iterate.shares[iterate.cases :], iterate.modal.shapes
        start = start[:, shares > 1e-2 * iterate.tolerance] if len(shares) else start
        solver, count = self.stiffness(amounts), start.shape[1] + 2
        with iterate.phases("substitute"):
            densities = amounts.sum(axis=0)
            return lowest_modes(
                solver, mass, densities, count, start=start, accuracy=accuracy, wanted=count - 1
            )

    def _balanced(self, design: Design) -> Design:
        """Balance τ, and add what material that calls for. Its weight must be balanced in turn."""
        iterate, margin = self._iterate, 0.0
        for attempt in range(_MOST_ROUNDS):
            sized = design.sized
            is_balanced = balance(
                iterate, iterate.tau, iterate.inertia.loads(sized.densities), sized.amounts
            )
            design = self._assessed(sized)
            if not is_balanced:
                return design._replace(excess=math.inf)
            if design.excess <= 0 or attempt == _MOST_ROUNDS - 1:
                break
            if iterate.inertia.has_weight or attempt:
                margin = max(3 * margin, 0.01 * iterate.tolerance)
            if (better := self._lightest(sized, margin, grows=attempt > 0)).excess > 0:
                return self._assessed(sized)  # under the directions that τ has now
            design = better
        return design

    def _lightest(self, start: Sized, margin: float, grows: bool = False) -> Design:
        """For τ, with a `margin` to spare. If it `grows`, none has less than at the `start`."""
        iterate, elements, modal = self._iterate, self._elements, self._modal
        (demand, stresses), costs = elements.carrying(iterate.tau), iterate.costs()
        need = (stresses / iterate.allowed).max(axis=0) * (1 + margin + _EXACT)
        need += margin * iterate.fraction * (need > _EXACT)
        least = np.clip(need, start.densities if grows else costs.least, 1.0)
        costs = costs._replace(least=least)
        if orbits := elements.problem.orbits:
            volumes, mean = elements.volumes, elements.mirrored
            least = elements.padded(orbits.largest(least[: elements.count]))
            costs = costs._replace(
                price=volumes * mean(costs.price / volumes), centre=mean(costs.centre), least=least
            )
            start = start._replace(amounts=costs.centre[None])
            modal = modal._replace(
                masses=np.array([volumes * mean(row / volumes) for row in modal.masses]).reshape(
                    modal.masses.shape
                )
            )
        accuracy, sized = 0.005 * iterate.tolerance, start
        for _ in range(1 if len(start.amounts) == 1 else _TURNS):
            elements.orient(iterate.tau, demand, sized.prices[1:], sized.amounts, accuracy)
            sized = iterate.sizing.optimum(
                demand, costs, modal, sized, margin + 2 * accuracy, accuracy
            )[0]
        amounts = sized.amounts
        if orbits:
            amounts = elements.padded(orbits.largest(amounts[0, : elements.count]))[None]
        return self._assessed(sized._replace(amounts=amounts))

    def _assessed(self, sized: Sized) -> Design:
        iterate, relaxation = self._iterate, self._iterate.relaxation
        compliances, stresses = carried(self._elements, iterate.tau, sized.amounts)
        fraction = float(self._elements.shares @ sized.densities)
        rows = relaxation.rows()
        reached = rows.matrix @ np.append(
            fraction * iterate.sizing.full_weight, compliances[: iterate.cases]
        )
        ratios = np.append(
            (reached / rows.bounds)[rows.bounds > 0], (stresses / iterate.allowed).max()
        )
        value = fraction if relaxation.minimises_weight else relaxation.compliance(compliances)
        excess = float(ratios.max() - 1) if np.isfinite(compliances).all() else math.inf
        return Design(sized, compliances, stresses, float(value), excess)
