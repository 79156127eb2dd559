"""The product with the stored matrices of the few coarse cells that hold supports."""

from functools import partial, reduce
from operator import add
from typing import Any

from fmo.linalg.simd.staging import Array, Code, staged
from fmo.runtime.compiled import lane_kernel


@partial(staged, lanes=24)
def _cell_product(code: Code, force: Array, matrix: Array, x: Array, places: Array) -> None:
    terms = [matrix[a, 0] * x.entry(places.entry(a)) for a in range(24)]
    force[0] = reduce(add, (reduce(add, terms[first::4]) for first in range(4)))


@lane_kernel
def subtract_products(
    out: Any, factor: float, weights: Any, matrices: Any, places: Any, x: Any, force: Any
) -> None:
    """out −= factor·weights·(matrices·x). `places` and `weights` are (cells, 24)."""
    for cell in range(len(places)):
        for case in range(len(x)):
            _cell_product((force, matrices[cell], x[case], places[cell]))
            for a in range(24):
                out[case, places[cell, a]] -= factor * weights[cell, a] * force[a]
