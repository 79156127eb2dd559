"""Arithmetic on 4 × 4 tiles, each held in registers as a tuple of its four columns.

The factor is an array (4, plane) that holds the tiles side by side: front after front, and in a
front each column of tiles from the diagonal down. A sweep through it thus reads four streams at
once, which memory delivers faster than one. The diagonal is stored as its reciprocal.
"""

import math

from fmo.linalg.direct.pointers import Pointer, at, load, store
from fmo.linalg.simd.lanes import Quad
from fmo.runtime.compiled import lane_device

Tile = tuple[Quad, Quad, Quad, Quad]


@lane_device
def tile_offset(row: int, column: int, height: int) -> int:
    """Where a tile starts in the factor of a front that is `height` tiles high."""
    return 4 * (column * height + row) - 2 * column * (column + 1)


@lane_device
def load_tile(matrix: Pointer, ld: int) -> Tile:
    return load(matrix, 0), load(matrix, ld), load(matrix, 2 * ld), load(matrix, 3 * ld)


@lane_device
def store_tile(matrix: Pointer, ld: int, C: Tile) -> None:
    store(matrix, 0, C[0])
    store(matrix, ld, C[1])
    store(matrix, 2 * ld, C[2])
    store(matrix, 3 * ld, C[3])


@lane_device
def minus_outer(C: Tile, a: Quad, b: Pointer) -> Tile:
    """C − a bᵀ."""
    return C[0] - a * b[0], C[1] - a * b[1], C[2] - a * b[2], C[3] - a * b[3]


@lane_device
def divide_tile(C: Tile, D: Pointer, ld: int) -> Tile:
    """C D⁻ᵀ for a diagonal tile D of the factor."""
    d0, d1, d2, d3 = D, at(D, ld), at(D, 2 * ld), at(D, 3 * ld)
    x0 = C[0] * d0[0]
    x1 = (C[1] - x0 * d0[1]) * d1[1]
    x2 = (C[2] - x0 * d0[2] - x1 * d1[2]) * d2[2]
    return x0, x1, x2, (C[3] - x0 * d0[3] - x1 * d1[3] - x2 * d2[3]) * d3[3]


@lane_device
def factor_tile(D: Pointer, ld: int) -> bool:
    """Cholesky of a diagonal tile in place. False if a pivot is not positive and finite."""
    for j in range(4):
        column = at(D, j * ld)
        if not 0.0 < column[j] < math.inf:
            return False
        column[j] = 1.0 / math.sqrt(column[j])
        for i in range(j + 1, 4):
            column[i] *= column[j]
            for k in range(j + 1, i + 1):
                D[k * ld + i] -= column[i] * column[k]
    return True
