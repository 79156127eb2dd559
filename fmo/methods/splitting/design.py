"""The upper bound: the best design for a stress field τ, and its complementary energy.

If τ balances the loads, Σ τE⁻¹τᵀ is at least the compliance of E. It is least for E = x·S^½/tr S^½,
which shares τ's principal directions, with x in proportion to tr S^½ within its bounds.
"""

from typing import NamedTuple

import numpy as np

from fmo.arrays import Floats
from fmo.linalg.simd.lanes import LANES
from fmo.methods.splitting.kernels import Field
from fmo.methods.splitting.scaled_problem import ScaledProblem


class Design(NamedTuple):
    """E = V diag(shapes·densities) Vᵀ, with the directions V of its stress field."""

    shapes: Floats  # a batch of n × 1, each with sum 1
    densities: Floats
    fraction: float
    energies: Floats  # (L,): Σ τE⁻¹τᵀ


def into_tensors(scaled: ScaledProblem, tau: Field, design: Design) -> Floats:
    """E (m, N, N) in the user's units. It takes over the memory of τ's directions."""
    material, n = scaled.material, scaled.order
    blocks = tau.directions.reshape(scaled.chunks, LANES, n, n)

    def convert(part: slice) -> None:
        V = tau.directions[part]
        lengths = np.square(V).sum(axis=1)  # 1 but for rounding, which must not reach the traces
        values = material.problem.max_trace * design.densities[part] * design.shapes[part]
        root = V * np.sqrt(values[:, :, 0] / lengths)[:, None]
        X = np.einsum("cijl,ckjl->cikl", root, root)
        blocks[part] = np.moveaxis(0.5 * (X + X.swapaxes(1, 2)), 3, 1)

    scaled.in_parts(convert)
    X = blocks.reshape(-1, n, n)[: scaled.count]
    return material.tensors(X[material.designed] if len(material.solid) else X)


def into_stresses(scaled: ScaledProblem, tau: Field) -> Floats:
    """(L, m, n_G, N) in the user's units. It takes over the memory of τ's values."""
    cases, size = scaled.loads.shape[1], len(scaled.root)
    lanes_last = tau.values.reshape(scaled.chunks, -1, size, LANES)
    lanes_first = tau.values.reshape(scaled.chunks, LANES, -1, size)

    def convert(part: slice) -> None:
        lanes_first[part] = np.moveaxis(scaled.load_unit * scaled.root @ lanes_last[part], 3, 1)

    scaled.in_parts(convert)
    return lanes_first.reshape(scaled.chunks * LANES, cases, -1, size)[: scaled.count].swapaxes(
        0, 1
    )
