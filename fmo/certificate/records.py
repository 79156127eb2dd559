"""The best design and the best bound that a run has met."""

from collections.abc import Callable
from typing import Any

from fmo.certificate.certificate import Assessment, Bound, Certificate
from fmo.runtime.state import State


class Records:
    def __init__(self, rank: Callable[[Assessment], tuple[int, float]]) -> None:
        """Better designs have a smaller `rank`."""
        self._rank = rank
        self.design: Assessment | None = None
        self.bound: Bound | None = None

    def offer_design(self, design: Assessment) -> None:
        if self.design is None or self._rank(design) < self._rank(self.design):
            self.design = design

    def offer_bound(self, bound: Bound) -> Bound:
        """Returns the best bound so far."""
        both = [bound] if self.bound is None else [self.bound, bound]
        self.bound = max(both, key=lambda one: (one.proves_infeasible, one.lower_bound))
        return self.bound

    def certificate(self) -> Certificate:
        assert self.design is not None and self.bound is not None
        return Certificate.of(self.design, self.bound)

    def save(self) -> State:
        return {
            "design": self.design and vars(self.design),
            "bound": self.bound and vars(self.bound),
        }

    def restore(self, state: State) -> None:
        self.design = state["design"] and Assessment(**_with_tuples(state["design"]))
        self.bound = state["bound"] and Bound(**_with_tuples(state["bound"]))


def _with_tuples(fields: State) -> dict[str, Any]:
    return {name: tuple(item) if isinstance(item, list) else item for name, item in fields.items()}
