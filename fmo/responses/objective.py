"""What an algorithm needs to know of an objective: its rows, its repair and its bound."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import ClassVar, Protocol

from fmo.arrays import Floats
from fmo.certificate.certificate import Assessment, Bound
from fmo.certificate.knapsack import Knapsack
from fmo.materials.material import Material
from fmo.problem.problem import Problem


@dataclass(frozen=True)
class Rows:
    """An objective as linear functions of the responses (weight, c_1, …, c_L):

        minimise cost·responses + Σ t   subject to   matrix·responses − levels·t ≤ bounds.

    The weight is in the material's `unit_volume`s.
    """

    cost: Floats  # (1 + L,)
    matrix: Floats  # (J, 1 + L)
    bounds: Floats  # (J,)
    levels: Floats  # (J, 0), or (J, 1) with an epigraph variable t

    def prices(self, multipliers: Floats) -> Floats:
        """What a unit of each response adds to the Lagrangian: α of (30), and the load weights.

        This is λ = −u of (32) and λ = −αu of Remark 4.4 in one form.
        """
        return self.cost + multipliers @ self.matrix


class Scalable(Protocol):
    """A design whose elements can each be scaled to another trace."""

    traces: Floats  # (m,), as they are

    def assess(self, traces: Floats) -> Assessment:
        """The design with these traces."""

    def stored_energies(self, scaled: Assessment) -> Floats:
        """(m,): each element's share of the weighted compliance of what `assess` returned."""


class Objective(ABC):
    name: ClassVar[str]  # among the settings
    may_be_infeasible: ClassVar[bool] = False

    def __init__(self, problem: Problem, material: Material) -> None:
        self.problem, self.material = problem, material

    @classmethod
    def completed(cls, problem: Problem, uniform_compliances: Callable[[float], Floats]) -> Problem:
        """The problem with this objective's defaults, given the compliances of any X = s·I."""
        return problem

    @abstractmethod
    def rows(self) -> Rows: ...

    @abstractmethod
    def value(self, weight: float, case_compliances: Floats) -> float:
        """The quantity that is minimised and bounded."""

    @abstractmethod
    def bound(self, knapsack: Knapsack, u: Floats, load_weights: Floats) -> Bound:
        """What u (L, n) proves. Its knapsack was filled with these `load_weights`."""

    @abstractmethod
    def repair(self, design: Scalable) -> Assessment:
        """Make an iterate feasible, where scaling can do that, and assess it."""

    @abstractmethod
    def violations(self, weight: float, compliance: float) -> list[str]:
        """The constraints of this objective that a design breaks."""

    def use_slack(self, design: Scalable) -> Assessment:
        """`repair`, and then spend what rounding has left of a constraint, where that matters."""
        return self.repair(design)

    def relaxed(self) -> "Objective":
        """This objective with no limit on the compliance, which is then what it minimises."""
        return self

    def compliance(self, case_compliances: Floats) -> float:
        return float(self.problem.weights @ case_compliances)

    def load_weights(self, multipliers: Floats) -> Floats:
        """The weights for the lower bound, given an iterate's prices of the load cases."""
        return self.problem.weights

    def rank(self, design: Assessment) -> tuple[int, float]:
        """Better designs are smaller: the feasible first, then the stiffer."""
        return len(design.violations), design.compliance

    def assess(
        self,
        E: Floats,
        weight: float,
        displacements: Floats,
        case_compliances: Floats,
        faults: Sequence[str] = (),
    ) -> Assessment:
        """`faults` are the material's. Infinite compliances mean loads that are not carried."""
        compliance = self.compliance(case_compliances)
        unloaded = [] if math.isfinite(compliance) else ["the design does not carry the loads"]
        return Assessment(
            E=E,
            displacements=displacements,
            case_compliances=tuple(case_compliances.tolist()),
            compliance=compliance,
            volume_fraction=weight / self.problem.full_weight,
            violations=(*faults, *unloaded, *self.violations(weight, compliance)),
        )
