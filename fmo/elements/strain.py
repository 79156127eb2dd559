"""The strain-displacement matrices of plates and solids, in Mandel notation."""

from functools import cached_property
from typing import Any

import numpy as np

from fmo.arrays import Floats
from fmo.elements.mandel import INDEX_PAIRS

_AT_ONCE = 256  # elements, whose matrices fit in the cache


def write_strain_matrices(B: Floats, gradients: Floats) -> None:
    """Into the zeros of B (cells, ≥ n_G, N, ≥ k), from gradients (cells, n_G, d, nodes)."""
    _, points, d, nodes = gradients.shape
    own, shears = B[:, :points, :, : d * nodes], gradients / np.sqrt(2)
    for axis in range(d):
        own[:, :, axis, axis::d] = gradients[:, :, axis]
    for row, (first, second) in enumerate(INDEX_PAIRS[B.shape[2]][d:], start=d):
        own[:, :, row, first::d] = shears[:, :, second]
        own[:, :, row, second::d] = shears[:, :, first]


# (6, 9): the strains of a unit ∂u_c/∂x_j, in column 3j + c.
STRAINS_OF_GRADIENT = np.zeros((6, 9))
write_strain_matrices(STRAINS_OF_GRADIENT[None, None], np.eye(3)[None, None])


class SolidStrains:
    """The B of solids, kept as the gradients that make it, which take a sixth of the memory.

    Indexing by elements gives their matrices.
    """

    def __init__(self, gradients: Floats) -> None:
        self.gradients = gradients
        count, points, _, nodes = gradients.shape
        self.shape, self.nbytes = (count, points, 6, 3 * nodes), 6 * gradients.nbytes

    def __len__(self) -> int:
        return len(self.gradients)

    def __getitem__(self, rows: Any) -> Floats:
        if self.is_written_out:
            return np.asarray(self.whole[rows])
        gradients = self.gradients[rows]
        B = np.zeros((len(gradients), *self.shape[1:]))
        for first in range(0, len(B), _AT_ONCE):
            write_strain_matrices(B[first : first + _AT_ONCE], gradients[first : first + _AT_ONCE])
        return B

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Floats:
        return np.array(self[:], dtype, copy=copy or None)

    @cached_property
    def whole(self) -> Floats:
        return self[:]

    @property
    def is_written_out(self) -> bool:
        """`whole` then counts, as its holder may have edited it."""
        return "whole" in vars(self)


Strains = Floats | SolidStrains


def gradients_of(B: Strains) -> Floats | None:
    """None unless there are several matrices, and each is exactly that of a plain solid."""
    if isinstance(B, SolidStrains) and not B.is_written_out:
        return B.gradients
    if len(B) == 1 or B.shape[2] != 6 or B.shape[3] % 3:
        return None
    gradients = np.empty((*B.shape[:2], 3, B.shape[3] // 3))
    for part in (slice(first, first + _AT_ONCE) for first in range(0, len(B), _AT_ONCE)):
        own = B[part]
        for axis in range(3):
            gradients[part, :, axis] = own[:, :, axis, axis::3]
        if not np.array_equal(SolidStrains(gradients)[part], own):
            return None
    return gradients


def gradient_moduli(tensor: Floats) -> Floats:
    """(9, 9): the 3 × 3 block between two nodes, from the products of their gradients."""
    strains = STRAINS_OF_GRADIENT.reshape(6, 3, 3)
    return np.einsum("ajc,ab,bkd->cdjk", strains, tensor, strains).reshape(9, 9).copy()
