"""The LLVM code that `lanes`, `direct.pointers` and `staging` have in common."""

from typing import Any

from llvmlite import ir
from numba.core import cgutils

CACHE_LINE = 8  # in doubles
FIRST_LEVEL, SECOND_LEVEL = 3, 2  # the cache that a prefetch fills

_INDEX = ir.IntType(32)


def broadcast(builder: Any, scalar: Any, vector: Any) -> Any:
    """A value of the type `vector`, with `scalar` in every lane."""
    first = builder.insert_element(vector(ir.Undefined), scalar, _INDEX(0))
    return builder.shuffle_vector(first, first, ir.VectorType(_INDEX, vector.count)(None))


def prefetch_line(builder: Any, pointer: Any, cache: int) -> None:
    """Start reading a cache line. The address need not be valid."""
    kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, _INDEX, _INDEX, _INDEX])
    function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
    line, read, as_data = builder.bitcast(pointer, cgutils.voidptr_t), _INDEX(0), _INDEX(1)
    builder.call(function, [line, read, _INDEX(cache), as_data])
