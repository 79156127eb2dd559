"""Trilinear interpolation P between two grids, and its transpose.

Along planes and rows, a table gives each line's neighbours on the other grid, and their weights.
Along the lanes, the cells are `halved` or not.
"""

from collections.abc import Callable, Iterator
from functools import reduce
from itertools import product
from operator import add

from fmo.linalg.simd.staging import BLOCK, Array, Code, Value, Variable, staged_kernel

_AXES = range(3)


def _blender(
    x: Array, count: int, case: Value, plane: Value, row: Value, lines: Array, weights: Array
) -> Callable[[Value, int], Value]:
    """Gives a block's component, summed over the `count` × `count` neighbouring rows of `x`."""
    _, planes, rows, blocks, _, _ = x.shape
    near = [
        (
            ((case * planes + lines.entry(0, plane, p)) * rows + lines.entry(1, row, q)) * blocks,
            weights.entry(0, plane, p) * weights.entry(1, row, q),
        )
        for p, q in product(range(count), repeat=2)
    ]
    x = x.as_list(3, BLOCK)
    return lambda block, c: reduce(add, (weight * x[first + block, c, 0] for first, weight in near))


def _rows(code: Code, start: Value, stop: Value, x: Array) -> Iterator[tuple[Value, ...]]:
    """The load case, plane and row of each row of `x`, and the number of its first block."""
    cases, planes, rows, blocks, _, _ = x.shape
    for case in code.range(0, cases):
        for plane in code.range(start, stop):
            for row in code.range(0, rows):
                yield case, plane, row, ((case * planes + plane) * rows + row) * blocks


@staged_kernel
def restrict(
    code: Code, start: Value, stop: Value, coarse: Array, fine: Array, halved: Value, *table: Array
) -> None:
    """coarse = Pᵀ·fine, on a range of the coarse planes."""
    out, blocks = coarse.as_list(3, BLOCK), fine.shape[3]
    for case, plane, row, first in _rows(code, start, stop, coarse):
        blend = _blender(fine, 3, case, plane, row, *table)
        with code.either(halved.compare("!=", 0)) as (halve, copy):
            with halve:
                before = [Variable(code.zero) for _ in _AXES]
                for block in code.range(0, coarse.shape[3]):
                    for c in _AXES:
                        low, high = Variable(code.zero), Variable(code.zero)
                        for half, line in enumerate((low, high)):
                            with code.when(blocks.compare(">", 2 * block + half)):
                                line.value = blend(2 * block + half, c)
                        own, right = (
                            low.value.pick(range(k, 2 * BLOCK, 2), high.value) for k in (0, 1)
                        )
                        left = before[c].value.pick(range(BLOCK - 1, 2 * BLOCK - 1), right)
                        out[first + block, c, 0], before[c].value = (
                            own + 0.5 * (left + right),
                            right,
                        )
            with copy:
                for block in code.range(0, blocks):
                    for c in _AXES:
                        out[first + block, c, 0] = blend(block, c)


@staged_kernel
def interpolate(
    code: Code,
    start: Value,
    stop: Value,
    fine: Array,
    coarse: Array,
    mask: Array,
    halved: Value,
    *table: Array,
) -> None:
    """fine += P·coarse where `mask` is not zero, on a range of the fine planes."""
    out, mask, (_, _, rows, blocks, _, _) = (
        fine.as_list(3, BLOCK),
        mask.as_list(3, BLOCK),
        fine.shape,
    )

    def add_to(first: Value, shared: Value, block: Value, c: int, line: Value) -> None:
        out[first + block, c, 0] += line.where(mask[shared + block, c, 0])

    for case, plane, row, first in _rows(code, start, stop, fine):
        blend, shared = _blender(coarse, 2, case, plane, row, *table), (plane * rows + row) * blocks
        with code.either(halved.compare("!=", 0)) as (halve, copy):
            with halve:
                for block in code.range(0, coarse.shape[3]):
                    for c in _AXES:
                        own, after = blend(block, c), blend(block + 1, c)
                        for half in (0, 1):
                            lanes = range(half * BLOCK, (half + 1) * BLOCK)
                            left, right = (
                                own.pick([(i + k) // 2 for i in lanes], after) for k in (0, 1)
                            )
                            with code.when(blocks.compare(">", 2 * block + half)):
                                add_to(first, shared, 2 * block + half, c, 0.5 * (left + right))
            with copy:
                for block in code.range(0, blocks):
                    for c in _AXES:
                        add_to(first, shared, block, c, blend(block, c))
