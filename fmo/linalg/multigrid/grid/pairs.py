"""Smoothing along the lines across a grid that is one cell thick, each of which has two nodes.

In a flat cell they are tied far more strongly to each other than to their other neighbours.
A diagonal D would hardly move them together, so it has a 2 × 2 block for each component of a pair.
"""

from typing import Any

import numpy as np

from fmo.arrays import Floats, Integers
from fmo.linalg.multigrid.vectors import Vector
from fmo.linalg.simd.batches import aligned
from fmo.linalg.simd.staging import Array, Code, staged_kernel


def thin_axis(cells: tuple[int, ...], sides: Floats) -> int | None:
    """The axis of planes or rows that has one cell, and the shorter one if both have."""
    return min((a for a in (0, 1) if cells[a] == 1), key=lambda a: sides[a], default=None)


def partners(axis: int) -> Integers:
    """Of each of a cell's 24 unknowns, the one across this axis."""
    corners, components = np.divmod(np.arange(24), 3)
    return 3 * (corners ^ (4 >> axis)) + components


class Pairs:
    """It writes the diagonal of D⁻¹ into `inverse_diagonal`, which is a vector's shape."""

    def __init__(self, axis: int, inverse_diagonal: Vector) -> None:
        self.partners = partners(axis)
        self._shape = len(inverse_diagonal) if axis else 1, 2, -1
        self._diagonal = inverse_diagonal.reshape(self._shape)
        self._coupling = aligned(self._diagonal[:, 0].shape, np.float32)

    def invert(self, diagonal: Floats, coupling: Floats) -> None:
        """Each node's own entry, which is zero if it is no unknown, and that with its partner."""
        own = diagonal.reshape(self._shape).astype(float)
        other = np.where(own > 0, own, 1.0)[:, ::-1]
        across = coupling.reshape(self._shape)[:, 0] * own.all(axis=1)
        determinants = other.prod(axis=1) - across**2
        self._diagonal[:] = (own > 0) * other / determinants[:, None]
        self._coupling[:] = -across / determinants

    def relax(self, out: Vector, x: Vector, r: Vector, factors: tuple[float, ...]) -> None:
        """out = α·x − β·out + γ·D⁻¹r."""
        vectors: list[Any] = [each.reshape(len(each), *self._shape) for each in (out, x, r)]
        _relax(*vectors, self._diagonal, self._coupling, np.array(factors, np.float32))


@staged_kernel
def _relax(
    code: Code, out: Array, x: Array, r: Array, diagonal: Array, coupling: Array, factors: Array
) -> None:
    alpha, beta, gamma = map(factors.entry, range(3))
    for case in code.range(0, out.shape[0]):
        for line in code.range(0, out.shape[1]):
            for i in code.range(0, out.shape[3], code.lanes):
                for side in (0, 1):
                    at = case, line, side, i
                    step = diagonal[line, side, i] * r[at]
                    step += coupling[line, i] * r[case, line, 1 - side, i]
                    out[at] = alpha * x[at] + gamma * step - beta * out[at].where(beta)
