"""Coarse grids of a plate that do not lock in bending.

Once a grid is one cell thick, each coarsening would make it up to four times stiffer: a trilinear
cell cannot bend without shear. So, as in plate elements, the deflection between two nodes follows
their rotations, and the coarse cells get a softer transverse shear.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from fmo.arrays import Booleans, Integers
from fmo.linalg.multigrid.grid.box import Box, Ratios
from fmo.linalg.multigrid.grid.pairs import thin_axis
from fmo.linalg.multigrid.vectors import Vector, flat
from fmo.linalg.simd.staging import BLOCK
from fmo.runtime.compiled import lane_kernel

_KEPT_SHEAR = 2.0  # the energy of the parasitic shear, over that on the first grid of one layer
_FREE_SHARE = 0.95  # of the deflections. With fewer a face is held, as on a mirror plane


def bending_axis(cells: tuple[int, ...], box: Box, free: Booleans) -> int | None:
    """The normal, if this grid is one layer of a plate that can bend. `free` is the finest's."""
    if (axis := thin_axis(cells, box.sides)) is None:
        return None
    counts = free.sum(axis=(0, 1, 3))
    return axis if counts[axis] >= _FREE_SHARE * counts.max() else None


def softened(box: Box, plate: Box, axis: int) -> Box:
    """A coarse `box`, if `plate` was the first to span the thickness along `axis`."""
    shear, unlocked = box.shear.copy(), np.maximum(plate.sides, plate.sides[axis])
    for along in {0, 1, 2} - {axis}:
        shear[3 - axis - along] *= min(_KEPT_SHEAR * (unlocked / box.sides)[along] ** 2, 1)
    return replace(box, shear=shear)


class Bending:
    """What the rotations at the ends of a coarse edge add to the deflection at its middle."""

    def __init__(self, coarse: Box, cells: tuple[int, ...], ratios: Ratios, axis: int) -> None:
        """`cells` are those of the fine grid."""
        first, second = (along for along in range(3) if along != axis)
        self._axes = axis, first, second
        self._nodes = cells[first] + 1, cells[second] + 1
        self._halved = ratios[first] - 1, ratios[second] - 1
        self._factors = tuple(coarse.sides[a] / coarse.sides[axis] / 16 for a in (first, second))

    def add_deflections(self, fine: Vector, coarse: Vector, mask: Vector) -> None:
        self._couple(fine, coarse, mask, is_transposed=False)

    def add_moments(self, coarse: Vector, fine: Vector) -> None:
        """The transpose. `fine` is zero where it has no unknown."""
        self._couple(fine, coarse, fine, is_transposed=True)

    def _couple(self, fine: Vector, coarse: Vector, mask: Vector, is_transposed: bool) -> None:
        strides = (np.array(each.strides[1:]) // each.itemsize for each in (fine, coarse))
        own, other = (each[list(self._axes[:2])] for each in strides)
        layout = self._axes, self._nodes, self._halved, self._factors
        _couple(flat(fine), flat(coarse), mask.reshape(-1), own, other, *layout, is_transposed)


@lane_kernel
def _couple(
    fine: Any,
    coarse: Any,
    mask: Any,
    fine_strides: Integers,
    coarse_strides: Integers,
    axes: tuple[int, int, int],
    nodes: tuple[int, int],
    halved: tuple[int, int],
    factors: tuple[float, ...],
    is_transposed: bool,
) -> None:
    """w = H(θ_after − θ_before)/8 along each axis, where θ = ∂u/∂z. Strides are (across, first)."""
    for case in range(len(fine)):
        w, u = fine[case], coarse[case]
        for i in range(nodes[0]):
            low, high = (i >> halved[0]), (i + halved[0]) >> halved[0]
            for j in range(nodes[1]):
                left, right = j >> halved[1], (j + halved[1]) >> halved[1]
                own = i * fine_strides[1] + j // BLOCK * 3 * BLOCK + j % BLOCK + axes[0] * BLOCK
                top = own + fine_strides[0]
                force, deflection = w[own] + w[top], 0.0
                for corner in range(4):
                    row, node = high if corner & 2 else low, right if corner & 1 else left
                    at = row * coarse_strides[1] + node // BLOCK * 3 * BLOCK + node % BLOCK
                    for k in range(2):
                        is_between = left < right if k else low < high
                        if is_between:
                            factor = factors[k] if corner & (2 >> k) else -factors[k]
                            below = at + axes[1 + k] * BLOCK
                            above = below + coarse_strides[0]
                            if is_transposed:
                                u[above] += factor * force
                                u[below] -= factor * force
                            else:
                                deflection += factor * (u[above] - u[below])
                if not is_transposed:
                    w[own] += deflection if mask[own] else 0.0
                    w[top] += deflection if mask[top] else 0.0
