"""The limits that a problem file states: what each asks of the convex problem, and its value."""

import math
from abc import ABC, abstractmethod
from typing import ClassVar, NamedTuple

import numpy as np

from fmo.arrays import Floats
from fmo.materials.material import ROUNDING, Material
from fmo.problem.dof_map import DofMap
from fmo.problem.limits import (
    COMPLIANCE,
    DEFLECTION,
    EXCEPTED_FACTOR,
    FREQUENCY,
    VON_MISES,
    Limit,
    has_material,
)
from fmo.responses.response import Response


class Performance(NamedTuple):
    """What is known of a design. A case that no limit holds in may have any numbers."""

    density: Floats  # (m,): shares of max_trace
    stresses: Floats  # (L, m): von Mises in the solid material, or its mean stress if larger
    compliances: Floats  # (L,)
    displacements: Floats  # (L, n)
    frequency: float


class Multipliers(NamedTuple):
    """The terms of the lower bound's inequality that depend on the limits, at some design."""

    plastic: Floats  # (L, m): x·∂h/∂ln σ̄
    prices: Floats  # (L,)
    inertia: float  # ω²·Σ φᵀ(M(x) + M₀)φ


class Convex(NamedTuple):
    """What the convex problem allows. Infinite numbers, and an eigenvalue of 0, limit nothing."""

    stresses: list[Floats | float]  # in each case, for each element or for all
    compliances: Floats  # (L,)
    eigenvalue: float  # ω²

    @classmethod
    def unlimited(cls, cases: int) -> "Convex":
        return cls([math.inf] * cases, np.full(cases, math.inf), 0.0)

    def intersected(self, other: "Convex") -> "Convex":
        pairs = zip(self.stresses, other.stresses, strict=True)
        compliances = np.minimum(self.compliances, other.compliances)
        eigenvalue = max(self.eigenvalue, other.eigenvalue)
        return Convex([np.minimum(*pair) for pair in pairs], compliances, eigenvalue)


class Reading(NamedTuple):
    value: float
    case: int | None = None
    at: Floats | None = None


class StatedLimit(Response, ABC):
    is_least: ClassVar[bool] = False  # a larger value is the better one

    def __init__(self, material: Material, limit: Limit) -> None:
        super().__init__(material)
        self.limit, self.cases = limit, list(limit.cases or ())

    @abstractmethod
    def convex(self) -> Convex:
        """What it implies for every part."""

    @abstractmethod
    def reading(self, design: Performance) -> Reading:
        """Its value where it is worst."""

    @abstractmethod
    def rent(self, multipliers: Multipliers, tightest: Convex) -> float:
        """By how much the bound's inequality eases as the logarithm of its allowance grows."""

    def is_met(self, value: float) -> bool:
        ratio = np.divide(value, self.limit.allowed)
        return bool(ratio >= 1 - ROUNDING if self.is_least else ratio <= 1 + ROUNDING)


class VonMises(StatedLimit):
    """That of plastic design: some stress that balances the loads is within it."""

    name = VON_MISES

    def convex(self) -> Convex:
        convex, limit = Convex.unlimited(self.problem.load_cases), self.limit
        factors = 1.0 if limit.cells is None else np.where(limit.cells, 1.0, EXCEPTED_FACTOR)
        for case in self.cases:
            convex.stresses[case] = limit.allowed * factors
        return convex

    def reading(self, design: Performance) -> Reading:
        judged, geometry = self.limit.cells, self.problem.geometry
        assert geometry is not None
        stresses = design.stresses[self.cases] * (1 if judged is None else judged)
        # Nearly empty cells are sized to the limit whether it matters or not.
        stresses *= has_material(design.density) | (stresses > self.limit.allowed)
        case, cell = np.unravel_index(stresses.argmax(), stresses.shape)
        corners = geometry.cells[cell]
        centre = geometry.nodes[corners[corners >= 0]].mean(axis=0)
        return Reading(float(stresses[case, cell]), self.cases[case], centre)

    def rent(self, multipliers: Multipliers, tightest: Convex) -> float:
        own = self.convex().stresses
        return sum(
            float(np.sum(multipliers.plastic[case] * (own[case] <= tightest.stresses[case])))
            for case in self.cases
        )


class CaseCompliance(StatedLimit):
    name = COMPLIANCE

    def convex(self) -> Convex:
        convex = Convex.unlimited(self.problem.load_cases)
        convex.compliances[self.cases] = self.limit.allowed
        return convex

    def reading(self, design: Performance) -> Reading:
        case = max(self.cases, key=design.compliances.__getitem__)
        return Reading(float(design.compliances[case]), case)

    def rent(self, multipliers: Multipliers, tightest: Convex) -> float:
        own = self.convex().compliances
        holds = np.isfinite(own) & (own <= tightest.compliances)
        return float(multipliers.prices[holds] @ own[holds])


class Deflection(CaseCompliance):
    """It is not convex. Where it covers a case's loads, it limits their work."""

    name = DEFLECTION

    def convex(self) -> Convex:
        assert self.limit.works is not None
        convex = Convex.unlimited(self.problem.load_cases)
        convex.compliances[self.cases] = self.limit.works[self.cases]
        return convex

    def reading(self, design: Performance) -> Reading:
        """Among the nodes of cells that have material. If it selects none, among all of its own."""
        geometry, limit = self.problem.geometry, self.limit
        assert geometry is not None
        selected = np.ones(len(geometry.nodes), bool) if limit.nodes is None else limit.nodes
        present = np.zeros(len(selected) + 1, bool)
        present[geometry.element_nodes[has_material(design.density)]] = True
        judged = selected & present[:-1]
        nodes = np.flatnonzero(judged if judged.any() else selected)
        at_nodes = DofMap(geometry.node_dofs, self.problem.free_dofs)
        moves = at_nodes.gather(design.displacements[self.cases], nodes)
        sizes = np.linalg.norm(moves if limit.along is None else moves[..., [limit.along]], axis=2)
        case, node = np.unravel_index(sizes.argmax(), sizes.shape)
        return Reading(float(sizes[case, node]), self.cases[case], geometry.nodes[nodes[node]])


class Frequency(StatedLimit):
    """K(x) ⪰ ω²(M(x) + M₀)."""

    name, is_least = FREQUENCY, True

    def convex(self) -> Convex:
        eigenvalue = (2 * math.pi * self.limit.allowed) ** 2
        return Convex.unlimited(self.problem.load_cases)._replace(eigenvalue=eigenvalue)

    def reading(self, design: Performance) -> Reading:
        return Reading(design.frequency)

    def rent(self, multipliers: Multipliers, tightest: Convex) -> float:
        return 2 * multipliers.inertia * (self.convex().eigenvalue >= tightest.eigenvalue)


STATED_LIMITS = {kind.name: kind for kind in (VonMises, Deflection, CaseCompliance, Frequency)}
