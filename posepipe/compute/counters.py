"""What voting needs of the processor: 32 counters of a byte that go up at once, and rows fetched ahead."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from posepipe.compute.jit import inlined
from posepipe.compute.simd import INTEGERS, WIDTH, repeated


@intrinsic
def count_bits(_: Any, table: Any, row: Any, word: Any, turn: Any) -> Any:
    """Add each bit of a word, rotated down by `turn`, to its `counter_of` in a row of a table (n, 32) of uint8."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        data = context.make_array(table)(context, builder, values[0]).data
        place = builder.gep(builder.bitcast(data, INTEGERS.as_pointer()), [values[1]])
        rotate = cgutils.get_or_insert_function(
            builder.module, ir.FunctionType(INTEGERS, [INTEGERS] * 3), "llvm.fshr.v8i32"
        )
        words, turns = (
            repeated(builder, values[2]),
            builder.add(repeated(builder, values[3]), INTEGERS(list(range(WIDTH)))),
        )
        ones = builder.and_(builder.call(rotate, [words, words, turns]), INTEGERS([0x01010101] * WIDTH))
        builder.store(builder.add(builder.load(place, align=1, typ=INTEGERS), ones), place, align=1)
        return context.get_dummy_value()

    return types.none(table, types.intp, types.uint32, types.uint32), emit


@inlined
def counter_of(bit: int) -> int:
    """Lane k has four counters, for the bits k, k + 8, k + 16 and k + 24."""
    return bit % WIDTH * 4 + bit // WIDTH % 4


@intrinsic
def prefetch(_: Any, table: Any, row: Any) -> Any:
    """Have the processor fetch the start of a row, which need not exist, for later."""

    def emit(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        array, whole = context.make_array(table)(context, builder, values[0]), ir.IntType(32)
        place = cgutils.get_item_pointer(context, builder, table, array, [values[1], values[1].type(0)])
        shape = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, whole, whole, whole])
        fetch = cgutils.get_or_insert_function(builder.module, shape, "llvm.prefetch.p0")
        builder.call(fetch, [builder.bitcast(place, cgutils.voidptr_t), whole(0), whole(3), whole(1)])
        return context.get_dummy_value()

    return types.none(table, types.intp), emit
