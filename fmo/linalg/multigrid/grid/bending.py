"""Coarse grids of a plate that do not lock in bending.

Once a grid is one cell thick, each coarsening would make it up to four times stiffer: a trilinear
cell cannot bend without shear. So, as in plate elements, the deflection between two nodes follows
their rotations, and the coarse cells get a softer transverse shear.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fmo.arrays import Booleans
from fmo.linalg.multigrid.grid.box import Box, Ratios
from fmo.linalg.multigrid.grid.pairs import thin_axis
from fmo.linalg.multigrid.vectors import Vector
from fmo.linalg.simd.staging import BLOCK, Array, Code, Value, Variable, staged_kernel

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
    """What the rotations at the ends of a coarse edge add to the deflection at its middle.

    That is w = H(θ_after − θ_before)/8 along each axis in the plane, where θ = ∂u/∂z.
    """

    def __init__(self, coarse: Box, ratios: Ratios, axis: int) -> None:
        self._axis, self._halved = axis, (ratios[1 - axis] - 1, ratios[2] - 1)
        self._factors = (coarse.sides[[1 - axis, 2]] / coarse.sides[axis] / 16).astype(np.float32)

    def add_deflections(self, fine: Vector, coarse: Vector, mask: Vector) -> None:
        _add_deflections(fine, coarse, self._factors, self._axis, *self._halved, mask)

    def add_moments(self, coarse: Vector, fine: Vector) -> None:
        """The transpose. `fine` is zero where it has no unknown."""
        _add_moments(fine, coarse, self._factors, self._axis, *self._halved)


class _Line(NamedTuple):
    """The first blocks of a line of nodes along the lanes, on the two faces."""

    bottom: Value
    top: Value


def _line(x: Array, axis: Value, case: Value | int, number: Value) -> _Line:
    _, planes, rows, blocks, _, _ = x.shape
    bottom = (planes * rows * case + number * (1 + axis)) * blocks
    return _Line(bottom, bottom + (rows + axis * (1 - rows)) * blocks)


def _lines(
    code: Code, fine: Array, coarse: Array, axis: Value, halved: Value
) -> Iterator[tuple[Value, _Line, _Line, _Line]]:
    """Each fine line's number and place, and the coarse lines before and after it."""
    cases, planes, rows = fine.shape[:3]
    for case in code.range(0, cases):
        for number in code.range(0, rows + axis * (planes - rows)):
            low, high = (_line(coarse, axis, case, n >> halved) for n in (number, number + halved))
            yield number, _line(fine, axis, case, number), low, high


@staged_kernel
def _add_deflections(
    code: Code,
    fine: Array,
    coarse: Array,
    factors: Array,
    axis: Value,
    lines_halved: Value,
    lanes_halved: Value,
    mask: Array,
) -> None:
    w, u, live = (each.as_list(3, BLOCK) for each in (fine, coarse, mask))

    def on_line(number: Value, own: _Line, low: _Line, high: _Line) -> None:
        faces = list(zip(own, _line(fine, axis, 0, number), strict=True))

        def shares(block: Value) -> tuple[Value, Value]:
            """What a node gives to the fine node after it, and to that before."""
            low_across, high_across, low_along, high_along = (
                u[line.top + block, c, 0] - u[line.bottom + block, c, 0]
                for c in (1 - axis, 2)
                for line in (low, high)
            )
            across = factors.entry(0) * (high_across - low_across)
            along = factors.entry(1) * (high_along + low_along)
            return across - along, across + along

        def add(block: Value, deflection: Value) -> None:
            for face, shared in faces:
                w[face + block, axis, 0] += deflection.where(live[shared + block, axis, 0])

        for block in code.range(0, coarse.shape[3]):
            onward, back = shares(block)
            with code.when(lanes_halved.compare("==", 0)):
                add(block, onward + back)
            for half in (0, 1):
                with code.when((lanes_halved * fine.shape[3]).compare(">", 2 * block + half)):
                    lanes = range(half * BLOCK, (half + 1) * BLOCK)
                    right = back.pick([(i + 1) // 2 for i in lanes], shares(block + 1)[1])
                    add(2 * block + half, onward.pick([i // 2 for i in lanes]) + right)

    for lines in _lines(code, fine, coarse, axis, lines_halved):
        on_line(*lines)


@staged_kernel
def _add_moments(
    code: Code,
    fine: Array,
    coarse: Array,
    factors: Array,
    axis: Value,
    lines_halved: Value,
    lanes_halved: Value,
) -> None:
    w, u = fine.as_list(3, BLOCK), coarse.as_list(3, BLOCK)
    for _, own, low, high in _lines(code, fine, coarse, axis, lines_halved):
        before = Variable(code.zero)
        for block in code.range(0, coarse.shape[3]):
            first, second = Variable(code.zero), Variable(code.zero)
            for half, force in enumerate((first, second)):
                at = (1 + lanes_halved) * block + half
                with code.when(fine.shape[3].compare(">", at)):
                    force.value = w[own.bottom + at, axis, 0] + w[own.top + at, axis, 0]
            total, slope = Variable(2 * first.value), Variable(code.zero)
            with code.when(lanes_halved.compare("!=", 0)):
                at, after = (first.value.pick(range(k, 2 * BLOCK, 2), second.value) for k in (0, 1))
                left = before.value.pick(range(BLOCK - 1, 2 * BLOCK - 1), after)
                total.value, slope.value, before.value = 2 * at + left + after, left - after, after
            across, along = factors.entry(0) * total.value, factors.entry(1) * slope.value
            for line, sign in ((low, -1), (high, 1)):
                for c, moment in ((1 - axis, sign * across), (2, along)):
                    u[line.top + block, c, 0] += moment
                    u[line.bottom + block, c, 0] -= moment
