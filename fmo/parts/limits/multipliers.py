"""The exponential method of multipliers, by which many limits become one function.

The design follows the gradient of ln(volume) + Σ weight · ln r over the utilisations r. A point's
weight is its multiplier times a power of r, and the multiplier grows while r is above 1. So a hot
spot draws material to itself, and takes none from elsewhere. Multipliers pass from mesh to mesh by
position.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from fmo.arrays import Floats, Integers
from fmo.parts.limits.utilisation import Reading
from fmo.runtime.state import State

# The range of a multiplier's logarithm. At 0, a reading that is 1 throughout has the weight 1.
_OF_POINTS, _OF_READINGS = (-1.0, 7.0), (-4.0, 2.0)
# Above this power fewer points have any weight, so each needs more, or a move could overload it.
_MILD = 14
# Once the power has raised a weight's logarithm by so much, a lower power takes over, as no
# estimate holds further. With none, waves in the surface would pay.
_KNEE, _CONVEX = 4.0, 5


class Penalty(NamedTuple):
    """A convex function of the utilisations, with the multipliers held."""

    bases: list[Floats]  # the weights of each reading's points where r is 1
    power: float

    def at(self, readings: Sequence[Reading]) -> tuple[float, list[Floats]]:
        """Its value, and its derivatives by each ln r."""
        total, weights = 0.0, []
        for reading, base in zip(readings, self.bases, strict=True):
            below, beyond = _parted(reading, self.power)
            at_knee, rise = base * np.exp(self.power * below), np.exp(_CONVEX * beyond)
            total += float(at_knee @ (1 / self.power + (rise - 1) / _CONVEX))
            weights.append(at_knee * rise)
        return total, weights


class Multipliers:
    """A stress has one at each point. The points of any other reading share one."""

    def __init__(self, power: float, rate: float) -> None:
        """At the `rate` 1, a multiplier becomes the weight that it had."""
        self.power, self.rate = power, rate
        self._logs: dict[int, tuple[Floats, Floats]] = {}  # of each reading: places, and values
        self._asked: tuple[Floats, ...] = ()
        self._answer: Integers = np.zeros(0, np.int64)

    def penalty(self, readings: Sequence[Reading]) -> Penalty:
        bases, power = [], self.power
        for index, reading in enumerate(readings):
            shares = reading.measures
            if reading.excepted is None:
                shares = shares / (shares @ (reading.utilisations / reading.peak) ** power)
            bases.append(shares * np.exp(self._logs_at(index, _places(reading))))
        return Penalty(bases, power)

    def update(self, readings: Sequence[Reading]) -> None:
        for index, reading in enumerate(readings):
            logs, places = _parted(reading, self.power)[0], _places(reading)
            limits = _OF_POINTS[0] + _rise(self.power), _OF_POINTS[1] + _rise(self.power) / 2
            if reading.excepted is None:
                logs, limits = logs.max(keepdims=True), _OF_READINGS
            own = self._logs_at(index, places) + self.rate * (self.power * logs).clip(-_KNEE)
            self._logs[index] = places, own.clip(*limits)

    def follow(self, nodes: Floats) -> None:
        """The first points of each stress have moved to these places."""
        for index, (places, logs) in self._logs.items():
            if len(places) >= len(nodes):
                self._logs[index] = np.vstack([nodes, places[len(nodes) :]]), logs

    def save(self) -> State:
        return {"logs": [list(each) for each in self._logs.values()]}

    def restore(self, state: State) -> None:
        self._logs = dict(enumerate(map(tuple, state["logs"])))

    def _logs_at(self, index: int, places: Floats) -> Floats:
        if index not in self._logs:
            return np.zeros(len(places))
        known, logs = self._logs[index]
        alike = np.arange(len(places)).clip(max=len(known) - 1)
        found, is_new = logs[alike], (known[alike] != places).any(axis=1)
        if is_new.any():  # on a new mesh, the nearest point may lie just under a hot spot
            found[is_new] = logs[self._nearest(known, places[is_new])].max(axis=1)
        return found

    def _nearest(self, known: Floats, places: Floats) -> Integers:
        """Three for each place. Every load case asks the same, and asks twice."""
        if not (self._asked and all(map(np.array_equal, self._asked, (known, places)))):
            tree = KDTree(known, balanced_tree=False, compact_nodes=False)
            self._answer = tree.query(places, range(1, min(3, len(known)) + 1))[1]
            self._asked = known, places
        return self._answer


def _rise(power: float) -> float:
    return max(math.log(power / _MILD), 0)


def _places(reading: Reading) -> Floats:
    return np.zeros((1, 1)) if reading.excepted is None else reading.places


def _parted(reading: Reading, power: float) -> tuple[Floats, Floats]:
    """ln r up to the knee, and beyond. An excepted point may be singular, so its knee is at 1."""
    logs = np.log(reading.utilisations)
    below = np.minimum(
        logs, np.where(np.bool_(reading.excepted), 0, (_KNEE + _rise(power)) / power)
    )
    return below, logs - below
