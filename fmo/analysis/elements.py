"""Element data for the kernels, and the maps between nodal vectors and Gauss point strains.

Strains and stresses are N × (n_G·L), load case fastest.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fmo.analysis.gather import gather, scatter
from fmo.arrays import Floats, Integers
from fmo.linalg.simd.batches import interleave, new_batch, to_batch
from fmo.linalg.simd.lanes import LANES, Block, block, lane, reshaped, scratch, transposed
from fmo.linalg.simd.small import multiply
from fmo.runtime.compiled import lane_device

_AT_ONCE = 8  # chunks


class Elements(NamedTuple):
    gauss_points: int
    B: Floats  # batch of (N·n_G) × k, Gauss point fastest; one chunk if all are congruent
    dofs: Integers
    volumes: Floats  # batch of scalars with mean 1, so that a uniform mesh has the paper's units


def pack_elements(
    strains: Callable[[slice], Floats], distinct: int, dofs: Integers, volumes: Floats
) -> Elements:
    """`strains` gives the B of a few `distinct` elements at a time, which stay in the cache."""
    _, gauss_points, order, k = strains(slice(1)).shape
    batch = new_batch(distinct, gauss_points * order, k)
    for first in range(0, len(batch), _AT_ONCE):
        B = strains(slice(first * LANES, (first + _AT_ONCE) * LANES)).transpose(0, 2, 1, 3)
        batch[first : first + _AT_ONCE] = interleave(B.reshape(len(B), -1, k))
    return Elements(gauss_points, batch, dofs, to_batch(volumes / volumes.mean()))


def to_nodal(vectors: Floats) -> Floats:
    """(L, n) as (n + 1, L)."""
    nodal = np.zeros((vectors.shape[1] + 1, len(vectors)))
    nodal[:-1] = vectors.T
    return nodal


def from_nodal(nodal: Floats) -> Floats:
    return nodal[:-1].T.copy()


@lane_device
def strain_operator(elements: Elements, chunk: int) -> Block:
    return block(elements.B, min(chunk, len(elements.B) - 1))


@lane_device
def gather_strains(strains: Block, elements: Elements, chunk: int, u: Floats) -> None:
    """strains = B u_i."""
    B = strain_operator(elements, chunk)
    local = scratch(B.columns, u.shape[1])
    gather(local, elements.dofs, chunk, u, 0)
    multiply(reshaped(strains, B.rows, local.columns), B, local)


@lane_device
def scatter_stresses(force: Floats, elements: Elements, chunk: int, stresses: Block) -> None:
    """force += Bᵀ stresses."""
    B = strain_operator(elements, chunk)
    local = scratch(B.columns, force.shape[1])
    multiply(local, transposed(B), reshaped(stresses, B.rows, local.columns))
    scatter(force, elements.dofs, chunk, local, 0)


@lane_device
def weigh_cases(out: Block, strains: Block, factors: Floats) -> None:
    """out = strains, each load case multiplied by its factor. Here `out` may be `strains`."""
    for i in range(out.rows):
        for first in range(0, out.columns, len(factors)):
            for case in range(len(factors)):
                out[i, first + case] = factors[case] * strains[i, first + case]


@lane_device
def store_blocks(blocks: Floats, chunk: int, A: Block, H: Block) -> None:
    """Write A ⊗ I + HHᵀ as the factorisation's packed blocks. A is k × k; H has k·L rows."""
    cases, position = H.rows // A.rows, 0
    for p in range(H.rows):
        a, b, paired = p // cases, 0, p % cases
        for q in range(p + 1):
            entry = 0.0
            if q == paired:
                entry += A[a, b]
                b, paired = b + 1, paired + cases
            for column in range(H.columns):
                entry += H[p, column] * H[q, column]
            for index in range(LANES):
                blocks[chunk * LANES + index, position] = lane(entry, index)
            position += 1
