"""SIMD types for Numba, so that a kernel written for one small matrix works on many at once.

A `Lanes` value is LANES doubles, one for each matrix, and has a float's arithmetic. A `Block` is a
view of a small matrix of such values: `A[i, j]` is a `Lanes`, and `A[i, j, lane]` a float.
Sizes are ordinary run-time values, so one compilation serves every kind of element.
A `Quad` has the same arithmetic on four doubles, which are neighbours in one large matrix.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import (
    intrinsic,
    lower_builtin,
    lower_cast,
    make_attribute_wrapper,
    models,
    register_model,
    type_callable,
)

from fmo.linalg.simd.instructions import CACHE_LINE, SECOND_LEVEL, broadcast, prefetch_line

LANES = 16

# For annotations: these values exist only inside compiled code.
Lanes = Any
Quad = Any
Block = Any

_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_EXTENTS = ("rows", "columns", "row_stride", "column_stride")


class _LanesType(types.Type):
    def __init__(self, name: str, width: int) -> None:
        super().__init__(name)
        self.width = width

    def unify(self, context: Any, other: Any) -> Any:
        """A sum may start as `0.0` and go on in lanes."""
        return self if isinstance(other, types.Float) else None


class _MaskType(types.Type):
    pass


class _BlockType(types.Type):
    pass


QUAD, _lanes = _LanesType("Quad", 4), _LanesType("Lanes", LANES)
_mask, _block = _MaskType("Mask"), _BlockType("Block")
_OPERAND = (_LanesType, types.Float, types.Integer)

register_model(_LanesType)(
    lambda manager, kind: models.PrimitiveModel(
        manager, kind, ir.VectorType(ir.DoubleType(), kind.width)
    )
)
register_model(_MaskType)(
    lambda manager, kind: models.PrimitiveModel(manager, kind, ir.VectorType(ir.IntType(1), LANES))
)
register_model(_BlockType)(
    lambda manager, kind: models.StructModel(
        manager, kind, [("data", types.CPointer(_lanes)), *((e, types.intp) for e in _EXTENTS)]
    )
)
make_attribute_wrapper(_BlockType, "rows", "rows")
make_attribute_wrapper(_BlockType, "columns", "columns")


@lower_cast(types.Float, _LanesType)
@lower_cast(types.Integer, _LanesType)
def _broadcast(context: Any, builder: Any, source: Any, target: Any, value: Any) -> Any:
    scalar = context.cast(builder, value, source, types.float64)
    return broadcast(builder, scalar, context.get_value_type(target))


def _define(operation: Any, emit: Callable[..., Any], is_comparison: bool = False) -> None:
    """Give `Lanes` and `Quad` a binary operator, with a scalar allowed on either side."""

    def result(a: Any, b: Any) -> Any:
        kinds = {a, b} & {_lanes, QUAD}
        if len(kinds) != 1 or not (isinstance(a, _OPERAND) and isinstance(b, _OPERAND)):
            return None
        return (_mask if _lanes in kinds else None) if is_comparison else kinds.pop()

    type_callable(operation)(lambda context: result)

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(values, signature.args, strict=True)
        target = QUAD if QUAD in signature.args else _lanes
        return emit(builder, *(context.cast(builder, v, kind, target) for v, kind in pairs))

    for other in _OPERAND:
        lower_builtin(operation, _LanesType, other)(lower)
    for other in _OPERAND[1:]:
        lower_builtin(operation, other, _LanesType)(lower)


for _name, _instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    for _operation in (getattr(operator, _name), getattr(operator, "i" + _name)):
        _define(
            _operation,
            lambda builder, a, b, name=_instruction: getattr(builder, name)(
                a, b, flags=("contract",)
            ),
        )
_define(operator.gt, lambda builder, a, b: builder.fcmp_ordered(">", a, b), is_comparison=True)


def _llvm(builder: Any, name: str, *values: Any) -> Any:
    kind = ir.FunctionType(_VECTOR, [_VECTOR] * len(values))
    function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{LANES}f64")
    return builder.call(function, values)


@intrinsic
def sqrt(typing: Any, value: Any) -> Any:
    return _lanes(_lanes), lambda context, builder, signature, x: _llvm(builder, "sqrt", *x)


@intrinsic
def where(typing: Any, mask: Any, chosen: Any, other: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        a, b = (context.cast(builder, values[i], signature.args[i], _lanes) for i in (1, 2))
        return builder.select(values[0], a, b)

    return _lanes(mask, chosen, other), lower


@intrinsic
def count(typing: Any, mask: Any) -> Any:
    """The number of lanes in which a comparison holds."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        bits = builder.bitcast(values[0], ir.IntType(LANES))
        return builder.ctpop(builder.zext(bits, cgutils.intp_t))

    return types.intp(_mask), lower


@intrinsic
def lane(typing: Any, value: Any, index: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.extract_element(*values)

    return types.float64(QUAD if value == QUAD else _lanes, types.intp), lower


def _view(context: Any, builder: Any, data: Any, rows: Any, columns: Any) -> Any:
    view = context.make_helper(builder, _block)
    view.data = builder.bitcast(data, _VECTOR.as_pointer())
    view.rows, view.columns = rows, columns
    view.row_stride, view.column_stride = columns, cgutils.intp_t(1)
    return view._getvalue()


def _prefetch(builder: Any, data: Any, size: Any) -> None:
    """A kernel walks more batches at once than the processor's own prefetcher follows."""
    with cgutils.for_range_slice(builder, size.type(0), size, size.type(CACHE_LINE)) as (offset, _):
        prefetch_line(builder, builder.gep(data, [offset]), SECOND_LEVEL)


@intrinsic
def block(typing: Any, batch: Any, chunk: Any) -> Any:
    """One chunk of a contiguous batch (chunks, rows, columns, LANES). It prefetches the next."""
    if (batch.dtype, batch.ndim, batch.layout) != (types.float64, 4, "C"):
        return None

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        array = context.make_array(batch)(context, builder, values[0])
        chunks, rows, columns, lanes = cgutils.unpack_tuple(builder, array.shape)
        size = builder.mul(lanes, builder.mul(rows, columns))
        data = builder.gep(array.data, [builder.mul(values[1], size)])
        with builder.if_then(builder.icmp_signed(">", chunks, chunks.type(1))):
            _prefetch(builder, builder.gep(data, [size]), size)
        return _view(context, builder, data, rows, columns)

    return _block(batch, types.intp), lower


@intrinsic
def scratch(typing: Any, rows: Any, columns: Any) -> Any:
    """An uninitialised block on the stack, freed on return. Never make one inside a loop."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _view(context, builder, builder.alloca(_VECTOR, builder.mul(*values)), *values)

    return _block(types.intp, types.intp), lower


@intrinsic
def reshaped(typing: Any, matrix: Any, rows: Any, columns: Any) -> Any:
    """Another shape for a block that is not transposed."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        source = context.make_helper(builder, _block, values[0])
        return _view(context, builder, source.data, *values[1:])

    return _block(_block, types.intp, types.intp), lower


@intrinsic
def transposed(typing: Any, matrix: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        view = context.make_helper(builder, _block, values[0])
        view.rows, view.columns = view.columns, view.rows
        view.row_stride, view.column_stride = view.column_stride, view.row_stride
        return view._getvalue()

    return _block(_block), lower


def _entry_type(matrix: Any, index: Any) -> Any:
    if matrix == _block and isinstance(index, types.BaseTuple):
        return {2: _lanes, 3: types.float64}.get(len(index))
    return None


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    view = context.make_helper(builder, _block, values[0])
    pairs = zip(cgutils.unpack_tuple(builder, values[1]), signature.args[1], strict=True)
    row, column, *one_lane = (context.cast(builder, v, kind, types.intp) for v, kind in pairs)
    offset = builder.add(builder.mul(row, view.row_stride), builder.mul(column, view.column_stride))
    entry = builder.gep(view.data, [offset], inbounds=True)
    if one_lane:
        return builder.gep(builder.bitcast(entry, ir.DoubleType().as_pointer()), one_lane)
    return entry


type_callable(operator.getitem)(lambda context: lambda matrix, index: _entry_type(matrix, index))
type_callable(operator.setitem)(
    lambda context: lambda matrix, index, value: _entry_type(matrix, index) and types.none
)


@lower_builtin(operator.getitem, _BlockType, types.BaseTuple)
def _load(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.load(_address(context, builder, signature, values), align=8)


@lower_builtin(operator.setitem, _BlockType, types.BaseTuple, types.Any)
def _store(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    value = context.cast(builder, values[2], signature.args[2], _entry_type(*signature.args[:2]))
    builder.store(value, _address(context, builder, signature, values), align=8)
    return context.get_dummy_value()
