"""The passes that measure the splitting method's bounds, with their operations and traffic."""

from typing import Any

import numpy as np

from benchmarks.jobs.mid_run import mid_run
from benchmarks.jobs.timing import least_seconds, timed


def measure(problem: str) -> dict[str, Any]:
    """Jacobi's rotations are not counted, and only one step that makes V orthonormal."""
    iterate = mid_run(problem)
    iterate.form_stresses()
    scaled, tau, weights = iterate.scaled, iterate.z, iterate.weights
    n, points = scaled.order, scaled.B.height // scaled.order
    triangle, size = n * (n + 1) // 2, tau.values.itemsize
    turn = n * (n * n + triangle)  # multiply-adds of VᵀSV, and as many of V(3 − VᵀV)
    strains = np.count_nonzero(scaled.B.bricks.values) + 72 / 2
    design = scaled.equivalent_stresses(tau)
    blocks = scaled.blocks(tau, *design)
    lower = scaled.strain_energies, iterate.u, weights, tau, iterate.resolution(weights) / 10
    kernels = {
        "lower bound": {
            "seconds": least_seconds(*lower),
            "flops": 2 * (strains + points * triangle + 2 * turn) * scaled.count,
            "bytes": (size * n * n + 16) * scaled.count + iterate.u.nbytes,
            "peer": "NumPy's `eigvalsh` alone",
            "peer_seconds": timed(np.linalg.eigvalsh, blocks)[0],
        },
        "upper bound": {
            "seconds": least_seconds(scaled.complementary_energies, tau, *design),
            "flops": 2 * (turn + points * n * (n + 1)) * scaled.count,
            "bytes": (size * n * (n + points + 1) + 24) * scaled.count,
            "peer": "NumPy's `cholesky` alone",
            "peer_seconds": timed(np.linalg.cholesky, blocks)[0],
        },
    }
    return {"kernels": kernels}
