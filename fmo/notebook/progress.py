"""A solve's progress in a notebook: one line that renews itself."""

import math
import multiprocessing
import sys
import threading
import time
from typing import Any

from fmo.results.result import Result
from fmo.runs.iteration import Iteration
from fmo.runtime.console import counted

_SECONDS_BETWEEN_UPDATES = 0.25


class ProgressLine:
    """It is plain text, so a problem's name cannot turn into markup."""

    def __init__(self, name: str) -> None:
        self._name, self._due = name, 0.0
        self._display: Any = None

    def __call__(self, latest: Iteration) -> None:
        if time.perf_counter() >= self._due:
            self._due = time.perf_counter() + _SECONDS_BETWEEN_UPDATES
            figures = _figures("objective", latest.objective, latest.gap, latest.seconds)
            self._show(f"iteration {latest.iteration}, {figures}")

    def conclude(self, result: Result) -> None:
        name, value = result.bounded_quantity, getattr(result, result.bounded_quantity)
        figures = _figures(name.replace("_", " "), value, result.relative_gap, result.wall_seconds)
        self._show(f"{result.status} after {counted(result.iterations, 'iteration')}, {figures}")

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
