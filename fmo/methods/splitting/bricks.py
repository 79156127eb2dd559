"""The B of congruent bricks, which takes a third of the operations in sums and differences.

Those of the 8 nodes are the modes of the displacement, and each term of a strain has at most three.
Along a row of a grid, a chunk's nodes also follow each other in memory.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import hadamard

from fmo.analysis.gather import gather, scatter
from fmo.arrays import Booleans, Floats, Integers
from fmo.linalg.simd.batches import chunk_count
from fmo.linalg.simd.fetching import Blocks, fetch_entry, fetch_next
from fmo.linalg.simd.instructions import CACHE_LINE
from fmo.linalg.simd.lanes import LANES, Block, reshaped, scratch, scratch_like
from fmo.linalg.simd.small import copy
from fmo.linalg.simd.triples import add_triples, load_triples
from fmo.runtime.compiled import lane_device, lane_kernel
from fmo.runtime.threads import over_ranges

_ROUNDING, _MOST_TERMS = 1e-15, 3


class Terms(NamedTuple):
    """A sparse matrix with equally many entries in each row: a multiple of three."""

    columns: NDArray[np.uint32]
    values: Floats


class Bricks(NamedTuple):
    strains: Terms  # of the modes. It has no rows if the elements are no such bricks
    forces: Terms  # its transpose
    is_run: Booleans  # for each chunk: whether none is held, and each stands on the one before


def bricks_of(B: Floats, dofs: Integers) -> Bricks:
    """For the rows B (m or 1, rows, k)."""
    modal = np.zeros((0, 24))
    if (len(B), B.shape[2]) == (1, 24) and B.any():
        found = B[0] @ np.kron(hadamard(8), np.eye(3)) / 8
        found[abs(found) <= _ROUNDING * abs(found).max(axis=1, keepdims=True)] = 0.0
        modal = found if np.count_nonzero(found, axis=1).max() <= _MOST_TERMS else modal
    is_run = np.zeros(chunk_count(len(dofs)), dtype=bool)
    over_ranges(_find_runs, len(dofs) // LANES if len(modal) else 0, dofs, is_run)
    return Bricks(_terms(modal), _terms(modal.T), is_run)


def _terms(matrix: Floats) -> Terms:
    width = _MOST_TERMS * -(-np.count_nonzero(matrix, axis=1).max(initial=0) // _MOST_TERMS)
    columns = np.argsort(matrix == 0, axis=1, kind="stable")[:, :width]
    values = np.take_along_axis(matrix, columns, axis=1)
    return Terms(np.ascontiguousarray(columns, np.uint32), np.ascontiguousarray(values))


@lane_kernel
def _find_runs(start: int, stop: int, dofs: Integers, is_run: Booleans) -> None:
    for chunk in range(start, stop):
        first, differences = dofs[chunk * LANES], 0
        for index in range(LANES):
            for a in range(24):
                expected = max(first[a % 12 - a % 3], 0) + 3 * (index + a // 12) + a % 3
                differences |= dofs[chunk * LANES + index, a] ^ expected
        is_run[chunk] = differences == 0


@lane_device
def write_brick_strains(
    out: Block, bricks: Bricks, dofs: Integers, chunk: int, u: Floats, case: int, lone: Blocks
) -> None:
    local, modes = scratch(24, 1), scratch_like(out, 24, 1)
    if bricks.is_run[chunk] and u.shape[1] == 1:
        _fetch_run(u, dofs, chunk + 2)
        for a in range(0, 24, 3):
            local[a, 0], local[a + 1, 0], local[a + 2, 0] = load_triples(u, dofs[chunk * LANES, a])
    else:
        gather(local, dofs, chunk, u, case)
    _sums_and_differences(modes, local)  # in double precision, so a translation costs no digits
    _multiply(out, bricks.strains, modes, lone)


@lane_device
def add_brick_forces(
    force: Floats, bricks: Bricks, dofs: Integers, chunk: int, rows: Block, case: int, lone: Blocks
) -> None:
    local, modes = scratch(24, 1), scratch_like(rows, 24, 1)
    _multiply(modes, bricks.forces, rows, lone)
    copy(local, modes)
    _sums_and_differences(local, local)
    if bricks.is_run[chunk] and force.shape[1] == 1:
        _fetch_run(force, dofs, chunk + 2)
        for a in range(0, 12, 3):
            own = local[a, 0], local[a + 1, 0], local[a + 2, 0]
            following = local[a + 12, 0], local[a + 13, 0], local[a + 14, 0]
            add_triples(force, dofs[chunk * LANES, a], own, following)
    else:
        scatter(force, dofs, chunk, local, case)


@lane_device
def _fetch_run(vector: Floats, dofs: Integers, chunk: int) -> None:
    """Its nodes, and the first unknowns of a later chunk."""
    fetch_entry(dofs, 24 * LANES * (chunk + 2))
    for a in range(0, 12, 3):
        first = dofs[min(chunk * LANES, len(dofs) - 1), a]
        for entry in range(0, 3 * LANES, CACHE_LINE):
            fetch_entry(vector, first + entry)


@lane_device
def _sums_and_differences(out: Block, local: Block) -> None:
    """Each component times Hadamard's matrix, which is symmetric."""
    out, local = reshaped(out, 24, 1), reshaped(local, 24, 1)
    for c in range(3):
        a0, a1 = local[c, 0] + local[c + 3, 0], local[c, 0] - local[c + 3, 0]
        a2, a3 = local[c + 6, 0] + local[c + 9, 0], local[c + 6, 0] - local[c + 9, 0]
        a4, a5 = local[c + 12, 0] + local[c + 15, 0], local[c + 12, 0] - local[c + 15, 0]
        a6, a7 = local[c + 18, 0] + local[c + 21, 0], local[c + 18, 0] - local[c + 21, 0]
        a0, a1, a2, a3 = a0 + a2, a1 + a3, a0 - a2, a1 - a3
        a4, a5, a6, a7 = a4 + a6, a5 + a7, a4 - a6, a5 - a7
        out[c, 0], out[c + 12, 0] = a0 + a4, a0 - a4
        out[c + 3, 0], out[c + 15, 0] = a1 + a5, a1 - a5
        out[c + 6, 0], out[c + 18, 0] = a2 + a6, a2 - a6
        out[c + 9, 0], out[c + 21, 0] = a3 + a7, a3 - a7


@lane_device
def _multiply(out: Block, matrix: Terms, vector: Block, lone: Blocks) -> None:
    columns, values = matrix
    out, vector = reshaped(out, out.rows, 1), reshaped(vector, vector.rows, 1)
    for first in range(0, columns.shape[1], 3):
        for row in range(len(columns)):
            if not first and not row & 1:
                fetch_next(lone, row >> 1, (len(columns) + 1) >> 1)
            total = out[row, 0] if first else 0.0
            for term in range(3):
                total += (
                    values[row, np.uint32(first + term)]
                    * vector[columns[row, np.uint32(first + term)], 0]
                )
            out[row, 0] = total
