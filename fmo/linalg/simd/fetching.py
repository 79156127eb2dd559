"""Reading the next chunk while this one is worked on.

`block` asks for all of the next chunk at once. For a large block that is more than the processor
has slots for, so it waits for the memory and then computes. Here a loop spreads the requests.
"""

from typing import Any

from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from fmo.arrays import Floats
from fmo.linalg.simd.instructions import CACHE_LINE, SECOND_LEVEL, prefetch_line
from fmo.linalg.simd.lanes import LANES, Block, block, in_a_cache_line
from fmo.runtime.compiled import lane_device


@lane_device
def lone_block(batch: Floats, chunk: int) -> Block:
    """As `block`, but the caller fetches the next chunk."""
    return block(batch[chunk : chunk + 1], 0)


@intrinsic
def fetch_row(typing: Any, matrix: Any, row: Any) -> Any:
    """Start reading this row of the block that follows `matrix` in its batch."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        view = context.make_helper(builder, matrix, values[0])
        first = builder.mul(builder.add(view.rows, values[1]), view.columns)
        with cgutils.for_range(builder, view.columns) as loop:
            entry = builder.gep(view.data, [builder.add(first, loop.index)])
            for line in range(LANES // in_a_cache_line(matrix.dtype)):
                address = cgutils.pointer_add(builder, entry, 8 * CACHE_LINE * line)
                prefetch_line(builder, address, SECOND_LEVEL)
        return context.get_dummy_value()

    return types.none(matrix, types.intp), lower


@intrinsic
def fetch_entry(typing: Any, array: Any, index: Any) -> Any:
    """Start reading an entry of a contiguous array. It need not exist."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        data = context.make_array(array)(context, builder, values[0]).data
        prefetch_line(builder, builder.gep(data, [values[1]]), SECOND_LEVEL)
        return context.get_dummy_value()

    return types.none(array, types.intp), lower
