"""The one rule for repeating a measurement."""

import os
import subprocess
import sys
import time
from collections.abc import Callable
from typing import Any


def fastest(
    trial: Callable[[], dict[str, Any]], budget: float, most: int = 3, least: int = 1
) -> dict[str, Any]:
    """The trial with the least "seconds". Past `least`, none starts once `budget` is spent."""
    trials = [trial() for _ in range(least)]
    while len(trials) < most and sum(done["seconds"] for done in trials) < budget:
        trials.append(trial())
    return {**min(trials, key=lambda done: done["seconds"]), "trials": len(trials)}


def timed(function: Callable[..., Any], *arguments: Any, **options: Any) -> tuple[float, Any]:
    """The wall seconds that a call takes, and what it returns."""
    start = time.perf_counter()
    value = function(*arguments, **options)
    return time.perf_counter() - start, value


def least_seconds(function: Callable[..., Any], *arguments: Any) -> float:
    """Of a short call."""
    return fastest(lambda: {"seconds": timed(function, *arguments)[0]}, 2, 100, 5)["seconds"]


def timed_process(command: list[str], **options: Any) -> dict[str, float]:
    """The exit status, wall seconds and peak memory of a process. The options are `Popen`'s."""
    started = time.perf_counter()
    process = subprocess.Popen(command, **options)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    return {
        "exit": process.returncode,
        "seconds": time.perf_counter() - started,
        "peak_memory_mb": usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10),
    }


def cpu_seconds() -> float:
    """With those of the processes that this one has waited for."""
    return sum(os.times()[:4])
