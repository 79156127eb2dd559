"""Densities that follow the stresses: x = Σ_j max(reach·s_j − offset, 0), within their bounds.

One number, the reach, decides how much material that takes. Its inverse is the stress at which
material just pays for its weight.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fmo.arrays import Floats
from fmo.methods.splitting.scaled_problem import ScaledProblem

_MAX_TRIALS = 100
_RANGE, _FAR = 1e30, 1e4  # of the reach, to either side of one over the typical stress


class Filled(NamedTuple):
    """Means by volume."""

    fraction: float  # of x
    slope: float  # its derivative by the reach
    energy: float  # of s_1²/x


class DensitySearch:
    def __init__(
        self, scaled: ScaledProblem, principal: Floats, offsets: Floats, least: Floats
    ) -> None:
        self.densities, self.filled = np.empty_like(least), Filled(0.0, 0.0, 0.0)
        self._scaled, self._inputs = scaled, (principal, offsets, least)
        typical = math.sqrt(np.vdot(principal, principal) / scaled.count)
        self._unit = 1 / typical if typical > 0 else 1.0

    def to_fraction(self, fraction: float, slack: float, guess: float = 0.0) -> float:
        """Use this volume fraction, or up to a share `slack` less. Returns the reach."""

        def judge(reach: float, filled: Filled) -> tuple[float, float]:
            excess = filled.fraction - fraction * (1 - slack / 2)
            newton = reach - excess / filled.slope if filled.slope else math.nan
            return excess / fraction, newton

        return self._search(judge, slack, guess, safe_side=0)

    def to_energy(self, energy: float, slack: float) -> float:
        """Bring Σ v·s²/x just under `energy`, or as low as it goes. The offsets must be zero."""

        def judge(reach: float, filled: Filled) -> tuple[float, float]:
            # The elements between their bounds store slope/reach, and the rest a constant.
            spare = energy * (1 - slack / 2) - filled.energy
            allowed = filled.slope / reach + spare
            return spare / energy, filled.slope / allowed if allowed > 0 else math.nan

        return self._search(judge, slack, 0.0, safe_side=1)

    def _search(
        self,
        judge: Callable[[float, Filled], tuple[float, float]],
        slack: float,
        guess: float,
        safe_side: int,
    ) -> float:
        """Newton's method within a bracket. `judge` gives a rising error and the next reach."""
        ends = self._unit / _RANGE, self._unit * _RANGE
        bracket, reach = list(ends), min(max(guess or self._unit, ends[0]), ends[1])
        for _ in range(_MAX_TRIALS):
            error, newton = judge(reach, self._fill(reach))
            if not abs(error) > slack / 2 or reach == ends[int(error < 0)]:
                return reach
            bracket[int(error > 0)] = reach
            low, high = bracket
            if high <= low * (1 + slack):
                break
            reach = newton if low < newton < high else math.sqrt(low * high)
            if not low < newton < high and high == ends[1] and low > _FAR * self._unit:
                reach = high  # even the fullest design may not be enough
        self._fill(bracket[safe_side])
        return bracket[safe_side]

    def _fill(self, reach: float) -> Filled:
        self.filled = Filled(*self._scaled.fill(*self._inputs, reach, self.densities))
        return self.filled
