"""Arithmetic on 4 × 4 tiles, each held in registers as a tuple of its four columns.

The factor of a front is stored as tiles, column of tiles after column, from the diagonal down.
A diagonal tile holds the reciprocals of its diagonal.
"""

import math

from fmo.linalg.compiled import device
from fmo.linalg.sparse.pointers import Pointer
from fmo.linalg.sparse.quads import Quad, load, multiply, spread, store, subtract

Tile = tuple[Quad, Quad, Quad, Quad]


@device
def tile_offset(row: int, column: int, height: int) -> int:
    """Where a tile starts in the factor of a front that is `height` tiles high."""
    return 16 * (column * height + row) - 8 * column * (column + 1)


@device
def load_tile(matrix: Pointer, ld: int) -> Tile:
    return load(matrix, 0), load(matrix, ld), load(matrix, 2 * ld), load(matrix, 3 * ld)


@device
def store_tile(matrix: Pointer, ld: int, C: Tile) -> None:
    store(matrix, 0, C[0])
    store(matrix, ld, C[1])
    store(matrix, 2 * ld, C[2])
    store(matrix, 3 * ld, C[3])


@device
def minus_scaled(c: Quad, a: Quad, factor: float) -> Quad:
    return subtract(c, multiply(a, spread(factor)))


@device
def minus_outer(C: Tile, a: Quad, b: Pointer) -> Tile:
    """C − a bᵀ."""
    return (
        minus_scaled(C[0], a, b[0]),
        minus_scaled(C[1], a, b[1]),
        minus_scaled(C[2], a, b[2]),
        minus_scaled(C[3], a, b[3]),
    )


@device
def divide_tile(C: Tile, D: Pointer) -> Tile:
    """C D⁻ᵀ for a diagonal tile D of the factor."""
    x0 = multiply(C[0], spread(D[0]))
    x1 = multiply(minus_scaled(C[1], x0, D[1]), spread(D[5]))
    x2 = multiply(minus_scaled(minus_scaled(C[2], x0, D[2]), x1, D[6]), spread(D[10]))
    c3 = minus_scaled(minus_scaled(minus_scaled(C[3], x0, D[3]), x1, D[7]), x2, D[11])
    return x0, x1, x2, multiply(c3, spread(D[15]))


@device
def factor_tile(D: Pointer) -> bool:
    """Cholesky of a diagonal tile in place. False if a pivot is not positive and finite."""
    for j in range(4):
        pivot = D[5 * j]
        if not 0.0 < pivot < math.inf:
            return False
        D[5 * j] = 1.0 / math.sqrt(pivot)
        for i in range(j + 1, 4):
            D[4 * j + i] *= D[5 * j]
            for k in range(j + 1, i + 1):
                D[4 * k + i] -= D[4 * j + i] * D[4 * j + k]
    return True
