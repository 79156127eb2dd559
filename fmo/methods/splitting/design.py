"""The upper bound: the best design for a stress field τ, and its complementary energy.

If τ balances the loads, Σ τE⁻¹τᵀ is at least the compliance of E. It is least for E = x·S^½/tr S^½,
which shares τ's principal directions, with x in proportion to tr S^½ within its bounds.
"""

from typing import NamedTuple

import numpy as np

from fmo.arrays import Floats
from fmo.linalg.simd.lanes import LANES
from fmo.methods.splitting.bound_kernels import Floor
from fmo.methods.splitting.kernels import Field
from fmo.methods.splitting.scaled_problem import ScaledProblem


class Design(NamedTuple):
    """With the decomposition of its stress field, this gives E."""

    floor: Floor
    densities: Floats
    fraction: float
    energies: Floats  # (L,): Σ τE⁻¹τᵀ
    softest: float  # the largest tr E⁻¹


def tensors_of(scaled: ScaledProblem, tau: Field, design: Design) -> Floats:
    """E (m, N, N) in the user's units."""
    material, X = scaled.material, scaled.blocks(tau, design.floor, design.densities)
    return material.tensors(X[material.designed] if len(material.solid) else X)


def into_stresses(scaled: ScaledProblem, tau: Field) -> Floats:
    """(L, m, n_G, N) in the user's units. It takes over τ's values and the room after them."""
    cases, matrix = scaled.loads.shape[1], scaled.to_gauss_points().T.copy()

    def convert(values: Floats) -> Floats:
        lanes_last = values.reshape(len(values), cases, len(matrix), LANES)
        return np.moveaxis(lanes_last, 3, 1).reshape(-1, len(matrix)) @ matrix

    stresses = scaled.expanded(tau.values, LANES * cases * matrix.shape[1], convert)
    shape = -1, cases, *scaled.material.problem.strains.shape[1:3]
    return stresses.reshape(shape)[: scaled.count].swapaxes(0, 1)
