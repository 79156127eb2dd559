"""The algorithm that a problem gets."""

import math
import warnings
from collections.abc import Mapping
from typing import Any

from fmo.errors import InputError, InputNotice
from fmo.estimates.solve import (
    estimate_bytes,
    factorisation_obstacle,
    factorisation_seconds,
    splitting_seconds,
)
from fmo.problem.problem import Problem
from fmo.problem.size import ProblemSize
from fmo.runs.settings import Settings
from fmo.runtime.console import counted
from fmo.runtime.memory import require_memory

_LONG_SECONDS = 600
_THREAD_EFFICIENCY = 0.7


def settings_for(problem: Problem, given: Mapping[str, Any]) -> Settings:
    """The `given` settings, with the algorithm that suits the problem if they name none.

    Raises InputError if that algorithm does not fit in memory.
    """
    for extension in problem.extensions:
        raise InputError(f"{problem.name}: no algorithm takes {extension}")
    settings, size = Settings.from_mapping(given), ProblemSize.of(problem)
    if "algorithm" not in given and (obstacle := factorisation_obstacle(size)):
        settings = Settings.from_mapping({**given, "algorithm": "splitting"})
        require_memory(estimate_bytes(size, settings.algorithm), problem.name)
        _notice(
            f"{problem.name}: {obstacle}, so the algorithm 'splitting' solves it, "
            f"to a certified gap of {settings.tolerance:g}"
        )
    else:
        require_memory(estimate_bytes(size, settings.algorithm), problem.name)
        if settings.algorithm != "splitting":
            _notice_long_run(problem, size, settings)
    settings.notice_unread(given)
    return settings


def _notice_long_run(problem: Problem, size: ProblemSize, settings: Settings) -> None:
    speed = 1 + _THREAD_EFFICIENCY * (settings.threads - 1)
    seconds = factorisation_seconds(size) / speed
    if seconds > _LONG_SECONDS:
        _notice(
            f"{problem.name}: the factorisations will take about {_duration(seconds)}; "
            "the algorithm 'splitting' (--algorithm splitting) should certify a gap of 0.001 "
            f"within about {_duration(splitting_seconds(size) / speed)}"
        )


def _duration(seconds: float) -> str:
    if seconds >= 5400:
        return f"{seconds / 3600:.1f} hours"
    return counted(math.ceil(seconds / 60), "minute")


def _notice(text: str) -> None:
    warnings.warn(text, InputNotice, stacklevel=4)
