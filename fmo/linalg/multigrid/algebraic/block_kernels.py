"""The product of two block matrices, on a known pattern."""

from functools import partial
from itertools import product

from fmo.linalg.simd.staging import Array, Code, Value, Variable, staged_kernel

_AXES = range(3)
_AHEAD = 24  # blocks


@partial(staged_kernel, lanes=4)
def multiply_blocks(code: Code, start: Value, stop: Value, dense: Array, *matrices: Array) -> None:
    """Gustavson's product. `dense` (columns, 3, 4) gathers one row, and is zero in between.

    A vector is a row of a block, with one lane to spare.
    """
    starts, columns, sources, left = matrices[:4]
    right_starts, right_columns, right = matrices[4:7]
    out_starts, out_columns, out = matrices[7:]
    dense, left, right = dense.as_list(3, 4), left.as_list(3, 3), right.as_list(3, 3)
    for i in code.range(start, stop):
        for k in code.range(starts.entry(i), starts.entry(i + 1)):
            source, j = sources.entry(k), columns.entry(k)
            coming = Variable(sources.entry((k + _AHEAD).clip(0, sources.shape[0] - 1)))
            with code.when(coming.value.compare("<", 0)):
                coming.value = -1 - coming.value
            left.prefetch(coming.value, 0, 0)
            left.prefetch(coming.value, 2, 2)
            block, down, across = Variable(source), Variable(0 * k + 3), Variable(0 * k + 1)
            with code.when(source.compare("<", 0)):
                block.value, down.value, across.value = -1 - source, across.value, down.value
            factor = {
                (a, b): left.entry(block.value, 0, a * down.value + b * across.value)
                for a, b in product(_AXES, _AXES)
            }
            for q in code.range(right_starts.entry(j), right_starts.entry(j + 1)):
                column = right_columns.entry(q)
                lines = [right[q, b, 0] for b in _AXES]
                for a in _AXES:
                    total = dense[column, a, 0]
                    for b in _AXES:
                        total += factor[a, b] * lines[b]
                    dense[column, a, 0] = total
        for k in code.range(out_starts.entry(i), out_starts.entry(i + 1)):
            column = out_columns.entry(k)
            for a in _AXES:
                out[k, a, 0] = dense[column, a, 0].pick(_AXES)
                dense[column, a, 0] = code.zero
