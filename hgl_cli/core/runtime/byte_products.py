"""Exact dot products of bytes, a tile at a time, with the best instruction that the target has."""

from functools import cache
from typing import Any, NamedTuple

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.registry import cpu_target

from hgl_cli.core.runtime.simd import intrinsic

QUERIES, POINTS = 8, 32  # The shape of a tile.
_I8, _I16, _I32 = (ir.IntType(bits) for bits in (8, 16, 32))


class Instructions(NamedTuple):
    name: str
    levels: int  # Codes lie within plus and minus this.
    lanes: int  # Points in one register.
    queries: int  # As many as fit the registers at once.
    speedup: float  # Over the products of float32 in the pruned scan.


@cache
def instructions() -> Instructions:
    """Describe the processor that Numba compiles for."""
    features = cpu_target.target_context.codegen().magic_tuple()[2].split(",")
    if "+avx512vnni" in features:
        return Instructions("vnni", 127, 16, 8, 9.0)
    if "+avx2" in features:  # Seven bits, so that sums of four products fit in 16.
        return Instructions("avx2", 63, 8, 2, 5.0)
    return Instructions("portable", 127, 4, 2, 1.0)


def _x86(builder: Any, name: str, result: Any, *args: Any) -> Any:
    signature = ir.FunctionType(result, [arg.type for arg in args])
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, name), args)


def _accumulate(builder: Any, sums: Any, pairs: list[tuple[Any, Any]]) -> Any:
    """Add to each lane the products of its four unsigned and four signed bytes, for both pairs."""
    name, lanes = instructions().name, instructions().lanes
    if name == "vnni":
        for pair in pairs:
            sums = _x86(builder, "llvm.x86.avx512.vpdpbusd.512", sums.type, sums, *pair)
        return sums
    raw, wide = ir.VectorType(_I8, 4 * lanes), ir.VectorType(_I32, 4 * lanes)
    runs = [[builder.bitcast(words, raw) for words in pair] for pair in pairs]
    if name == "avx2":
        short = ir.VectorType(_I16, 2 * lanes)
        both = builder.add(*(_x86(builder, "llvm.x86.avx2.pmadd.ub.sw", short, *r) for r in runs))
        ones = ir.Constant(short, [1] * short.count)
        return builder.add(sums, _x86(builder, "llvm.x86.avx2.pmadd.wd", sums.type, both, ones))
    both = builder.add(
        *(builder.mul(builder.zext(a, wide), builder.sext(b, wide)) for a, b in runs)
    )
    for byte in range(4):
        picked = ir.Constant(sums.type, list(range(byte, 4 * lanes, 4)))
        sums = builder.add(sums, builder.shuffle_vector(both, both, picked))
    return sums


@intrinsic
def byte_products(typing: Any, codes: Any, slots: Any, tiles: Any, tile: Any, out: Any) -> Any:
    """Fill `out`, QUERIES x POINTS floats, with the products of some rows of `codes` and a tile.

    A word holds four bytes. `codes` is (n, 1 + words), with an even number of words: the sum to
    start from, then signed bytes. `tiles` is (tiles, words, POINTS), of unsigned bytes.
    """

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        own, chosen, others, products = (
            context.make_array(signature.args[at])(context, builder, args[at])
            for at in (0, 1, 2, 4)
        )
        lanes, queries, number = instructions().lanes, instructions().queries, args[3].type
        vector, floats = ir.VectorType(_I32, lanes), ir.VectorType(ir.FloatType(), lanes)
        words = builder.extract_value(others.shape, 1)
        base = builder.gep(others.data, [builder.mul(builder.mul(args[3], words), number(POINTS))])

        def spread(pointer: Any, offset: Any) -> Any:
            word = builder.load(builder.gep(pointer, [offset]))
            first = builder.insert_element(ir.Constant(vector, None), word, _I32(0))
            return builder.shuffle_vector(first, first, ir.Constant(vector, None))

        def address(pointer: Any, offset: Any, kind: Any) -> Any:
            return builder.bitcast(builder.gep(pointer, [offset]), kind.as_pointer())

        for first in range(0, QUERIES, queries):
            rows, sums = {}, {}
            for query in range(first, first + queries):
                slot = builder.load(builder.gep(chosen.data, [number(query)]))
                start = builder.mul(slot, builder.add(words, number(1)))
                rows[query] = builder.gep(own.data, [builder.add(start, number(1))])
                for lane in range(0, POINTS, lanes):
                    sums[query, lane] = cgutils.alloca_once_value(builder, spread(own.data, start))
            with cgutils.for_range_slice(builder, number(0), words, number(2)) as (word, _):
                steps = (word, builder.add(word, number(1)))
                lines = [builder.gep(base, [builder.mul(step, number(POINTS))]) for step in steps]
                for (query, lane), total in sums.items():
                    pairs = [
                        (
                            builder.load(address(line, number(lane), vector), align=1),
                            spread(rows[query], step),
                        )
                        for line, step in zip(lines, steps, strict=True)
                    ]
                    builder.store(_accumulate(builder, builder.load(total), pairs), total)
            for (query, lane), total in sums.items():
                target = address(products.data, number(query * POINTS + lane), floats)
                builder.store(builder.sitofp(builder.load(total), floats), target, align=1)

    return types.void(codes, slots, tiles, types.intp, out), emit
