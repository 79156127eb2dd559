"""Certifies an interior point run's iterates as it goes."""

import math
from collections.abc import Callable

import numpy as np

from fmo.analysis.structure import case_products
from fmo.arrays import Floats
from fmo.certificate.certificate import Bound
from fmo.certificate.records import Records
from fmo.linalg.simd.batches import from_batch
from fmo.methods.interior.assessor import Assessor
from fmo.methods.interior.sand import Sand
from fmo.runs.iteration import Iteration
from fmo.runs.status import Status
from fmo.runtime.state import State

# The certified gap can be smaller than the iterate's own, as the knapsack finds better multipliers.
_WORTH_A_BOUND = 30
# Below this share of the tolerance, only rounding keeps an iterate from being certified.
_CONVERGED = 1e-3
# Values of `_constraint_cost` that call for a look at feasibility, and that show divergence.
_SUSPECT, _DIVERGENT = 2, 1e9

_Candidate = tuple[Floats, Floats, Floats]  # the batch X, u and the load cases' prices


class Certifier:
    """The loop's `Judge` for an FMO program. It offers designs and bounds to `records`."""

    def __init__(
        self,
        program: Sand,
        records: Records,
        tolerance: float,
        listen: Callable[[Iteration], Status | None],
    ) -> None:
        self._program, self._records, self._tolerance = program, records, tolerance
        self._assessor = Assessor(program.objective, program.structure, program.solver)
        self._listen = listen
        self._gap = self._least_gap = math.inf
        self._least_gap_iterate: _Candidate | None = None
        self._divergent = _DIVERGENT * max(self._constraint_cost(program.rows.bounds[0]), 1)

    def watch(self, latest: Iteration) -> Status | None:
        self._gap = latest.gap
        if latest.gap < self._least_gap:
            self._least_gap, self._least_gap_iterate = latest.gap, self._candidate()
        status = self._listen(latest)
        return self._check_reachable() or status

    def certified(self) -> bool:
        """Pay for a certificate only when estimates say that it will pass."""
        tolerance = self._tolerance
        if self._gap > _WORTH_A_BOUND * tolerance:
            return False
        bound = self._offer_bound()
        if bound.proves_infeasible:
            return False
        if self._gap < _CONVERGED * tolerance:
            assess = self._assessor.assess_without_slack
        elif bound.lower_bound >= (1 - tolerance) * self._estimate():
            assess = self._assessor.assess_repaired
        else:
            return False
        self._records.offer_design(assess(self._program.point.material.primal()))
        return self._records.certificate().relative_gap <= tolerance

    def conclude(self, solved: bool) -> None:
        """Offer the last iterate and, after a failure, the one that had the least gap."""
        if solved and self._records.design is not None:
            return
        last = self._candidate()
        candidates = [last] if all(np.isfinite(array).all() for array in last) else []
        worth_more = not candidates or (not solved and self._least_gap < self._gap)
        if worth_more and self._least_gap_iterate is not None:
            candidates.append(self._least_gap_iterate)
        for batch, u, load_prices in candidates:
            X = from_batch(batch, self._program.point.material.count)
            self._records.offer_bound(self._assessor.prove_bound(u, load_prices))
            self._records.offer_design(self._assessor.assess_repaired(X))

    def save(self) -> State:
        return {"least_gap": self._least_gap, "least_gap_iterate": self._least_gap_iterate}

    def restore(self, state: State) -> None:
        self._least_gap, self._least_gap_iterate = state["least_gap"], state["least_gap_iterate"]

    def _candidate(self) -> _Candidate:
        point = self._program.point
        prices = self._program.rows.prices(point.budgets.multipliers())
        return point.material.primal_batch(), point.u.copy(), prices[1:]

    def _constraint_cost(self, compliance: float) -> float:
        """The first row's multiplier times a compliance, over the heaviest design's weight.

        It diverges if that row bounds the compliance and cannot be met.
        """
        objective = self._program.objective
        multiplier = self._program.point.budgets.multipliers()[0]
        heaviest = objective.problem.full_weight / objective.material.unit_volume
        return float(multiplier * compliance / heaviest)

    def _check_reachable(self) -> Status | None:
        program = self._program
        if not program.objective.limits_compliance:
            return None
        cost = self._constraint_cost(program.objective.compliance(program.responses[1:]))
        if cost > _SUSPECT and self._offer_bound().proves_infeasible:
            return Status.INFEASIBLE
        return Status.STALLED if cost > self._divergent else None

    def _offer_bound(self) -> Bound:
        program = self._program
        bound = self._assessor.prove_bound(program.point.u, program.prices[1:])
        return self._records.offer_bound(bound)

    def _estimate(self) -> float:
        """Of the bounded quantity. 2f·u − uᵀAu is below the compliance by a second-order term."""
        program = self._program
        compliances = program.responses[1:] + case_products(program.imbalance, program.point.u)
        weight = program.responses[0] * program.objective.material.unit_volume
        return program.objective.value(weight, compliances)
