"""The maps between nodal vectors and Gauss point values, one load case at a time.

Half of B is zeros, in the same places for every element. Its rows are grouped into panels of four
with like patterns, and only a panel's nonzero columns are stored, so four sums stay in registers.
Solids have shorter forms: `bricks` if they are congruent, and else `gradients`.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import hadamard

from fmo.analysis.gather import dof_table, gather, scatter
from fmo.arrays import Floats, Integers
from fmo.elements.strain import STRAINS_OF_GRADIENT
from fmo.linalg.simd.batches import interleave, new_batch
from fmo.linalg.simd.lanes import LANES, Block, block, reshaped, scratch
from fmo.methods.splitting.bricks import Bricks, add_brick_forces, bricks_of, write_brick_strains
from fmo.methods.splitting.gradients import (
    add_nodal_forces,
    fetch_nodes,
    packed_gradients,
    write_strains,
)
from fmo.problem.problem import Problem
from fmo.runtime.compiled import inlined_device, lane_device

_PANEL = 4
_CHUNKS_AT_ONCE = 256  # to pack a large array with no large temporary one
_ROUNDING = 1e-15

Indices = NDArray[np.uint32]


class StrainOperator(NamedTuple):
    height: int  # the number of rows of B
    dofs: Integers
    rows: Indices  # (panels, 4) of B. A short panel begins with repeats, whose values are zero
    starts: Indices  # (panels + 1,) into `columns`
    columns: Indices  # (entries,)
    shared: Floats  # (entries, 4): the values, if all elements are congruent
    own: Floats  # or else a batch of them
    gradients: Floats  # or else a batch of these, and
    mixing: Floats  # (6, 9): the strains of a displacement gradient
    bricks: Bricks


def sparse_rows(B: Floats, order: int) -> tuple[Floats, Floats]:
    """For one element's B (n_G, N, k): T with orthonormal columns, and C, such that B = TC.

    C is (points, order, k). Sums and differences of a box's Gauss points are the terms of its
    strain polynomials. Each has few unknowns, and some vanish: a brick needs 7 rows, not 8.
    """
    points, size, k = B.shape
    signs = hadamard(points) / np.sqrt(points) if points.bit_count() == 1 else np.eye(points)
    basis = np.kron(signs, np.eye(size))
    C = (basis.T @ B.reshape(-1, k)).reshape(-1, order, k)
    C[abs(C) <= _ROUNDING * abs(B).max(axis=(0, 1))] = 0.0
    used = C.any(axis=(1, 2))
    return basis[:, used.repeat(order)], C[used]


def problem_strains(problem: Problem, root: Floats) -> StrainOperator:
    if problem.gradients is None:
        return strain_operator(problem.B, root, problem.dofs)
    outline = strain_operator(np.zeros((1, *problem.strains.shape[1:])), root, problem.dofs)
    return outline._replace(
        gradients=packed_gradients(problem.gradients), mixing=root.T @ STRAINS_OF_GRADIENT
    )


def strain_operator(B: Floats, root: Floats, dofs: Integers) -> StrainOperator:
    """The operator rootᵀB, for B (m or 1, n_G, N, k). Its rows run over N fastest."""
    k, dofs = B.shape[3], dof_table(dofs)
    bricks = bricks_of((root.T @ B[:2]).reshape(len(B[:2]), -1, k), dofs)
    pattern = ((root != 0).T @ B.any(axis=0)).reshape(-1, k)
    alike = np.lexsort(pattern.T)
    rows = np.append(np.repeat(alike[0], -len(alike) % _PANEL), alike).reshape(-1, _PANEL)
    real = (np.arange(rows.size) >= rows.size - len(alike)).reshape(rows.shape)
    panels, columns = np.nonzero(pattern[rows].any(axis=1))

    def values(matrices: Floats) -> Floats:
        flat = (root.T @ matrices).reshape(len(matrices), -1)
        return flat.take(rows[panels] * k + columns[:, None], axis=1) * real[panels]

    own = new_batch(0 if len(B) == 1 else len(B), len(columns), _PANEL)
    for first in range(0, len(own), _CHUNKS_AT_ONCE):
        part = B[first * LANES : (first + _CHUNKS_AT_ONCE) * LANES]
        own[first : first + _CHUNKS_AT_ONCE] = interleave(values(part))
    return StrainOperator(
        height=len(pattern),
        dofs=dofs,
        rows=rows.astype(np.uint32),
        starts=np.searchsorted(panels, np.arange(len(rows) + 1)).astype(np.uint32),
        columns=columns.astype(np.uint32),
        shared=np.ascontiguousarray(values(B[:1])[0]),
        own=own,
        gradients=new_batch(0, 1, 3),
        mixing=STRAINS_OF_GRADIENT,
        bricks=bricks,
    )


@inlined_device
def gather_strains(strains: Block, B: StrainOperator, chunk: int, u: Floats, case: int) -> None:
    """strains = B u_i, in one load case."""
    local, flat = scratch(B.dofs.shape[1], 1), reshaped(strains, B.height, 1)
    if len(B.bricks.rows):
        write_brick_strains(flat, B.bricks, B.dofs, chunk, u, case)
        return
    gather(local, B.dofs, chunk, u, case)
    if len(B.gradients):
        fetch_nodes(u, B.dofs, chunk, case)
        write_strains(flat, B.gradients, chunk, B.mixing, local)
    elif len(B.own):
        _times(flat, B, block(B.own, chunk), local)
    else:
        _times(flat, B, B.shared, local)


@inlined_device
def scatter_stresses(
    force: Floats, B: StrainOperator, chunk: int, stresses: Block, case: int
) -> None:
    """force += Bᵀ stresses, in one load case."""
    local, flat = scratch(B.dofs.shape[1], 1), reshaped(stresses, B.height, 1)
    if len(B.bricks.rows):
        add_brick_forces(force, B.bricks, B.dofs, chunk, flat, case)
        return
    for a in range(local.rows):
        local[a, 0] = 0.0
    if len(B.gradients):
        fetch_nodes(force, B.dofs, chunk, case)
        add_nodal_forces(local, B.gradients, chunk, B.mixing, flat)
    elif len(B.own):
        _add_transposed_times(local, B, block(B.own, chunk), flat)
    else:
        _add_transposed_times(local, B, B.shared, flat)
    scatter(force, B.dofs, chunk, local, case)


@lane_device
def _times(out: Block, B: StrainOperator, values: Any, vector: Block) -> None:
    for panel in range(len(B.rows)):
        first = second = third = fourth = 0.0
        for entry in range(B.starts[panel], B.starts[panel + 1]):
            value = vector[B.columns[entry], 0]
            first += values[entry, 0] * value
            second += values[entry, 1] * value
            third += values[entry, 2] * value
            fourth += values[entry, 3] * value
        out[B.rows[panel, 0], 0] = first
        out[B.rows[panel, 1], 0] = second
        out[B.rows[panel, 2], 0] = third
        out[B.rows[panel, 3], 0] = fourth


@lane_device
def _add_transposed_times(out: Block, B: StrainOperator, values: Any, vector: Block) -> None:
    for panel in range(len(B.rows)):
        first, second = vector[B.rows[panel, 0], 0], vector[B.rows[panel, 1], 0]
        third, fourth = vector[B.rows[panel, 2], 0], vector[B.rows[panel, 3], 0]
        for entry in range(B.starts[panel], B.starts[panel + 1]):
            total = out[B.columns[entry], 0] + values[entry, 0] * first + values[entry, 1] * second
            out[B.columns[entry], 0] = total + values[entry, 2] * third + values[entry, 3] * fourth
