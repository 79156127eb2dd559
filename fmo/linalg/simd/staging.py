"""SIMD kernels written as Python that runs once, at compile time, and emits the instructions.

In a `staged` function, Python's own loops, lists and dictionaries leave no trace: they unroll into
straight code on registers. Only the methods of `Code` make loops and branches. Numba has
nothing to infer, so a kernel of several hundred operations compiles in under a second.

A float is a vector, in the precision of the function's first array. `array[i, j]` loads the
vector that starts at that entry, and converts it if need be. No bounds are checked.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager
from types import FunctionType
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from fmo.linalg.simd.instructions import FIRST_LEVEL, SECOND_LEVEL, broadcast, prefetch_line
from fmo.runtime.compiled import lane_kernel

VECTOR_BYTES = 64  # LLVM splits a vector where the processor's registers are shorter
BLOCK = VECTOR_BYTES // 4  # the lanes in single precision

_INDEX = ir.IntType(32)


def _arithmetic(instruction: str, reflected: bool = False) -> Callable[["Value", Any], "Value"]:
    def operate(self: "Value", other: Any) -> "Value":
        operands = (self.raw, self.like(other))[:: -1 if reflected else 1]
        if isinstance(self.raw.type, ir.IntType):
            return Value(self.builder, getattr(self.builder, instruction)(*operands))
        emit = getattr(self.builder, "f" + instruction)
        return Value(self.builder, emit(*operands, flags=("contract",)))

    return operate


class Value:
    """An integer, or a vector of floats."""

    def __init__(self, builder: Any, raw: Any) -> None:
        self.builder, self.raw = builder, raw

    __add__ = __radd__ = _arithmetic("add")
    __mul__ = __rmul__ = _arithmetic("mul")
    __sub__, __rsub__ = _arithmetic("sub"), _arithmetic("sub", reflected=True)
    __rshift__ = _arithmetic("ashr")

    def like(self, other: Any) -> Any:
        """The LLVM value of `other`, a Python number taking this value's type."""
        if isinstance(other, Value):
            return other.raw
        kind = self.raw.type
        return kind([float(other)] * kind.count if isinstance(kind, ir.VectorType) else other)

    def compare(self, relation: str, other: Any) -> Any:
        """A condition for `Code.when`. Between vectors, it holds if it does in any lane."""
        if isinstance(self.raw.type, ir.IntType):
            return self.builder.icmp_signed(relation, self.raw, self.like(other))
        lanes = self.builder.fcmp_unordered(relation, self.raw, self.like(other))
        bits = self.builder.bitcast(lanes, ir.IntType(self.raw.type.count))
        return self.builder.icmp_unsigned("!=", bits, bits.type(0))

    def clip(self, low: Any, high: Any) -> "Value":
        """Of an integer."""
        value = self.raw
        for relation, bound in ((">", self.like(high)), ("<", self.like(low))):
            value = self.builder.select(
                self.builder.icmp_signed(relation, value, bound), bound, value
            )
        return Value(self.builder, value)

    def or_last(self, size: "Value") -> "Value":
        """Of an index into so many items: the last for one that is negative or too large."""
        inside = self.builder.icmp_unsigned("<", self.raw, (last := size - 1).raw)
        return Value(self.builder, self.builder.select(inside, self.raw, last.raw))

    def where(self, mask: "Value") -> "Value":
        """This vector, with zeros in the lanes where `mask` is zero."""
        live = self.builder.fcmp_unordered("!=", mask.raw, mask.like(0))
        return Value(self.builder, self.builder.select(live, self.raw, self.like(0)))

    def pick(self, lanes: Sequence[int], following: "Value | None" = None) -> "Value":
        """The given lanes of this vector joined to the `following` one."""
        order = ir.VectorType(_INDEX, len(lanes))(list(lanes))
        second = (following or self).raw
        return Value(self.builder, self.builder.shuffle_vector(self.raw, second, order))


class Variable:
    """A value that outlives a loop's turn or a branch."""

    def __init__(self, initial: Value) -> None:
        self._builder = initial.builder
        self._slot = cgutils.alloca_once(self._builder, initial.raw.type)
        self.value = initial

    @property
    def value(self) -> Value:
        return Value(self._builder, self._builder.load(self._slot))

    @value.setter
    def value(self, new: Value) -> None:
        self._builder.store(new.raw, self._slot)


class Code:
    """The function being written."""

    def __init__(self, builder: Any, element: Any, lanes: int) -> None:
        self.builder, self.element, self.lanes = builder, element, lanes

    @property
    def zero(self) -> Value:
        return Value(self.builder, ir.VectorType(self.element, self.lanes)(None))

    def integer(self, number: Value | int) -> Any:
        return number.raw if isinstance(number, Value) else cgutils.intp_t(number)

    def range(self, start: Value | int, stop: Value | int, step: int = 1) -> Iterator[Value]:
        """A loop at run time. Python passes through its body once."""
        bounds = map(self.integer, (start, stop, step))
        with cgutils.for_range_slice(self.builder, *bounds) as (index, _):
            yield Value(self.builder, index)

    def when(self, condition: Any) -> AbstractContextManager[Any]:
        return self.builder.if_then(condition)

    def either(self, condition: Any) -> AbstractContextManager[Any]:
        """Gives two contexts: for when the condition holds, and for when it does not."""
        return self.builder.if_else(condition)

    def convert(self, vector: Any, element: Any) -> Any:
        if vector.type.element == element:
            return vector
        change = self.builder.fpext if element == ir.DoubleType() else self.builder.fptrunc
        return change(vector, ir.VectorType(element, vector.type.count))


class Array:
    """A contiguous array."""

    def __init__(self, code: Code, data: Any, element: Any, shape: list[Any]) -> None:
        self._code, self._data, self._element = code, data, element
        self.shape = [Value(code.builder, extent) for extent in shape]

    def as_list(self, *item: int) -> "Array":
        """A list of items of this shape. Their entries then lie at constant offsets."""
        return Array(self._code, self._data, self._element, [*map(cgutils.intp_t, (0, *item))])

    def __getitem__(self, index: Any) -> Value:
        return self.load(index, self._code.lanes)

    def load(self, index: Any, lanes: int) -> Value:
        code = self._code
        vector = code.builder.load(self._vector_at(index, lanes), align=1)
        return Value(code.builder, code.convert(vector, code.element))

    def __setitem__(self, index: Any, value: Value) -> None:
        vector = self._code.convert(value.raw, self._element)
        self._code.builder.store(vector, self._vector_at(index, vector.type.count), align=1)

    def entry(self, *index: Any) -> Value:
        """One integer, or one float in every lane."""
        code, builder = self._code, self._code.builder
        scalar = builder.load(self._entry_at(index))
        if isinstance(self._element, ir.IntType):
            return Value(builder, builder.sext(scalar, cgutils.intp_t))
        vector = broadcast(builder, scalar, ir.VectorType(self._element, code.lanes))
        return Value(builder, code.convert(vector, code.element))

    def prefetch(self, *index: Any, far: bool = False) -> None:
        """Start reading this entry, which may lie outside the array. `far` spares the L1 cache."""
        prefetch_line(
            self._code.builder, self._entry_at(index), SECOND_LEVEL if far else FIRST_LEVEL
        )

    def _entry_at(self, index: Any) -> Any:
        code, pointer, stride = self._code, self._data, self.shape[0] * 0 + 1
        positions = index if isinstance(index, tuple) else (index,)
        offsets = []
        for extent, position in reversed([*zip(self.shape, positions, strict=True)]):
            offsets.append(stride * position)
            stride *= extent
        for offset in reversed(offsets):
            pointer = code.builder.gep(pointer, [offset.raw])
        return pointer

    def _vector_at(self, index: Any, lanes: int) -> Any:
        pointer = ir.VectorType(self._element, lanes).as_pointer()
        return self._code.builder.bitcast(self._entry_at(index), pointer)


def staged(write: Callable[..., None], lanes: int | None = None) -> Any:
    """Make `write(code, *arguments)` callable in a kernel, with its arguments as one tuple.

    They are integers, contiguous arrays, and blocks, which are taken as arrays (entries, LANES).
    By default a vector fills VECTOR_BYTES.
    """

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kinds = signature.args[0]
        precision = next(kind.dtype for kind in kinds if hasattr(kind, "dtype"))
        count = lanes or 8 * VECTOR_BYTES // precision.bitwidth
        code = Code(builder, context.get_data_type(precision), count)

        def wrap(kind: Any, value: Any) -> Value | Array:
            if not hasattr(kind, "dtype"):
                return Value(builder, context.cast(builder, value, kind, types.intp))
            element = context.get_data_type(kind.dtype)
            if not isinstance(kind, types.Array):
                data = context.make_helper(builder, kind, value).data
                entries = builder.bitcast(data, element.as_pointer())
                return Array(code, entries, element, []).as_list(kind.entry.width)
            array = context.make_array(kind)(context, builder, value)
            return Array(code, array.data, element, cgutils.unpack_tuple(builder, array.shape))

        builder.function.attributes.alignstack = VECTOR_BYTES  # or spills straddle cache lines
        write(code, *map(wrap, kinds, cgutils.unpack_tuple(builder, values[0])))
        return context.get_dummy_value()

    def signature(typing: Any, arguments: Any) -> Any:
        contiguous = all(getattr(kind, "layout", "C") == "C" for kind in arguments)
        return (types.void(arguments), lower) if contiguous else None

    return intrinsic(signature)


def staged_kernel(write: Callable[..., None], lanes: int | None = None) -> Callable[..., None]:
    """Make `write(code, *arguments)` a kernel that Python calls with the `arguments`."""

    def call(*arguments: Any) -> None:
        emit(arguments)  # type: ignore[name-defined]  # noqa: F821

    # The disk cache knows a kernel by its name and its file, so these must be those of `write`.
    names = ("co_filename", "co_firstlineno", "co_name", "co_qualname")
    code = call.__code__.replace(**{name: getattr(write.__code__, name) for name in names})
    scope = {"__name__": write.__module__, "emit": staged(write, lanes)}
    return lane_kernel(FunctionType(code, scope))
