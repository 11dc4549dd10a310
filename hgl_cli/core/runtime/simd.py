"""Fixed-width vectors for kernels.

Numba does not reliably vectorise short loops around gathers, so kernels state their vectors.
They are LLVM's portable kind: one register with AVX-512, several with AVX2, SSE or NEON.

The width is the length of a tuple, `lanes`, which makes it part of a kernel's compiled type.
Vectors support ``+``, ``-`` and ``*``. Offsets count elements of a C-contiguous array and are
not checked.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.extending import models, overload, register_model

Lanes = tuple[int, ...]

PREFETCH_DISTANCE = 64  # Links. About as many are summed while one vector comes from memory.
PREFETCHED_WIDTH = 16  # Narrower vectors share cache lines, and asking for them only costs time.
CACHED_NUMBERS = 2**18  # So does asking for a smaller array, which stays in a core's own cache.

intrinsic: Any = extending.intrinsic  # Its own type does not drop the `typing` argument.


class SimdVector(types.Type):
    """Numba's type for `width` floats in registers."""

    def __init__(self, dtype: Any, width: int) -> None:
        self.dtype, self.width = dtype, width
        super().__init__(f"SimdVector({dtype}, {width})")


@register_model(SimdVector)
class _SimdVectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: SimdVector) -> None:
        element = manager.lookup(vector.dtype).get_value_type()
        super().__init__(manager, vector, ir.VectorType(element, vector.width))


def _pointer(context: Any, builder: Any, kind: Any, array: Any, offset: Any, vector: Any) -> Any:
    data = context.make_array(kind)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [offset]), context.get_value_type(vector).as_pointer())


def _call(builder: Any, name: str, result: Any, *args: Any) -> Any:
    vector = args[-1].type
    suffix = f"v{vector.count}{vector.element.intrinsic_name}"
    signature = ir.FunctionType(result, [arg.type for arg in args])
    function = cgutils.get_or_insert_function(builder.module, signature, f"llvm.{name}.{suffix}")
    return builder.call(function, args)


@intrinsic
def load(typing: Any, array: Any, offset: Any, lanes: Any) -> Any:
    """Read one vector from `array`, starting at a flat offset."""
    vector = SimdVector(array.dtype, len(lanes))

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_pointer(context, builder, array, args[0], args[1], vector), align=1)

    return vector(array, types.intp, lanes), emit


@intrinsic
def item(typing: Any, array: Any, offset: Any) -> Any:
    """Read one element of `array`, without Numba's test for a negative index."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        data = context.make_array(array)(context, builder, args[0]).data
        return builder.load(builder.gep(data, [args[1]]))

    return array.dtype(array, types.intp), emit


@intrinsic
def prefetch(typing: Any, array: Any, rows: Any, at: Any, lanes: Any) -> Any:
    """Ask the cache for the vector of `array` that a gather will read some way after `rows[at]`."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        if len(lanes) < PREFETCHED_WIDTH:
            return
        vectors = context.make_array(array)(context, builder, args[0])
        indices = context.make_array(rows)(context, builder, args[1])
        number, flag, pointer = args[2].type, ir.IntType(32), ir.IntType(8).as_pointer()
        kind = ir.FunctionType(ir.VoidType(), [pointer, flag, flag, flag])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        with builder.if_then(builder.icmp_signed(">", vectors.nitems, number(CACHED_NUMBERS))):
            ahead = builder.add(args[2], number(PREFETCH_DISTANCE))
            ahead = builder.select(builder.icmp_signed("<", ahead, indices.nitems), ahead, args[2])
            row = builder.sext(builder.load(builder.gep(indices.data, [ahead])), number)
            address = builder.gep(vectors.data, [builder.mul(row, number(len(lanes)))])
            # The flags say: to read, into the nearest cache, as data.
            builder.call(function, [builder.bitcast(address, pointer), flag(0), flag(3), flag(1)])

    return types.void(array, rows, types.intp, lanes), emit


@intrinsic
def store(typing: Any, array: Any, offset: Any, vector: Any) -> Any:
    """Write one vector to `array`, starting at a flat offset."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        builder.store(args[2], _pointer(context, builder, array, args[0], args[1], vector), align=1)

    return (types.void(array, types.intp, vector), emit) if array.dtype == vector.dtype else None


@intrinsic
def splat(typing: Any, value: Any, like: Any) -> Any:
    """Return a vector of the type of `like` with `value` in every lane."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        empty = ir.Constant(args[1].type, ir.Undefined)
        first = builder.insert_element(empty, args[0], ir.IntType(32)(0))
        zeros = ir.Constant(ir.VectorType(ir.IntType(32), like.width), None)
        return builder.shuffle_vector(first, empty, zeros)

    return like(like.dtype, like), emit


@intrinsic
def fma(typing: Any, a: Any, b: Any, c: Any) -> Any:
    """Return a * b + c."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _call(builder, "fmuladd", args[0].type, *args)

    return a(a, b, c), emit


@intrinsic
def inverse_root(typing: Any, a: Any) -> Any:
    """Return 1 / sqrt(a)."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        ones = ir.Constant(args[0].type, [1.0] * a.width)
        return builder.fdiv(ones, _call(builder, "sqrt", args[0].type, args[0]))

    return a(a), emit


@intrinsic
def total(typing: Any, a: Any) -> Any:
    """Return the sum of the lanes."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        value, width = args[0], a.width
        while width > 1:
            width //= 2
            low, high = (
                ir.Constant(ir.VectorType(ir.IntType(32), width), list(range(at, at + width)))
                for at in (0, width)
            )
            value = builder.fadd(*(builder.shuffle_vector(value, value, h) for h in (low, high)))
        return builder.extract_element(value, ir.IntType(32)(0))

    return a.dtype(a), emit


@intrinsic
def at_most(typing: Any, a: Any, b: Any) -> Any:
    """Return an integer whose bit l is set where a[l] <= b[l]."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        bits = builder.bitcast(builder.fcmp_ordered("<=", *args), ir.IntType(a.width))
        return builder.zext(bits, ir.IntType(64))

    return types.int64(a, b), emit


@intrinsic
def lowest_bit(typing: Any, bits: Any) -> Any:
    """Return the position of the lowest set bit."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.cttz(args[0], ir.IntType(1)(0))

    return types.int64(types.int64), emit


@intrinsic
def byte_distance(typing: Any, one: Any, first: Any, other: Any, second: Any, length: Any) -> Any:
    """Return the squared distance between two runs of bytes; `length` is a multiple of 32."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        runs = [
            builder.gep(context.make_array(kind)(context, builder, array).data, [start])
            for kind, array, start in ((one, *args[:2]), (other, *args[2:4]))
        ]
        raw, wide = (ir.VectorType(ir.IntType(bits), 32) for bits in (8, 32))
        half = ir.VectorType(ir.IntType(32), 16)
        sums = cgutils.alloca_once_value(builder, ir.Constant(half, None))
        with cgutils.for_range_slice(builder, args[4].type(0), args[4], args[4].type(32)) as loop:
            at = (builder.gep(run, [loop[0]]) for run in runs)
            a, b = (builder.load(builder.bitcast(p, raw.as_pointer()), align=1) for p in at)
            difference = builder.sub(builder.zext(a, wide), builder.zext(b, wide))
            square = builder.mul(difference, difference)
            # Adding neighbouring lanes is the pattern that x86 has one instruction for.
            even, odd = (
                builder.shuffle_vector(square, square, ir.Constant(half, list(range(r, 32, 2))))
                for r in (0, 1)
            )
            builder.store(builder.add(builder.load(sums), builder.add(even, odd)), sums)
        return _call(builder, "vector.reduce.add", half.element, builder.load(sums))

    return types.int32(one, types.intp, other, types.intp, types.intp), emit


def _lanewise(build: Callable[[Any, Any, Any], Any]) -> Any:
    @intrinsic
    def operation(typing: Any, a: Any, b: Any) -> Any:
        return a(a, b), lambda context, builder, signature, args: build(builder, *args)

    return operation


def _define_operator(symbol: Any, instruction: str) -> None:
    operation = _lanewise(lambda builder, a, b: getattr(builder, instruction)(a, b))

    def select(a, b):  # type: ignore[no-untyped-def]  # Numba compares annotations with the lambda.
        return (lambda a, b: operation(a, b)) if isinstance(a, SimdVector) and a == b else None

    overload(symbol)(select)


maximum = _lanewise(lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b))
minimum = _lanewise(lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), a, b))
_define_operator(operator.add, "fadd")
_define_operator(operator.sub, "fsub")
_define_operator(operator.mul, "fmul")
