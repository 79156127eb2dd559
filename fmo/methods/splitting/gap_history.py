"""How fast the gap falls: when to measure it next, how long is left, and whether it has stalled."""

import math

from fmo.runtime.state import State

_MARGIN = 0.02  # of the run so far
_EXPONENTS = 1.0, 3.0  # the gap falls like iteration^−exponent
# A run has stalled if its gap has not lost a tenth in this many iterations and half of the run.
_PATIENCE, _PROGRESS = 400, 0.9
_LEAST_INTERVAL = 5  # iterations, over which a rate is more than noise


class GapHistory:
    def __init__(self, tolerance: float) -> None:
        self._tolerance = tolerance
        self._numbers: list[int] = []  # the iterations that were measured
        self._gaps: list[float] = []
        self._feasible = True
        self.due = 0  # the next iteration to measure

    @property
    def last(self) -> int:
        return self._numbers[-1]

    def record(self, number: int, gap: float, feasible: bool) -> None:
        """The gaps before and after a design is `feasible` are not comparable."""
        if feasible != self._feasible:
            self._numbers, self._gaps, self._feasible = [], [], feasible
        self._numbers.append(number)
        self._gaps.append(gap)

    def plan(self, longest_interval: int) -> None:
        """Measure again a little after the tolerance should have been reached."""
        interval = self.iterations_left(self.last) + _MARGIN * self.last + 1
        self.due = self.last + math.ceil(min(interval, longest_interval))

    def iterations_left(self, number: int) -> float:
        last, gap = self._numbers[-1], self._gaps[-1]
        if not (last and math.isfinite(gap)):
            return math.inf
        if gap <= self._tolerance:
            return 0.0
        exponent = _EXPONENTS[1]
        if earlier := [at for at, other in enumerate(self._numbers) if 0 < other <= 0.7 * last]:
            fall = math.log(max(self._gaps[earlier[-1]] / gap, 1.0))
            observed = fall / math.log(last / self._numbers[earlier[-1]])
            exponent = min(max(observed, _EXPONENTS[0]), _EXPONENTS[1])
        return max(last * (gap / self._tolerance) ** (1 / exponent) - number, 0.0)

    def expects_end(self, number: int) -> bool:
        return bool(self._numbers) and self.iterations_left(number) == 0

    def falls_slowly(self) -> bool:
        """Whether it has lately fallen more slowly than one over the iteration."""
        if len(self._gaps) < 3:
            return False
        (before, last), (earlier, gap) = self._numbers[-2:], self._gaps[-2:]
        return last - before >= _LEAST_INTERVAL and gap * last > earlier * before

    def has_stalled(self) -> bool:
        last = self._numbers[-1]
        since = min(last // 2, last - _PATIENCE)
        earlier = [gap for at, gap in zip(self._numbers, self._gaps, strict=True) if at <= since]
        return bool(earlier) and not min(self._gaps) < _PROGRESS * min(earlier)

    def save(self) -> State:
        measured = {"numbers": list(self._numbers), "gaps": list(self._gaps)}
        return measured | {"feasible": self._feasible, "due": self.due}

    def restore(self, state: State) -> None:
        self._numbers, self._gaps = list(state["numbers"]), list(state["gaps"])
        self._feasible, self.due = state["feasible"], state["due"]
