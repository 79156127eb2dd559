"""Cutting the field into a sound part, and improving that by moving cells on its surface."""

from typing import NamedTuple

import numpy as np

from fmo.arrays import Booleans, Floats
from fmo.parts.elasticity import Reanalysis
from fmo.parts.search.margins import most_compliance, most_volume, reweighted
from fmo.parts.search.repair import Repair
from fmo.responses.objective import Objective
from fmo.runtime.state import State

_VOID = 1e-7  # of the stiffness
_CUT_STEPS, _EXCHANGE_STEPS = 20, 8  # of multigrid
_BISECTIONS, _MOST_TRIMS = 7, 6
_FIRST_SHARE, _LARGEST_SHARE = 0.01, 0.03  # of the part's volume, moved in one round
_MOST_TRIMMING_STEPS = 20  # each with an analysis
_SPARE = 2e-4  # of the volume, which trimming aims to leave unused
_NOISE = 0.1  # blurs the ranking, so that a move which has failed is not tried for ever


class Candidate(NamedTuple):
    solid: Booleans
    volume: float
    compliances: Floats  # (L,)
    energies: Floats  # (m, L)
    u: Floats


class Exchange:
    """`best` is always repaired, and within the volume."""

    def __init__(self, goal: Objective, repair: Repair, reanalysis: Reanalysis) -> None:
        self._goal, self._repair, self._reanalysis = goal, repair, reanalysis
        self._cells = repair.cells
        self.best: Candidate | None = None
        self.rounds, self._share, self._weights = 0, _FIRST_SHARE, goal.problem.weights
        self.failures = 0  # rounds since the last improvement
        self._field = np.zeros(self._cells.count)
        self._penalties = np.ones(self._cells.count)  # above 1 where a move has failed

    def cut(self, field: Floats, fraction: float, weights: Floats) -> float:
        """Offer the parts that this field suggests. Returns the best untrimmed compliance."""
        goal, repair, volumes = self._goal, self._repair, self._cells.volumes
        volume = min(fraction * volumes.sum(), most_volume(goal))
        self._field, self._weights, untrimmed = field, weights, np.inf
        starts = [_top(np.where(repair.kept, 2, field), volumes, volume)]
        if not np.array_equal(opened := repair.rule.opened(starts[0]), starts[0]):
            starts.append(opened)  # what is too thin may be thickened, or left out
        for start in starts:
            part = self._analysed(repair.repaired(start, field), _CUT_STEPS)
            untrimmed = min(untrimmed, goal.compliance(part.compliances))
            if not self._offer_trimmed(part) and start is starts[-1]:
                self._cut_higher(volume)
        growth = 0.01
        while goal.limits_compliance and volume < most_volume(goal) and not self._is_stiff_enough():
            volume, growth = volume * (1 + growth), 1.5 * growth
            solid = repair.repaired(_top(field, volumes, volume), field)
            self._offer(self._analysed(solid, _CUT_STEPS))
        return most_compliance(goal) or untrimmed

    def step(self) -> None:
        """Add void cells that would bear much, take off solid ones that bear little, and judge."""
        best, cells, repair = self.best, self._cells, self._repair
        assert best is not None
        noise = np.exp(_NOISE * np.random.default_rng(self.rounds).standard_normal(cells.count))
        worth = self._worth(best)
        most = self._volume_to_try(best, worth)
        worth *= noise * np.where(best.solid, self._penalties, 1 / self._penalties)
        moved = max(self._share * best.volume, float(np.median(cells.volumes)))
        outside = cells.beside(best.solid)
        added = _top(np.where(outside, worth, -1), cells.volumes, max(moved, most - best.volume))
        solid = repair.repaired(best.solid | added, self._field, best.solid)
        solid = self._trimmed(solid, worth, most, repair.kept | solid & ~best.solid)
        changed = solid != best.solid
        is_better = changed.any() and cells.volumes @ solid <= most
        is_better = is_better and self._offer(self._analysed(solid, _EXCHANGE_STEPS, best))
        self._penalties **= 0.97
        if not is_better:
            self._penalties[changed] *= 1.2
        self._share = min(moved / best.volume * (1.3 if is_better else 0.7), _LARGEST_SHARE)
        self.rounds, self.failures = self.rounds + 1, 0 if is_better else self.failures + 1

    def save(self) -> State:
        return {
            "best": self.best and self.best._asdict(),
            "numbers": [self.rounds, self.failures, self._share],
            "weights": self._weights,
            "field": self._field,
            "penalties": self._penalties.copy(),
        }

    def restore(self, state: State) -> None:
        self.best = state["best"] and Candidate(**state["best"])
        (self.rounds, self.failures, self._share), self._field = state["numbers"], state["field"]
        self._weights, self._penalties = state["weights"], state["penalties"].copy()

    def _trimmed(self, solid: Booleans, worth: Floats, most: float, staying: Booleans) -> Booleans:
        """Take the least worthy cells off the surface, aiming at the volume `most`."""
        cells, repair = self._cells, self._repair
        for trim in range(_MOST_TRIMS):
            if (excess := float(cells.volumes @ solid) - most) <= 0:
                break
            order = np.where(cells.surface(solid) & ~staying, 1 / (worth + 1e-300), -1)
            removed = _top(order, cells.volumes, excess * 1.5**trim, beyond=True)
            solid = repair.repaired(solid & ~removed, self._field, solid)
            staying = staying | removed & solid
            self._penalties[removed & solid] *= 2
        return solid

    def _offer_trimmed(self, part: Candidate) -> bool:
        """A repair adds material. Take as much off where it does least. False if that fails."""
        most, first = most_volume(self._goal), part.volume
        aim = most * (1 - _SPARE)
        for count in range(_MOST_TRIMMING_STEPS):
            is_stuck = count >= 4 and (first - part.volume) / (first - most) < count / 40
            if part.volume <= most or is_stuck:
                break
            worth, target = self._worth(part) * self._penalties, max(aim, 0.96 * part.volume)
            solid = self._trimmed(part.solid, worth, target, self._repair.kept)
            if not np.array_equal(solid, part.solid):
                part = self._analysed(solid, _EXCHANGE_STEPS)
        self._penalties[:] = 1
        if part.volume <= most:
            self._offer(part)
        return part.volume <= most

    def _cut_higher(self, volume: float) -> None:
        """The last resort: a cut so high that the volume holds even after repair."""
        repair, volumes, field = self._repair, self._cells.volumes, self._field
        found, low, high = repair.repaired(repair.kept, field), 0.0, volume
        for _ in range(_BISECTIONS):
            cut = (low + high) / 2
            solid = repair.repaired(repair.rule.opened(_top(field, volumes, cut)), field)
            if volumes @ solid <= volume:
                found, low = solid, cut
            else:
                high = cut
        if volumes @ found <= volume:
            self._offer(self._analysed(found, _CUT_STEPS))

    def _analysed(self, solid: Booleans, steps: int, near: Candidate | None = None) -> Candidate:
        reanalysis = self._reanalysis
        reanalysis.u = (near or reanalysis).u.copy()
        response = reanalysis.respond(np.where(solid, 1, _VOID), steps)
        return Candidate(solid, float(self._cells.volumes @ solid), *response, reanalysis.u)

    def _offer(self, new: Candidate) -> bool:
        """Keep a part if it is the best."""
        best = self.best
        if best is None or self._rank(new) < self._rank(best):
            self.best = best = new
        self._weights = reweighted(self._goal, self._weights, best.compliances)
        return best is new

    def _rank(self, part: Candidate) -> tuple[float, float]:
        """Of two parts within the most volume, the one of lower rank is better."""
        compliance, most = self._goal.compliance(part.compliances), most_compliance(self._goal)
        return 0.0 if most is None else part.volume if compliance <= most else np.inf, compliance

    def _is_stiff_enough(self) -> bool:
        return self.best is not None and self._rank(self.best)[0] < np.inf

    def _worth(self, part: Candidate) -> Floats:
        """The energy that each cell stores, or would store, over its volume.

        A void cell may be strained without limit, but can only relieve the solid beside it.
        """
        cells, solid = self._cells, part.solid
        worth = part.energies @ self._weights / cells.volumes
        full, void = cells.links_between(solid, ~solid)
        beside = np.bincount(void, worth[full], cells.count)
        return np.where(solid, worth, np.minimum(worth, beside))

    def _volume_to_try(self, part: Candidate, worth: Floats) -> float:
        """For the least weight, give up some of the material that the spare stiffness allows."""
        goal = self._goal
        if (most := most_compliance(goal)) is None:
            return most_volume(goal)
        spare = max(most - goal.compliance(part.compliances), 0)
        saved = spare / np.median(worth[part.solid]) * (self.rounds % 2)
        return part.volume * (1 + 1e-12) - min(saved, 2 * self._share * part.volume)


def _top(values: Floats, volumes: Floats, volume: float, beyond: bool = False) -> Booleans:
    """The cells of the highest values, none negative, up to this volume or just `beyond` it."""
    order = np.flatnonzero(values >= 0)
    order = order[np.argsort(-values[order], kind="stable")]
    rounding = -1e-9 if beyond else 1e-9
    count = np.searchsorted(np.cumsum(volumes[order]), volume * (1 + rounding)) + beyond
    chosen = np.zeros(len(values), dtype=bool)
    chosen[order[:count]] = True
    return chosen
