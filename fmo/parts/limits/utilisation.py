"""The utilisation of each limit at each of its points, and the derivatives of their logarithms.

A utilisation is a value over its allowance. For a frequency it is the square of the inverse, so
that every kind falls about as the inverse of the volume.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from fmo.arrays import Booleans, Floats
from fmo.elements.mandel import tensor_to_mandel
from fmo.problem.dof_map import DofMap
from fmo.problem.limits import COMPLIANCE, DEFLECTION, FREQUENCY, VON_MISES, Limit
from fmo.problem.problem import Problem
from fmo.results.fields import at_nodes

MEAN_COMPLIANCE = "mean compliance"  # a kind of limit that only a goal stands for
_TINY = 1e-12
# An excepted place would be thinned to nothing, so it asks for material above this multiple.
_EXCEPTED = 1.25


class StressPoints(NamedTuple):
    """Where a stress limit is read."""

    matrix: csr_array  # their stresses, from those of a `Behaviour`
    places: Floats
    measures: Floats  # the share of the material for which each stands
    excepted: Booleans


class Behaviour(NamedTuple):
    displacements: Floats  # (L, n)
    compliances: Floats  # (L,)
    stresses: Floats  # (L, any, N): E₀Bu of cells, or at a shape's nodes. Empty if none is limited
    eigenvalues: Floats  # the lowest ω²
    points: dict[int, StressPoints]  # by the index of the limit
    presence: Floats  # (nodes,): how much each counts for a deflection


@dataclass
class Slopes:
    """The derivatives of Σ weight · ln(utilisation), by the fields of a `Behaviour`."""

    displacements: Floats
    compliances: Floats
    stresses: Floats
    eigenvalues: Floats

    @classmethod
    def of(cls, found: Behaviour, readings: "list[Reading]", weights: list[Floats]) -> "Slopes":
        slopes = cls(*map(np.zeros_like, found[:4]))
        for reading, own in zip(readings, weights, strict=True):
            reading.add_slopes(slopes, own)
        return slopes


class Reading(NamedTuple):
    """One limit in one load case."""

    utilisations: Floats  # (points,)
    places: Floats  # (points, any)
    measures: Floats
    add_slopes: Callable[[Slopes, Floats], None]  # given each point's weight
    excepted: Booleans | None = None  # only a stress has it, and a multiplier at each point

    def times(self, factors: Floats | float) -> "Reading":
        return self._replace(utilisations=self.utilisations * factors)

    @property
    def peak(self) -> float:
        return float(self.utilisations.max(where=~np.bool_(self.excepted), initial=_TINY))


def readings(problem: Problem, limits: tuple[Limit, ...], found: Behaviour) -> Iterator[Reading]:
    """In the order of a shape's verdicts."""
    for index, limit in enumerate(limits):
        if limit.response == FREQUENCY:
            yield _frequency(limit, found)
        elif limit.response == MEAN_COMPLIANCE:
            yield _compliance(limit, problem.weights, found)
        for case in limit.cases or ():
            if limit.response == VON_MISES:
                yield _stress(limit, case, found.stresses[case], found.points[index])
            elif limit.response == DEFLECTION:
                yield _deflection(problem, limit, case, found)
            else:
                assert limit.response == COMPLIANCE
                yield _compliance(limit, np.eye(problem.load_cases)[case], found)


def _stress(limit: Limit, case: int, stresses: Floats, points: StressPoints) -> Reading:
    own, size = points.matrix @ stresses, stresses.shape[1]
    identity = tensor_to_mandel(np.eye(2 if size == 3 else 3))
    deviators = 1.5 * own - 0.5 * np.outer(own @ identity, identity)
    squares = np.vecdot(deviators, own).clip((_TINY * limit.allowed) ** 2)

    def add_slopes(slopes: Slopes, weights: Floats) -> None:
        slopes.stresses[case] += points.matrix.T @ (deviators * (weights / squares)[:, None])

    utilisations = np.sqrt(squares) / limit.allowed / np.where(points.excepted, _EXCEPTED, 1)
    return Reading(utilisations, points.places, points.measures, add_slopes, points.excepted)


def _deflection(problem: Problem, limit: Limit, case: int, found: Behaviour) -> Reading:
    geometry = problem.geometry
    assert geometry is not None
    selected = np.ones(len(geometry.nodes), bool) if limit.nodes is None else limit.nodes
    present = selected & (found.presence > 0)
    nodes = np.flatnonzero(present if present.any() else selected)
    moves = at_nodes(geometry, found.displacements[[case]])[0, nodes]
    if limit.along is not None:
        moves *= np.eye(geometry.dimension)[limit.along]
    squares = np.vecdot(moves, moves).clip((_TINY * limit.allowed) ** 2)

    def add_slopes(slopes: Slopes, weights: Floats) -> None:
        own = DofMap(geometry.node_dofs[nodes], problem.free_dofs)
        slopes.displacements[case] += own.scatter((moves * (weights / squares)[:, None])[None])[0]

    measures = found.presence[nodes] + _TINY
    return Reading(np.sqrt(squares) / limit.allowed, geometry.nodes[nodes], measures, add_slopes)


def _compliance(limit: Limit, shares: Floats, found: Behaviour) -> Reading:
    value = max(float(shares @ found.compliances), _TINY * limit.allowed)

    def add_slopes(slopes: Slopes, weights: Floats) -> None:
        slopes.compliances += weights[0] * shares / value

    return Reading(np.array([value / limit.allowed]), np.zeros((1, 1)), np.ones(1), add_slopes)


def _frequency(limit: Limit, found: Behaviour) -> Reading:
    """Each of the lowest modes is a point, so that they may cross."""
    eigenvalues, count = found.eigenvalues, len(found.eigenvalues)

    def add_slopes(slopes: Slopes, weights: Floats) -> None:
        slopes.eigenvalues -= weights / eigenvalues

    utilisations = (2 * math.pi * limit.allowed) ** 2 / eigenvalues
    return Reading(utilisations, np.zeros((count, 1)), np.ones(count), add_slopes)
