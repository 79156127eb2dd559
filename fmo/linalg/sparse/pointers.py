"""Raw pointers for the inner loops, which spares them reference counts and index wrapping.

In a kernel, `pointer[i]` reads or writes an entry and `at(pointer, i)` points to it.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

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


@intrinsic
def prefetch(typing: Any, pointer: Any) -> Any:
    """Start loading a cache line. The address need not be valid."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        integer = ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, integer, integer, integer])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        read, keep_close, data = integer(0), integer(3), integer(1)
        line = builder.bitcast(arguments[0], cgutils.voidptr_t)
        builder.call(function, [line, read, keep_close, data])

    return types.void(pointer), emit
