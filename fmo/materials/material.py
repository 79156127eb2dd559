"""What an algorithm needs to know of a material.

Each designed element has a block X_i from the set {X ⪰ 0, least_i ≤ tr X ≤ most_i}, and
tr X_i = tr E_i. Materials differ in the block's order and in the strains on which it acts, so one
set of kernels serves them all.
"""

from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np

from fmo.analysis.structure import split_elements
from fmo.arrays import Floats, Integers
from fmo.elements.mandel import traces
from fmo.problem.problem import Problem

ROUNDING = 1e-12  # by how much, relatively, a feasible design may break a bound


class Material(ABC):
    def __init__(self, problem: Problem, order: int) -> None:
        self.problem = problem
        self.order = order  # of a block
        designed, self.solid = split_elements(problem)
        self.least = problem.least_traces  # (m,); in a solid element it equals `most`
        self.most = np.broadcast_to(float(problem.max_trace), problem.elements)
        # The designed elements' mean volume. In this unit a uniform mesh has the paper's weights.
        self.unit_volume = float(problem.volumes[designed].mean())
        solid_weight = float(problem.volumes[self.solid] @ self.most[self.solid])
        self.solid_weight = solid_weight / self.unit_volume

    @cached_property
    def designed(self) -> Integers:
        return split_elements(self.problem)[0]

    @abstractmethod
    def strain_operator(self, B: Floats) -> Floats:
        """(m or 1, points, order, k): the strains on which the blocks act."""

    @abstractmethod
    def blocks(self, E: Floats) -> Floats:
        """The blocks (count, order, order) of tensors (count, N, N) of this material."""

    @abstractmethod
    def _tensors(self, X: Floats) -> Floats:
        """The inverse of `blocks`."""

    def uniform(self, stiffness: float) -> Floats:
        """X_i = stiffness·I in every designed element, as a read-only view."""
        shape = (len(self.designed), self.order, self.order)
        return np.broadcast_to(stiffness * np.eye(self.order), shape)

    def tensors(self, X: Floats) -> Floats:
        """The whole design E (m, N, N), from the designed elements' blocks."""
        if not len(self.solid):
            return self._tensors(X)
        E = np.empty((self.problem.elements, *self.problem.base_tensor.shape))
        E[self.designed], E[self.solid] = self._tensors(X), self.problem.base_tensor
        return E

    def traces(self, X: Floats) -> Floats:
        """(m,): every element's trace, from the designed elements' blocks."""
        whole = self.most.copy()
        whole[self.designed] = traces(X)
        return whole

    def with_traces(self, X: Floats, wanted: Floats) -> Floats:
        """Each block, scaled to its entry of `wanted` (m,)."""
        return X * (wanted[self.designed] / traces(X))[:, None, None]

    def faults(self, X: Floats) -> list[str]:
        """Why these blocks are not of this material. They are semidefinite by construction."""
        trace = self.traces(X)
        requirements = {
            "has a trace above max_trace": trace <= self.most * (1 + ROUNDING),
            "has a trace below min_trace": trace >= self.least * (1 - ROUNDING),
        }
        return [
            f"E of element {met.argmin()} {fault}"
            for fault, met in requirements.items()
            if not met.all()
        ]
