"""A whole solve, which may be given up after some seconds."""

from typing import Any

import fmo
from benchmarks.jobs.problems import load
from benchmarks.jobs.timing import fastest
from fmo.runs.iteration import Iteration

KEPT = (
    "status",
    "iterations",
    "compliance",
    "lower_bound",
    "relative_gap",
    "peak_memory_mb",
    "phase_seconds",
)


class _OutOfTime(Exception):
    """A time limit would still pay for a certificate, which is of no use here."""


def measure(
    problem: str, level: int = 1, material: str = "free", patience: int = 0, **settings: Any
) -> dict[str, Any]:
    """With `patience`, a run that is still far from its tolerance after so many seconds ends."""
    discrete = load(problem, material, level)

    def watch(latest: Iteration) -> None:
        if patience and latest.seconds > patience:
            raise _OutOfTime(latest)

    def trial() -> dict[str, Any]:
        try:
            result = fmo.solve(discrete, progress=watch, **settings)
        except _OutOfTime as ending:
            (latest,) = ending.args
            return {"status": "given up", "seconds": latest.seconds, "iterations": latest.iteration}
        kept = {name: getattr(result, name) for name in (*KEPT, "solid_compliance")}
        return {"seconds": result.wall_seconds, **kept}

    return {"elements": discrete.elements, **fastest(trial, budget=8)}
