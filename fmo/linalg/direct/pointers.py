"""Raw pointers for the inner loops, which spares them reference counts and index wrapping.

In a kernel, `pointer[i]` reads or writes an entry and `at(pointer, i)` points to it.
"""

from typing import Any

from numba import types
from numba.extending import intrinsic

from fmo.linalg.simd.instructions import FIRST_LEVEL, prefetch_line
from fmo.linalg.simd.lanes import QUAD

Pointer = Any


@intrinsic
def address(typing: Any, array: Any) -> Any:
    """The pointer to the first entry of a contiguous array, which the caller keeps alive."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return context.make_array(array)(context, builder, arguments[0]).data

    return (types.CPointer(array.dtype)(array), emit) if array.layout == "C" else None


@intrinsic
def at(typing: Any, pointer: Any, offset: Any) -> Any:
    """The pointer `offset` entries further on."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.gep(arguments[0], [arguments[1]])

    return pointer(pointer, types.intp), emit


def _quad_at(context: Any, builder: Any, pointer: Any, offset: Any) -> Any:
    first = builder.gep(pointer, [offset])
    return builder.bitcast(first, context.get_value_type(QUAD).as_pointer())


@intrinsic
def load(typing: Any, pointer: Any, offset: Any) -> Any:
    """Four consecutive doubles, as a `Quad`."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_quad_at(context, builder, *arguments), align=8)

    return QUAD(pointer, types.intp), emit


@intrinsic
def store(typing: Any, pointer: Any, offset: Any, value: Any) -> Any:
    """Write a `Quad`, or four copies of a number."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        quad = context.cast(builder, arguments[2], value, QUAD)
        builder.store(quad, _quad_at(context, builder, *arguments[:2]), align=8)

    return types.void(pointer, types.intp, value), emit


@intrinsic
def prefetch(typing: Any, pointer: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        prefetch_line(builder, arguments[0], FIRST_LEVEL)

    return types.void(pointer), emit
