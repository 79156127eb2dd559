"""What an algorithm needs to know of a quantity that is minimised or limited."""

from abc import ABC, abstractmethod
from typing import ClassVar, Protocol

from fmo.arrays import Floats
from fmo.certificate.certificate import Assessment
from fmo.certificate.knapsack import Knapsack
from fmo.materials.material import Material


class Scalable(Protocol):
    """A design whose elements can each be scaled to another trace."""

    traces: Floats  # (m,), as they are

    def assess(self, traces: Floats) -> Assessment:
        """The design with these traces."""

    def stored_energies(self, scaled: Assessment) -> Floats:
        """(m,): each element's share of the weighted compliance of what `assess` returned."""


class Response:
    """A quantity of a design."""

    name: ClassVar[str]  # in a problem's goal and limits

    def __init__(self, material: Material) -> None:
        self.material, self.problem = material, material.problem


class LinearResponse(Response, ABC):
    """The largest of some linear functions of (weight, c_1, …, c_L). It can be a goal too."""

    quantity: ClassVar[str]  # the figure of a result that holds its value
    violation: ClassVar[str]  # what is wrong with a design that exceeds its limit

    @abstractmethod
    def rows(self) -> Floats:
        """(J, 1 + L): the linear functions, with the weight in the material's `unit_volume`s."""

    def in_rows(self, value: float) -> float:
        """A value in the unit of the `rows`."""
        return value

    def reported(self, value: float) -> float:
        """A value as its `quantity`."""
        return value

    @abstractmethod
    def value(self, weight: float, case_compliances: Floats) -> float: ...

    @abstractmethod
    def least(self, knapsack: Knapsack, other: float) -> float:
        """As the goal: the bound on its `quantity` where the limited one is at most `other`."""

    @abstractmethod
    def repair(self, design: Scalable, allowed: float) -> Assessment:
        """As a limit: make an iterate meet it, where scaling can do that, and assess it."""

    def use_slack(self, design: Scalable, repaired: Assessment, allowed: float) -> Assessment:
        """As a limit: spend what rounding has left of it, where that matters."""
        return repaired
