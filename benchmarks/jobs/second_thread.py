"""What a second thread gains in each pass of the splitting method, and in work that shares nothing.

One thread and two take turns, so that a drift of the machine favours neither.
"""

from collections.abc import Callable
from functools import partial
from statistics import median
from typing import Any

import numpy as np

from benchmarks.jobs.mid_run import mid_run
from benchmarks.jobs.timing import timed
from fmo.methods.splitting.kernels import Affine
from fmo.runtime.threads import run_together, thread_count, use_threads

_TURNS, _REPEATS = 5, 20
_ORDER, _LENGTH = 1000, 30_000_000


def measure(problem: str) -> dict[str, Any]:
    iterate = mid_run(problem)
    scaled, z, shares, u = iterate.scaled, iterate.z, iterate.shares, iterate.u
    nothing, force = Affine(0.0, 0.0, iterate.M), scaled.loads.copy()
    unmoved = partial(scaled.advance, z, shares, nothing, nothing, u, iterate.weights, 1e-3)
    matrices, vectors = np.ones((2, _ORDER, _ORDER)), np.ones((2, _LENGTH))
    works: dict[str, Callable[[], object]] = {
        "local step": unmoved,
        "forces": partial(scaled.imbalance, z, shares, nothing, force),
        "global step": partial(iterate.stiffness.improve, u.copy(), scaled.loads, 1),
        "two dgemm": partial(_both, [partial(np.matmul, A, A) for A in matrices]),
        "two `a += 1`": partial(_both, [partial(np.add, a, 1, out=a) for a in vectors]),
    }
    return {"works": {name: _on_one_and_two(work) for name, work in works.items()}}


def _both(tasks: list[Any]) -> None:
    for together in [tasks] if thread_count() > 1 else [[task] for task in tasks]:
        run_together(together)


def _on_one_and_two(work: Callable[[], object]) -> list[float]:
    seconds: dict[int, list[float]] = {1: [], 2: []}
    for _ in range(_TURNS):
        for threads, times in seconds.items():
            with use_threads(threads):
                work()
                times += [timed(work)[0] for _ in range(_REPEATS)]
    return [median(times) for times in seconds.values()]
