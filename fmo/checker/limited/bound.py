"""The lower bound that an `Inequality` gives.

A volume gains the most when every element has its least density, and the rest of the material goes
to the largest gain per volume first, as long as that is positive.
"""

import math
from dataclasses import dataclass

import numpy as np

from fmo.arrays import Floats, Integers
from fmo.checker.kinds import Objective
from fmo.checker.limited.allowances import Allowances
from fmo.checker.limited.gains import Inequality
from fmo.problem.problem import Problem

# A solver claims infeasibility only with some of the work to spare. Nearer, it claims a weight.
_UNDECIDED = 1e-5


@dataclass(frozen=True)
class Knapsack:
    """Both ascend, as one element after another is filled."""

    fractions: Floats
    gains: Floats

    def least_fraction(self, need: float) -> float:
        return float(np.interp(need, self.gains, self.fractions))

    def most_gain(self, fraction: float) -> float:
        return float(np.interp(fraction, self.fractions, self.gains))

    def price(self, fraction: float) -> float:
        """The volume fraction that the last unit of gain took."""
        last = min(int(np.searchsorted(self.fractions, fraction)), len(self.gains) - 1)
        if not last:
            return 0.0
        volume, gain = (each[last] - each[last - 1] for each in (self.fractions, self.gains))
        return float(volume / gain)


def knapsack(problem: Problem, gains: Floats, orbits: Integers | None) -> Knapsack:
    """The elements of an orbit have one density, so they may share their gains by volume."""
    volumes, least = problem.volumes, problem.least_traces / problem.max_trace
    if orbits is not None:
        gains = volumes * (np.bincount(orbits, gains) / np.bincount(orbits, volumes))[orbits]
    best_first = np.argsort(-gains / volumes)
    best_first = best_first[gains[best_first] > 0]

    def filled(values: Floats) -> Floats:
        return values @ least + np.append(0, np.cumsum((values * (1 - least))[best_first]))

    fractions, totals = filled(volumes) / volumes.sum(), filled(gains)
    rises = np.append(True, np.diff(totals) > 0)  # of equal totals, the first is the lightest
    return Knapsack(fractions[rises], totals[rises])


def least_value(
    problem: Problem,
    objective: Objective,
    allowed: Allowances,
    found: Inequality,
    filling: Knapsack,
    claims_infeasible: bool,
) -> float:
    """Of the volume fraction or the compliance. It is infinite if no design meets the limits."""
    prices = found.prices
    if not np.isfinite([found.work, found.gains.sum(), prices.sum(), filling.gains[-1]]).all():
        return 0.0
    # Σ μ·c is at most this multiple of the objective's compliance.
    multiple = prices.sum() if objective.is_worst_case else (prices / problem.weights).max()
    if objective.minimised == "compliance":
        unmet = found.work - filling.most_gain(problem.max_weight / problem.full_weight)
        return float(unmet / multiple) if unmet > 0 and multiple > 0 else 0.0
    if problem.stated_limits:
        need = found.work - float(prices[prices > 0] @ allowed.compliances[prices > 0])
    else:
        need = found.work - multiple * (problem.max_compliance or math.inf)
    if need - filling.gains[-1] > (1e-9 if claims_infeasible else _UNDECIDED) * abs(found.work):
        return math.inf
    return filling.least_fraction(need) if need == need else 0.0
