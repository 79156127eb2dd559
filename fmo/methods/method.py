"""What `solve` needs from an algorithm."""

from collections.abc import Callable
from typing import Protocol

from fmo.certificate.certificate import Certificate
from fmo.problem.problem import Problem
from fmo.runs.iteration import Iteration
from fmo.runs.settings import Settings
from fmo.runs.status import Status
from fmo.runtime.state import State
from fmo.runtime.timing import Phases


class Method(Protocol):
    """One run."""

    problem: Problem  # with the objective's defaults filled in
    history: list[Iteration]
    phases: Phases
    started: float  # a `time.perf_counter()`

    def __init__(
        self, problem: Problem, settings: Settings, listen: Callable[[Iteration], bool]
    ) -> None:
        """`listen` is given each iterate, and returns true to interrupt."""

    def run(self) -> tuple[Status, Certificate]:
        """The status, and the best design and bound."""

    def solid_compliance(self) -> float | None:
        """The objective's compliance with E₀ everywhere, if there is a base material."""

    def save(self) -> State:
        """The run's whole state. Call it from `listen`."""

    def restore(self, state: State) -> None:
        """Make a new run of the same problem and settings go on from a saved state."""

    @staticmethod
    def compile_kernels(settings: Settings, problem: Problem | None) -> None:
        """Compile the run's kernels, or load them, so that its time does not include that."""
