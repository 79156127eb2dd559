"""The splitting method's element passes in mid-run, with their operations and traffic."""

from typing import Any
from unittest.mock import patch

import numpy as np

import fmo
from benchmarks.jobs.problems import load
from benchmarks.jobs.timing import timed
from fmo.linalg.simd.lanes import LANES
from fmo.materials.choice import material_of
from fmo.methods.splitting.scaled_problem import ScaledProblem, compile_passes, local_precision

_STEPS = 30


def measure(problem: str) -> dict[str, Any]:
    discrete = load(problem)
    material = material_of(discrete)
    compile_passes(discrete.tensor_size, precision := local_precision(material, 1e-3))
    rotations, advance = [], ScaledProblem.advance

    def counted(scaled: ScaledProblem, *arguments: Any) -> None:
        rotations.append(advance(scaled, *arguments) * LANES / scaled.count)

    with patch.object(ScaledProblem, "advance", counted):
        result = fmo.solve(discrete, algorithm="splitting", max_iterations=_STEPS)
    B, n = ScaledProblem(material, 1e-3, precision).B, discrete.tensor_size
    points, size = B.height // n, np.dtype(precision).itemsize
    entries = np.count_nonzero(B.bricks.values) + 72 / 2  # with the sums and differences
    triangle = n * (n + 1) // 2
    # Multiply-adds of B and Bᵀ; Q and zQ, twice; zᵀz; VᵀSV.
    products = 2 * entries + 2 * (n * triangle + points * n * (n + 1)) + points * (triangle + n)
    products += n * (n * n + triangle)
    # z and V are each read twice and written once; s and k; then M, x, the sizes, u and the force.
    traffic = size * (3 * n * (points + n) + 8 * n)
    traffic += 8 * (16 + 6 * discrete.free_dofs / discrete.elements)
    # A rotation turns n rows of V and n − 2 of S, and takes 14 operations for its angle.
    turning = (12 * (n - 1) + 14) * np.mean(rotations)
    return {
        "seconds": result.phase_seconds["elements"] / result.iterations,
        "flops": (2 * products + turning) * discrete.elements,
        "bytes": traffic * discrete.elements,
        "number_bytes": size,
        "peer": "NumPy's `eigh` alone",
        "peer_seconds": timed(np.linalg.eigh, result.E.astype(precision))[0],
    }
