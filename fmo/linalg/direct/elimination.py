"""The dense work in one front: Cholesky of its pivot columns, and the Schur complement.

The pivot columns (the panel) and the update are column-major. Narrow work runs on tiles in
registers, and wide products go to BLAS.
"""

from fmo.linalg.direct.blas import subtract_product, subtract_square
from fmo.linalg.direct.pointers import Pointer, at, load
from fmo.linalg.direct.tiles import (
    Tile,
    divide_tile,
    factor_tile,
    load_tile,
    minus_outer,
    store_tile,
    tile_offset,
)
from fmo.runtime.compiled import lane_device

_BLOCK = 16  # columns of tiles that are eliminated without BLAS


@lane_device
def eliminate(panel: Pointer, update: Pointer, factor: Pointer, plane: int, p: int, b: int) -> bool:
    """Factorise `panel` (p + b, p) into `factor`, and subtract L₂₁L₂₁ᵀ from `update` (b, b)."""
    ld, columns = p + b, p // 4
    for first in range(0, columns, _BLOCK):
        last = min(first + _BLOCK, columns)
        if not _eliminate_block(panel, factor, plane, ld // 4, first, last):
            return False
        if last < columns:
            # The order of a recursive Cholesky: each finished half updates its other half.
            blocks = last // _BLOCK
            depth, done = 4 * _BLOCK * (blocks & -blocks), 4 * last
            n = min(depth, p - done)
            source, target = at(panel, (done - depth) * ld + done), at(panel, done * ld + done)
            subtract_square(target, ld, source, ld, n, depth)
            subtract_product(at(target, n), at(source, n), source, ld, ld - done - n, n, depth)
    if columns <= _BLOCK:
        _update_by_tiles(update, factor, plane, ld // 4, columns)
    elif b > 0:
        subtract_square(update, b, at(panel, p), ld, b, p)
    return True


@lane_device
def _eliminate_block(
    panel: Pointer, factor: Pointer, plane: int, height: int, first: int, last: int
) -> bool:
    """Left-looking Cholesky of the tile columns first..last. BLAS reads the copy in `panel`."""
    ld = 4 * height
    for j in range(first, last):
        diagonal = at(factor, tile_offset(j, j, height))
        for i in range(j, height, 2):
            source, result = at(panel, 4 * (j * ld + i)), at(diagonal, 4 * (i - j))
            upper, lower = _reduced_pair(source, ld, factor, plane, height, i, j, first, j)
            if i == j:
                store_tile(diagonal, plane, upper)
                if not factor_tile(diagonal, plane):
                    return False
            else:
                upper = divide_tile(upper, diagonal, plane)
                store_tile(result, plane, upper)
                store_tile(source, ld, upper)
            if i + 1 < height:
                lower = divide_tile(lower, diagonal, plane)
                store_tile(at(result, 4), plane, lower)
                store_tile(at(source, 4), ld, lower)
    return True


@lane_device
def _update_by_tiles(
    update: Pointer, factor: Pointer, plane: int, height: int, columns: int
) -> None:
    ld = 4 * (height - columns)
    for j in range(columns, height):
        for i in range(j, height, 2):
            target = at(update, 4 * ((j - columns) * ld + i - columns))
            upper, lower = _reduced_pair(target, ld, factor, plane, height, i, j, 0, columns)
            store_tile(target, ld, upper)
            if i + 1 < height:
                store_tile(at(target, 4), ld, lower)


@lane_device
def _reduced_pair(
    C: Pointer,
    ld: int,
    factor: Pointer,
    plane: int,
    height: int,
    i: int,
    j: int,
    first: int,
    last: int,
) -> tuple[Tile, Tile]:
    """Tiles (i, j) and (i + 1, j) at `C`, minus Σ_k L_ik L_jkᵀ over first ≤ k < last.

    Two tiles keep the multipliers busy. In the last row both are tile (i, j).
    """
    below = 1 if i + 1 < height else 0
    upper, lower = load_tile(C, ld), load_tile(at(C, 4 * below), ld)
    A = at(factor, tile_offset(i, first, height))
    for k in range(first, last):
        B, next_A = at(A, 4 * (j - i)), at(A, 4 * below)
        for column in range(4):
            upper = minus_outer(upper, load(A, column * plane), at(B, column * plane))
            lower = minus_outer(lower, load(next_A, column * plane), at(B, column * plane))
        A = at(A, 4 * (height - k - 1))
    return upper, lower
