"""The vectors inside multigrid: (L, ...), one load case after another, padded with zeros.

A load case's length is a multiple of BLOCK, and a kernel may read three blocks past the end.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from fmo.linalg.multigrid import vector_kernels
from fmo.linalg.simd.batches import aligned
from fmo.linalg.simd.staging import BLOCK
from fmo.runtime.threads import run_together, split, thread_count

Vector = NDArray[Any]  # of single or double precision

_LEAST_SHARE = 400_000  # of work: for less, waking a thread costs more than it saves


def padded(count: int) -> int:
    return -(-count // BLOCK) * BLOCK


def flat(vector: Vector) -> Vector:
    return vector.reshape(len(vector), -1)


def on_threads(kernel: Callable[..., Any], count: int, work: int, *arguments: Any) -> list[Any]:
    """Call `kernel(start, stop, *arguments)` on as many threads as the work can employ.

    A unit of work is about the time of one entry in a sum of two vectors.
    """
    if work < 2 * _LEAST_SHARE or thread_count() == 1:
        return [kernel(0, count, *arguments)]
    spans = split(count, -(-count * _LEAST_SHARE // work))
    return run_together([partial(kernel, *span, *arguments) for span in spans])


def combine(out: Vector, keep: Any, factor: Any, other: Vector) -> None:
    """out = keep·out + factor·other, each number being one for all load cases or one for each."""
    factors = np.empty((2, len(out)))
    factors[0], factors[1] = keep, factor
    on_threads(
        vector_kernels.combine, out[0].size // BLOCK, out.size, flat(out), factors, flat(other)
    )


def multiply(out: Vector, factor: float, diagonal: Vector, other: Vector) -> None:
    """out = factor·diagonal·other. The diagonal serves every load case."""
    arguments = flat(out), np.array([factor]), diagonal.reshape(-1), flat(other)
    on_threads(vector_kernels.multiply, diagonal.size // BLOCK, out.size, *arguments)


def dots(first: Vector, second: Vector) -> NDArray[np.float64]:
    pairs = list(zip(flat(first), flat(second), strict=True))

    def on_range(start: int, stop: int) -> list[float]:
        return [np.dot(a[start:stop], b[start:stop]) for a, b in pairs]

    return np.sum(on_threads(on_range, first[0].size, first.size), axis=0, dtype=np.float64)


class Workspace:
    """Vectors kept between calls, since fresh memory costs as much as a sweep over it."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        self.shape = shape
        self._vectors: dict[tuple[str, DTypeLike], Vector] = {}

    def get(self, name: str, cases: int, dtype: DTypeLike = np.float32) -> Vector:
        """The vector of this name, with whatever its last use left in it."""
        key = name, np.dtype(dtype)
        if key not in self._vectors or len(self._vectors[key]) < cases:
            self._vectors[key] = aligned((cases, *self.shape), dtype)
        return self._vectors[key][:cases]

    def release(self, *names: str, dtype: DTypeLike = np.float32) -> None:
        for name in names:
            self._vectors.pop((name, np.dtype(dtype)), None)
