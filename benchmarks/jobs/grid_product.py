"""The matrix-free product of multigrid on a grid, with its operations and traffic."""

from functools import partial, reduce
from typing import Any

import numpy as np
from scipy.sparse import bsr_array, diags_array, kron

from benchmarks.jobs.problems import load
from benchmarks.jobs.timing import least_seconds
from fmo.analysis.solvers.geometric import find_grid
from fmo.estimates.linear_solvers import coarsenings
from fmo.linalg.multigrid.grid.hierarchy import GridHierarchy

# For each cell: to modes, their matrix, the scale, back to nodes, and x·Kx.
_OPERATIONS = 69 + 69 + 21 + 57 + 6
_BYTES = 4 * (3 + 3 + 3 + 1)  # x, Kx, the mask of unknowns, and the scale


def measure(problem: str) -> dict[str, Any]:
    discrete = load(problem, "isotropic")
    grid = find_grid(discrete, discrete.base_tensor)
    assert grid is not None
    filled = np.ones(grid.cells, bool)
    ratios = coarsenings(grid.cells, tuple(grid.box.sides), filled.size)
    hierarchy = GridHierarchy(grid.box, filled, grid.dofs >= 0, ratios)
    rng = np.random.default_rng(0)
    hierarchy.update(rng.uniform(0.01, 1, grid.cells))
    x, image = hierarchy.work.get("x", 1), hierarchy.work.get("image", 1)
    rng.standard_normal(dtype=np.float32, out=x)
    return {
        "seconds": least_seconds(hierarchy.times, x, image),
        "flops": _OPERATIONS * discrete.elements,
        "bytes": _BYTES * discrete.elements,
        "number_bytes": 4,
        "peer": "SciPy",
        "peer_seconds": _stored_seconds(grid.cells),
    }


def _stored_seconds(cells: tuple[int, ...]) -> float:
    """Of a product with a matrix of the same 3 × 3 blocks, in single precision too."""
    lines = [diags_array([1.0] * 3, offsets=[-1, 0, 1], shape=(n + 1, n + 1)) for n in cells]
    nodes = reduce(partial(kron, format="csr"), lines)
    matrix = bsr_array((np.ones((nodes.nnz, 3, 3), np.float32), nodes.indices, nodes.indptr))
    return least_seconds(matrix.dot, np.ones(matrix.shape[1], np.float32))
