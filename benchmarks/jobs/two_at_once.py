"""The same solve in two processes at once, which shows what a second core can give at most."""

from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from typing import Any

from benchmarks.jobs import solve


def measure(**arguments: Any) -> dict[str, Any]:
    with ProcessPoolExecutor(2, get_context("spawn")) as pool:
        runs = [pool.submit(solve.measure, **arguments) for _ in range(2)]
    return min((run.result() for run in runs), key=lambda run: run["seconds"])
