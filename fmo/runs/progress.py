"""Showing a run's iterates: as a table on a terminal or in a log, or as one line in a notebook."""

import math
import multiprocessing
import sys
import threading
import time
from typing import Any

from fmo.runs.iteration import BoundedIteration, Iteration
from fmo.runtime.console import counted, say

_SECONDS_BETWEEN_UPDATES = 0.25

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


class ProgressLine:
    """It renews itself. It is plain text, so a problem's name cannot turn into markup."""

    def __init__(self, name: str) -> None:
        self._name, self._due = name, 0.0
        self._display: Any = None

    def __call__(self, latest: Iteration) -> None:
        if time.perf_counter() >= self._due:
            self._due = time.perf_counter() + _SECONDS_BETWEEN_UPDATES
            figures = _figures("objective", latest.objective, latest.gap, latest.seconds)
            self._show(f"iteration {latest.iteration}, {figures}")

    def conclude(
        self, status: str, iterations: int, quantity: str, value: float, gap: float, seconds: float
    ) -> None:
        figures = _figures(quantity.replace("_", " "), value, gap, seconds)
        self._show(f"{status} after {counted(iterations, 'iteration')}, {figures}")

    def _show(self, text: str) -> None:
        from IPython.display import DisplayHandle

        content = {"text/plain": f"{self._name}: {text}"}
        if self._display is None:
            self._display = DisplayHandle()
            self._display.display(content, raw=True)
        else:
            self._display.update(content, raw=True)


def in_notebook() -> bool:
    """Whether a cell is running this. Its threads and forked workers have no place to draw in."""
    get_shell = getattr(sys.modules.get("IPython"), "get_ipython", lambda: None)
    return (
        hasattr(get_shell(), "kernel")
        and threading.current_thread() is threading.main_thread()
        and multiprocessing.parent_process() is None
    )


def _figures(quantity: str, value: float, gap: float, seconds: float) -> str:
    known = [f"{quantity} {value:.7g}"] * math.isfinite(value)
    known += [f"gap {gap:.1e}"] * math.isfinite(gap)
    return ", ".join([*known, f"{seconds:.1f} s"])


def _cell(value: float, form: str) -> str:
    return format(value, form) if math.isfinite(value) else "-"
