"""The interior point method's longest pass over the elements, with its operations and traffic."""

from typing import Any
from unittest.mock import patch

import numpy as np

import fmo
from benchmarks.jobs.timing import timed
from fmo.methods.interior.local_system import LocalSystem


def measure(problem: str, level: int) -> dict[str, Any]:
    discrete, times, assemble = fmo.load_problem(problem, level), [], LocalSystem.assemble

    def clocked(system: LocalSystem, *arguments: Any) -> Any:
        seconds, value = timed(assemble, system, *arguments)
        times.append(seconds)
        return value

    with patch.object(LocalSystem, "assemble", clocked):
        result = fmo.solve(discrete, algorithm="predictor-corrector", max_iterations=4)
    _, points, n, k = discrete.B.shape
    entries, block = n * (n + 1) // 2, k * (k + 1) // 2
    # Multiply-adds of GᵀB, BᵀXB, F with its trace's part, and FFᵀ, for one load case.
    products = points * n * (n * k + block) + 2 * entries * k * (points + 1) + entries * block
    numbers = n * (3 * n + 1 + points) + 5 + block + k / 2
    B = discrete.B[0]
    return {
        "seconds": min(times[-3:]),  # the first ones compile, or touch fresh memory
        "flops": 2 * products * discrete.elements,
        "bytes": 8 * numbers * discrete.elements,
        "peer": "NumPy's BᵀEB alone",
        "peer_seconds": timed(np.einsum, "gak,iab,gbl->ikl", B, result.E, B, optimize=True)[0],
    }
