"""The kernels of multigrid on a mesh, beside those of SciPy and PyAMG on the same matrix."""

from collections.abc import Callable
from typing import Any

import numpy as np
from pyamg.relaxation.relaxation import block_gauss_seidel
from scipy.sparse import bsr_array

from benchmarks.jobs.algebraic import assembled
from benchmarks.jobs.problems import load
from benchmarks.jobs.timing import least_seconds, timed
from fmo.analysis.solvers.nodes import find_nodes
from fmo.elements.strain import gradient_moduli
from fmo.linalg.multigrid.algebraic import sweeps
from fmo.linalg.multigrid.algebraic.assembly import Assembly
from fmo.linalg.simd.batches import aligned


def measure(problem: str) -> dict[str, Any]:
    """The peers take the load cases one at a time, which is their faster way."""
    discrete = load(problem)
    nodes, gradients, cases = find_nodes(discrete), discrete.gradients, discrete.load_cases
    assert nodes is not None and gradients is not None
    assembly, scales = Assembly(nodes.of_elements, nodes.dofs >= 0), np.ones(discrete.elements)
    moduli, matrix = gradient_moduli(discrete.base_tensor), assembly.matrix
    elements, points, _, count = gradients.shape
    kernels = {
        "assembly on a mesh": {
            "seconds": least_seconds(assembly.assemble_solids, gradients, moduli, scales),
            "flops": elements * count * (count + 1) * (9 * points + 81),
            "bytes": gradients.nbytes + 4 * elements * count**2 + 3 * matrix.values.nbytes,
            "peer": "NumPy and SciPy",
            "peer_seconds": timed(assembled, discrete, scales)[0],
        }
    }
    pattern, whole = (matrix.starts, matrix.columns), matrix.symmetric()
    blocks = matrix.values[np.maximum(whole.sources, ~whole.sources)]
    blocks[whole.sources < 0] = blocks[whole.sources < 0].mT
    inverses, single = np.linalg.inv(matrix.diagonal), np.float32

    def row(ours: Callable[..., None], kind: type, passes: int, peer: str) -> dict[str, Any]:
        values, theirs = matrix.values.astype(kind), blocks.astype(kind)
        vectors = [aligned((matrix.height, 3, sweeps.GROUP), kind) for _ in range(3)]
        vectors[0] += 1
        A = bsr_array((theirs, whole.columns, whole.starts))
        x, b, D = np.ones(A.shape[0], kind), np.ones(A.shape[0], kind), inverses.astype(kind)
        peers = {
            "SciPy": lambda: A @ x,
            "PyAMG": lambda: block_gauss_seidel(A, x, b, 1, "symmetric", 3, D),
        }
        traffic = values.nbytes + matrix.columns.nbytes + 3 * vectors[0].nbytes
        return {
            "seconds": least_seconds(ours, *vectors, values, *pattern),
            "flops": passes * 2 * cases * theirs.size,
            "bytes": passes * traffic,
            "number_bytes": values.itemsize,
            "peer": peer,
            "peer_seconds": cases * least_seconds(peers[peer]),
        }

    def product(x: Any, out: Any, _: Any, *stored: Any) -> None:
        sweeps.product(out, x, *stored)

    rounded = inverses.astype(single)

    def smooth(b: Any, x: Any, residual: Any, *stored: Any) -> None:
        sweeps.forward(rounded, b, x, residual, *stored)
        sweeps.backward(rounded, residual, x, *stored)

    kernels["product on a mesh"] = row(product, np.float64, 1, "SciPy")
    kernels["Gauss-Seidel, both ways"] = row(smooth, single, 2, "PyAMG")
    return {"kernels": kernels}
