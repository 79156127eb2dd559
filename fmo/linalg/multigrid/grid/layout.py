"""Where a grid's values lie in memory.

NumPy works on plain arrays (planes, rows, k, nodes of a row). Kernels take them cut into blocks,
(planes, rows, blocks, k, BLOCK), which puts the k values of a node at constant offsets.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from fmo.arrays import Integers
from fmo.linalg.multigrid.grid.box import CORNERS
from fmo.linalg.simd.staging import BLOCK

_CELLS_AT_ONCE = 2000  # whose moments stay in the cache


def slabs(start: int, stop: int, cells_in_a_plane: int) -> list[slice]:
    """A range of planes, in parts that NumPy works on at once."""
    step = -(-_CELLS_AT_ONCE // cells_in_a_plane)
    return [slice(first, min(first + step, stop)) for first in range(start, stop, step)]


def into_blocks(out: NDArray[Any], plain: NDArray[Any]) -> NDArray[Any]:
    """Copy `plain` into the first planes, rows and nodes of `out`."""
    planes, rows, k, count = plain.shape
    whole, rest = divmod(count, BLOCK)
    split = plain[..., : whole * BLOCK].reshape(planes, rows, k, whole, BLOCK)
    out[:planes, :rows, :whole] = split.transpose(0, 1, 3, 2, 4)
    if rest:
        out[:planes, :rows, whole, :, :rest] = plain[..., -rest:]
    return out


def cell_places(cells: Integers, shape: tuple[int, ...]) -> Integers:
    """(count, 24): where the unknowns of these cells (count, 3) lie in a vector of this shape."""
    planes, rows, nodes = (cells[:, None] + CORNERS).transpose(2, 0, 1)[..., None]
    indices = planes, rows, nodes // BLOCK, np.arange(3), nodes % BLOCK
    return np.reshape(np.ravel_multi_index(indices, shape), (-1, 24))


def corner_slices(corner: Integers, cells: tuple[int, ...]) -> tuple[slice, ...]:
    """The nodes that are this corner of some cell."""
    return tuple(slice(first, first + count) for first, count in zip(corner, cells, strict=True))
