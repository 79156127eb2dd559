"""The live table of iterations: plain ASCII lines, the same on a terminal and in a log."""

import math

from fmo.runs.iteration import BoundedIteration, Iteration
from fmo.runtime.console import say

# heading, field of Iteration, width, format
_NEWTON_COLUMNS = (
    ("iter", "iteration", 4, "d"),
    ("objective", "objective", 14, ".7e"),
    ("gap", "gap", 9, ".2e"),
    ("optimality", "optimality_error", 10, ".2e"),
    ("feasibility", "feasibility_error", 11, ".2e"),
    ("step p", "primal_step", 6, ".3f"),
    ("step d", "dual_step", 6, ".3f"),
    ("seconds", "seconds", 8, ".2f"),
)
_BOUNDED_COLUMNS = (
    ("iter", "iteration", 4, "d"),
    ("objective", "objective", 14, ".7e"),
    ("lower bound", "lower_bound", 14, ".7e"),
    ("certified gap", "gap", 13, ".2e"),
    ("seconds", "seconds", 8, ".2f"),
    ("seconds left", "seconds_left", 12, ".0f"),
)


class IterationTable:
    """Prints a row for each iterate, and a heading above the first. Pass it as `progress=`.

    The splitting method gets a row each time that it measures its bounds.
    """

    def __init__(self) -> None:
        self._has_heading = False

    def __call__(self, iteration: Iteration) -> None:
        columns: tuple[tuple[str, str, int, str], ...] = _NEWTON_COLUMNS
        if isinstance(iteration, BoundedIteration):
            if not iteration.measured:
                return
            columns = _BOUNDED_COLUMNS
        if not self._has_heading:
            say(" ".join(heading.rjust(width) for heading, _, width, _ in columns))
            self._has_heading = True
        cells = [(_cell(getattr(iteration, name), form), width) for _, name, width, form in columns]
        say(" ".join(text.rjust(width) for text, width in cells))


def _cell(value: float, form: str) -> str:
    return format(value, form) if math.isfinite(value) else "-"
