"""Arrays of many small matrices, laid out as (chunks, rows, columns, LANES) for the kernels.

The last chunk is filled with copies of the last matrix. The copies evolve like the original, so
they change no maximum or minimum; sums and scatters must skip them.
"""

from math import prod
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from fmo.arrays import Floats
from fmo.linalg.simd.instructions import CACHE_LINE
from fmo.linalg.simd.lanes import LANES

_SPARE = 64  # entries: up to 16 to align, and 48 that a multigrid kernel may read past the end


def aligned(shape: tuple[int, ...], dtype: DTypeLike = np.float64) -> NDArray[Any]:
    """Zeros that start on a cache line. Large arrays take memory only once they are written."""
    memory = np.zeros(prod(shape) + _SPARE, dtype)
    start = -memory.ctypes.data % (8 * CACHE_LINE) // memory.itemsize
    return memory[start : start + prod(shape)].reshape(shape)


def chunk_count(matrices: int) -> int:
    return -(-matrices // LANES)


def new_batch(matrices: int, rows: int, columns: int, dtype: DTypeLike = np.float64) -> Floats:
    """A batch of zeros, aligned so that no value straddles cache lines."""
    return aligned((chunk_count(matrices), rows, columns, LANES), dtype)


def interleave(items: NDArray[Any]) -> NDArray[Any]:
    """A view (chunks, ..., LANES) of a padded copy of `items` (m, ...)."""
    padding = np.repeat(items[-1:], -len(items) % LANES, axis=0)
    padded = np.concatenate([items, padding]) if len(padding) else items
    return np.moveaxis(padded.reshape(chunk_count(len(items)), LANES, *items.shape[1:]), 1, -1)


def to_batch(matrices: Floats) -> Floats:
    """The batch of `matrices` (m, rows, columns), or of scalars (m,)."""
    shaped = matrices[:, None, None] if matrices.ndim == 1 else matrices
    batch = new_batch(*shaped.shape)
    batch[:] = interleave(shaped)
    return batch


def from_batch(batch: Floats, matrices: int) -> Floats:
    """The (m, rows, columns) array that a batch holds."""
    return np.moveaxis(batch, -1, 1).reshape(len(batch) * LANES, *batch.shape[1:3])[:matrices]


def scalars(batch: Floats, matrices: int) -> Floats:
    """A view (m,) of a batch of 1 × 1 matrices."""
    return batch.reshape(-1)[:matrices]
