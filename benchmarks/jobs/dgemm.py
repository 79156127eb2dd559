"""The rate of the matrix product in the BLAS that the factorisation calls."""

from typing import Any

import numpy as np
from scipy.linalg.blas import dgemm

from benchmarks.jobs.timing import fastest, timed

_SIZE = 2000


def measure() -> dict[str, Any]:
    A, C = (np.ones((_SIZE, _SIZE), order="F") for _ in range(2))
    best = fastest(lambda: {"seconds": timed(dgemm, 1.0, A, A, c=C, overwrite_c=True)[0]}, 5, 5)
    return {"rate": 2 * _SIZE**3 / best["seconds"]}
