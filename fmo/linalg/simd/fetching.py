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

Blocks = tuple[Block, ...]


@lane_device
def lone_block(batch: Floats, chunk: int) -> Block:
    """As `block`, but the caller fetches the next chunk."""
    return block(batch[chunk : chunk + 1], 0)


@intrinsic
def fetch_next(typing: Any, blocks: Any, part: Any, parts: Any) -> Any:
    """Start reading one of so many equal parts of the chunk that follows each of the blocks."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        (_, part, parts), one = values, cgutils.intp_t(1)
        for number, kind in enumerate(blocks):
            view = context.make_helper(builder, kind, builder.extract_value(values[0], number))
            size = builder.mul(view.rows, view.columns)
            each = builder.udiv(builder.add(size, builder.sub(parts, one)), parts)
            first = builder.gep(view.data, [builder.add(size, builder.mul(each, part))])
            with cgutils.for_range(builder, each) as loop:
                entry = builder.gep(first, [loop.index])
                for line in range(LANES // in_a_cache_line(kind.entry.number)):
                    address = cgutils.pointer_add(builder, entry, 8 * CACHE_LINE * line)
                    prefetch_line(builder, address, SECOND_LEVEL)
        return context.get_dummy_value()

    return types.none(blocks, types.intp, types.intp), lower


@intrinsic
def fetch_entry(typing: Any, array: Any, index: Any) -> Any:
    """Start reading an entry of a contiguous array. It need not exist."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        data = context.make_array(array)(context, builder, values[0]).data
        prefetch_line(builder, builder.gep(data, [values[1]]), SECOND_LEVEL)
        return context.get_dummy_value()

    return types.none(array, types.intp), lower
