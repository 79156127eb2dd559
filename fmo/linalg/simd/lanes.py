"""SIMD types for Numba, so that a kernel written for one small matrix works on many at once.

A `Lanes` value is LANES doubles, one for each matrix, and has a float's arithmetic. A `Block` is a
view of a small matrix of such values: `A[i, j]` is a `Lanes`, and `A[i, j, lane]` a float.
Sizes are ordinary run-time values, so one compilation serves every kind of element.
A block of a batch in single precision holds floats, and an operation has its finer operand's.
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

_EXTENTS = ("rows", "columns", "row_stride", "column_stride")


class _LanesType(types.Type):
    def __init__(self, name: str, width: int, number: Any = types.float64) -> None:
        super().__init__(name)
        self.width, self.number = width, number

    def unify(self, context: Any, other: Any) -> Any:
        """A sum may start as `0.0` and go on in lanes."""
        return _common(self, other)


class _MaskType(types.Type):
    pass


class _BlockType(types.Type):
    def __init__(self, entry: _LanesType) -> None:
        super().__init__(f"Block of {entry}")
        self.entry, self.dtype = entry, entry.number


QUAD, DOUBLES = _LanesType("Quad", 4), _LanesType("Lanes", LANES)
_SINGLES, _mask = _LanesType("Singles", LANES, types.float32), _MaskType("Mask")
_BLOCKS = {own.number: _BlockType(own) for own in (DOUBLES, _SINGLES)}
_OPERAND = (_LanesType, types.Float, types.Integer)

register_model(_LanesType)(
    lambda manager, kind: models.PrimitiveModel(
        manager, kind, ir.VectorType(manager[kind.number].get_value_type(), kind.width)
    )
)
register_model(_MaskType)(
    lambda manager, kind: models.PrimitiveModel(manager, kind, ir.VectorType(ir.IntType(1), LANES))
)
register_model(_BlockType)(
    lambda manager, kind: models.StructModel(
        manager, kind, [("data", types.CPointer(kind.entry)), *((e, types.intp) for e in _EXTENTS)]
    )
)
make_attribute_wrapper(_BlockType, "rows", "rows")
make_attribute_wrapper(_BlockType, "columns", "columns")


def _common(*operands: Any) -> Any:
    """The type of their sum, or None. A scalar takes the precision of the lanes."""
    kinds = {own for own in operands if isinstance(own, _LanesType)}
    kinds -= {_SINGLES} if DOUBLES in kinds else set()
    is_sound = len(kinds) == 1 and all(isinstance(own, _OPERAND) for own in operands)
    return kinds.pop() if is_sound else None


@lower_cast(types.Float, _LanesType)
@lower_cast(types.Integer, _LanesType)
def _broadcast(context: Any, builder: Any, source: Any, target: Any, value: Any) -> Any:
    scalar = context.cast(builder, value, source, target.number)
    return broadcast(builder, scalar, context.get_value_type(target))


@lower_cast(_LanesType, _LanesType)
def _convert(context: Any, builder: Any, source: Any, target: Any, value: Any) -> Any:
    convert = builder.fptrunc if target == _SINGLES else builder.fpext
    return convert(value, context.get_value_type(target))


def _define(operation: Any, emit: Callable[..., Any], is_comparison: bool = False) -> None:
    """Give `Lanes` and `Quad` a binary operator, with a scalar allowed on either side."""

    def result(a: Any, b: Any) -> Any:
        kind = _common(a, b)
        return (_mask if kind in (DOUBLES, _SINGLES) else None) if is_comparison else kind

    type_callable(operation)(lambda context: result)

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(values, signature.args, strict=True)
        target = _common(*signature.args)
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


@intrinsic
def sqrt(typing: Any, value: Any) -> Any:
    kind = _common(value) or DOUBLES

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector, name = context.get_value_type(kind), f"llvm.sqrt.v{LANES}f{kind.number.bitwidth}"
        function = ir.FunctionType(vector, [vector])
        return builder.call(cgutils.get_or_insert_function(builder.module, function, name), values)

    return kind(kind), lower


@intrinsic
def where(typing: Any, mask: Any, chosen: Any, other: Any) -> Any:
    kind = _common(chosen, other) or DOUBLES

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        a, b = (context.cast(builder, values[i], signature.args[i], kind) for i in (1, 2))
        return builder.select(values[0], a, b)

    return kind(mask, chosen, other), lower


@intrinsic
def rounded_like(typing: Any, matrix: Any, value: Any) -> Any:
    """The value in the precision of the block."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return context.cast(builder, values[1], value, matrix.entry)

    return matrix.entry(matrix, value), lower


@intrinsic
def epsilon(typing: Any, matrix: Any) -> Any:
    """Of the block's precision."""
    size = 2.0 ** (-23 if matrix.entry == _SINGLES else -52)
    return types.float64(matrix), lambda *_: ir.DoubleType()(size)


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

    return types.float64(QUAD if value == QUAD else DOUBLES, types.intp), lower


def _view(context: Any, builder: Any, kind: Any, data: Any, rows: Any, columns: Any) -> Any:
    view = context.make_helper(builder, kind)
    view.data = builder.bitcast(data, context.get_value_type(kind.entry).as_pointer())
    view.rows, view.columns = rows, columns
    view.row_stride, view.column_stride = columns, cgutils.intp_t(1)
    return view._getvalue()


def in_a_cache_line(number: Any) -> int:
    return int(CACHE_LINE * 64 // number.bitwidth)


@intrinsic
def block(typing: Any, batch: Any, chunk: Any) -> Any:
    """One chunk of a contiguous batch (chunks, rows, columns, LANES).

    It prefetches the next: a kernel walks more batches than the processor's own prefetcher follows.
    """
    if batch.dtype not in _BLOCKS or (batch.ndim, batch.layout) != (4, "C"):
        return None

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        array = context.make_array(batch)(context, builder, values[0])
        chunks, rows, columns, lanes = cgutils.unpack_tuple(builder, array.shape)
        size = builder.mul(lanes, builder.mul(rows, columns))
        data = builder.gep(array.data, [builder.mul(values[1], size)])
        ahead = size, builder.add(size, size), size.type(in_a_cache_line(batch.dtype))
        with (
            builder.if_then(builder.icmp_signed(">", chunks, chunks.type(1))),
            cgutils.for_range_slice(builder, *ahead) as (offset, _),
        ):
            prefetch_line(builder, builder.gep(data, [offset]), SECOND_LEVEL)
        return _view(context, builder, signature.return_type, data, rows, columns)

    return _BLOCKS[batch.dtype](batch, types.intp), lower


def _on_stack(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    kind, sizes = signature.return_type, values[-2:]
    data = builder.alloca(context.get_value_type(kind.entry), builder.mul(*sizes))
    return _view(context, builder, kind, data, *sizes)


@intrinsic
def scratch(typing: Any, rows: Any, columns: Any) -> Any:
    """An uninitialised block on the stack, freed on return. Never make one inside a loop."""
    return _BLOCKS[types.float64](types.intp, types.intp), _on_stack


@intrinsic
def scratch_like(typing: Any, other: Any, rows: Any, columns: Any) -> Any:
    """The same, in the precision of a block or a batch."""
    return _BLOCKS[other.dtype](other, types.intp, types.intp), _on_stack


@intrinsic
def reshaped(typing: Any, matrix: Any, rows: Any, columns: Any) -> Any:
    """Another shape for a block that is not transposed."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        source = context.make_helper(builder, matrix, values[0])
        return _view(context, builder, matrix, source.data, *values[1:])

    return matrix(matrix, types.intp, types.intp), lower


@intrinsic
def transposed(typing: Any, matrix: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        view = context.make_helper(builder, matrix, values[0])
        view.rows, view.columns = view.columns, view.rows
        view.row_stride, view.column_stride = view.column_stride, view.row_stride
        return view._getvalue()

    return matrix(matrix), lower


def _entry_type(matrix: Any, index: Any) -> Any:
    if isinstance(matrix, _BlockType) and isinstance(index, types.BaseTuple):
        return {2: matrix.entry, 3: matrix.entry.number}.get(len(index))
    return None


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    view = context.make_helper(builder, signature.args[0], values[0])
    pairs = zip(cgutils.unpack_tuple(builder, values[1]), signature.args[1], strict=True)
    row, column, *one_lane = (context.cast(builder, v, kind, types.intp) for v, kind in pairs)
    offset = builder.add(builder.mul(row, view.row_stride), builder.mul(column, view.column_stride))
    entry = builder.gep(view.data, [offset], inbounds=True)
    if one_lane:
        number = context.get_value_type(signature.args[0].entry.number)
        return builder.gep(builder.bitcast(entry, number.as_pointer()), one_lane)
    return entry


type_callable(operator.getitem)(lambda context: lambda matrix, index: _entry_type(matrix, index))
type_callable(operator.setitem)(
    lambda context: lambda matrix, index, value: _entry_type(matrix, index) and types.none
)


@lower_builtin(operator.getitem, _BlockType, types.BaseTuple)
def _load(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.load(_address(context, builder, signature, values), align=4)


@lower_builtin(operator.setitem, _BlockType, types.BaseTuple, types.Any)
def _store(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    value = context.cast(builder, values[2], signature.args[2], _entry_type(*signature.args[:2]))
    builder.store(value, _address(context, builder, signature, values), align=4)
    return context.get_dummy_value()
