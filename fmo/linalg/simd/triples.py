"""Between LANES consecutive triples in memory, and the three `Lanes` of their components."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from fmo.linalg.simd.lanes import DOUBLES, LANES

_WHOLE, _TRIPLE = ir.VectorType(ir.DoubleType(), 3 * LANES), types.UniTuple(DOUBLES, 3)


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

    return _TRIPLE(array, types.intp), lower


@intrinsic
def add_triples(typing: Any, array: Any, first: Any, own: Any, following: Any) -> Any:
    """Add `own` from this entry on, and `following` one triple later.

    It is one sum, as a load that straddles two recent stores must wait for both.
    """

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        own, following = (_interleaved(builder, each) for each in values[2:])
        pointer, size = _pointer(context, builder, signature, values), 3 * LANES
        shifted = _picked(builder, following, _WHOLE(None), [size] * 3 + [*range(size - 3)])
        total = builder.fadd(builder.load(pointer, align=8), builder.fadd(own, shifted))
        builder.store(total, pointer, align=8)
        entries = builder.bitcast(pointer, ir.DoubleType().as_pointer())
        for index in map(ir.IntType(32), range(size - 3, size)):
            entry = builder.gep(entries, [builder.add(index, index.type(3))])
            last = builder.extract_element(following, index)
            builder.store(builder.fadd(builder.load(entry), last), entry)
        return context.get_dummy_value()

    return types.none(array, types.intp, _TRIPLE, _TRIPLE), lower


def _interleaved(builder: Any, triple: Any) -> Any:
    (x, y, z), both = cgutils.unpack_tuple(builder, triple), [*range(2 * LANES)]
    places = [c * LANES + index for index in range(LANES) for c in range(3)]
    return _picked(builder, _picked(builder, x, y, both), _picked(builder, z, z, both), places)
