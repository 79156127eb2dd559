"""Between LANES consecutive triples in memory, and the three `Lanes` of their components."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from fmo.linalg.simd.lanes import DOUBLES, LANES

_WHOLE = ir.VectorType(ir.DoubleType(), 3 * LANES)


def _pointer(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, values[0]).data
    return builder.bitcast(builder.gep(data, [values[1]]), _WHOLE.as_pointer())


def _picked(builder: Any, first: Any, second: Any, places: list[int]) -> Any:
    return builder.shuffle_vector(first, second, ir.VectorType(ir.IntType(32), len(places))(places))


@intrinsic
def load_triples(typing: Any, array: Any, first: Any) -> Any:
    """From this entry on, of a contiguous array of doubles."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        whole = builder.load(_pointer(context, builder, signature, values), align=8)
        parts = [_picked(builder, whole, whole, [*range(c, 3 * LANES, 3)]) for c in range(3)]
        return context.make_tuple(builder, signature.return_type, parts)

    return types.UniTuple(DOUBLES, 3)(array, types.intp), lower


@intrinsic
def add_triples(typing: Any, array: Any, first: Any, x: Any, y: Any, z: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        (x, y, z), both = values[2:], [*range(2 * LANES)]
        places = [c * LANES + index for index in range(LANES) for c in range(3)]
        whole = _picked(builder, _picked(builder, x, y, both), _picked(builder, z, z, both), places)
        pointer = _pointer(context, builder, signature, values)
        builder.store(builder.fadd(builder.load(pointer, align=8), whole), pointer, align=8)
        return context.get_dummy_value()

    return types.none(array, types.intp, DOUBLES, DOUBLES, DOUBLES), lower
