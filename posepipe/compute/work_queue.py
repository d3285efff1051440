"""How threads share a kernel's work without Python: its caller puts it in a queue, and idle threads watch that.

Waking a sleeping thread and handing it the GIL takes as long as many of the kernels run. So a thread that has just
had work stays awake for a moment, and yields to any other that wants its core.
"""

import ctypes
import sys
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from posepipe.compute.jit import compiled, inner, kernel

# The first row is the queue's own. Each of the others is a slot for one job, and fills a cache line.
SLOTS, HEADER = 16, 0
SIGNAL, THREADS, YIELD = range(3)
STATE, FUNCTION, ARGUMENTS, COUNT, NEXT, HELPERS, FAILED = range(7)
FREE, HELD, OPEN = range(3)
# The smallest chunk is this fraction of one thread's share.
FINEST_SPLIT = 24
# A thread looks at an empty queue this many times, which takes a few milliseconds.
PATIENCE = 3000
WORD = ir.IntType(64)
CHUNK = ir.FunctionType(ir.IntType(32), [WORD] * 3)


def new_queue(threads: int) -> np.ndarray:
    queue = np.zeros((SLOTS + 1, 8), np.int64)
    if sys.platform == "win32":
        yield_core = ctypes.windll.kernel32.SwitchToThread
    else:
        yield_core = ctypes.CDLL(None).sched_yield
    queue[HEADER, THREADS], queue[HEADER, YIELD] = threads, ctypes.cast(yield_core, ctypes.c_void_p).value or 0
    return queue


@cache
def submitter(work: Any) -> Callable[..., bool]:
    """For a kernel of (start, stop, *arguments), one of (queue, count, *arguments) that says whether all went well."""
    body = compiled(work.py_func, entry=False, allocates=work.targetoptions["_nrt"])

    def submit(queue: np.ndarray, count: int, *arguments: Any) -> bool:
        function, packed = _pack(body, arguments)
        return _share(queue, count, function, packed)

    submit.__module__ = work.__module__
    submit.__qualname__ = f"submit_{work.__module__}.{work.__name__}"
    return kernel(submit)


@kernel
def watch(queue: np.ndarray, signal: int) -> bool:
    """Help with what is queued until the signal differs from `signal`, which gives True, or patience is at an end."""
    looks = 0
    while _read(queue, HEADER, SIGNAL) == signal:
        if looks == PATIENCE:
            return False
        looks += 1
        for slot in range(1, SLOTS + 1):
            if _read(queue, slot, STATE) == OPEN:
                # Its owner waits for all who joined while it was open.
                _add(queue, slot, HELPERS, 1)
                if _read(queue, slot, STATE) == OPEN and _take_chunks(queue, slot):
                    looks = 0
                _add(queue, slot, HELPERS, -1)
        _call(queue[HEADER, YIELD], 0, 0, 0)
    return True


@inner
def _share(queue: np.ndarray, count: int, function: int, packed: int) -> bool:
    slot = 1 if min(count, queue[HEADER, THREADS]) > 1 else SLOTS + 1
    while slot <= SLOTS and not _swap(queue, slot, STATE, FREE, HELD):
        slot += 1
    if slot > SLOTS:
        return bool(_call(function, packed, 0, count) == 0)
    queue[slot, FUNCTION], queue[slot, ARGUMENTS], queue[slot, COUNT] = function, packed, count
    queue[slot, NEXT] = queue[slot, FAILED] = 0
    _swap(queue, slot, STATE, HELD, OPEN)
    _take_chunks(queue, slot)
    _swap(queue, slot, STATE, OPEN, HELD)
    while _read(queue, slot, HELPERS):
        _call(queue[HEADER, YIELD], 0, 0, 0)
    failed = _read(queue, slot, FAILED)
    _swap(queue, slot, STATE, HELD, FREE)
    return not failed


@inner
def _take_chunks(queue: np.ndarray, slot: int) -> bool:
    """Whether there were any. They shrink towards the end, so that no thread is left waiting for another's long one."""
    count, threads, worked = queue[slot, COUNT], queue[HEADER, THREADS], False
    while True:
        start = _read(queue, slot, NEXT)
        if start >= count:
            return worked
        stop = min(start + max((count - start) // (2 * threads), count // (threads * FINEST_SPLIT) + 1), count)
        if _swap(queue, slot, NEXT, start, stop):
            _add(queue, slot, FAILED, _call(queue[slot, FUNCTION], queue[slot, ARGUMENTS], start, stop))
            worked = True


@intrinsic
def _pack(typing: Any, body: Any, arguments: Any) -> Any:
    """The addresses of a `CHUNK` function that calls `body`, and of the arguments, which last as long as the caller."""
    call = typing.resolve_function_type(body, (types.intp, types.intp, *arguments), {})

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        target, packed = body.dispatcher.get_compile_result(call), cgutils.alloca_once_value(builder, values[1])
        context.add_linking_libs([target.library])
        chunk = ir.Function(builder.module, CHUNK, builder.module.get_unique_name("chunk"))
        chunk.linkage, inside = "internal", ir.IRBuilder(chunk.append_basic_block())
        address, start, stop = chunk.args
        given = cgutils.unpack_tuple(inside, inside.load(inside.inttoptr(address, packed.type)), len(arguments))
        status, _ = context.call_internal_no_propagate(inside, target.fndesc, call, [start, stop, *given])
        inside.ret(inside.zext(status.is_error, CHUNK.return_type))
        addresses = [builder.ptrtoint(chunk, WORD), builder.ptrtoint(packed, WORD)]
        return context.make_tuple(builder, signature.return_type, addresses)

    return types.UniTuple(types.int64, 2)(body, arguments), emit


@intrinsic
def _call(_: Any, function: Any, packed: Any, start: Any, stop: Any) -> Any:
    def emit(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        return builder.call(builder.inttoptr(values[0], CHUNK.as_pointer()), values[1:])

    return types.int32(*[types.int64] * 4), emit


def _atomic(result: Any, queue: Any, operands: int, emit: Callable[..., Any]) -> Any:
    """An intrinsic of (queue, row, column, *operands)."""

    def lower(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        array = context.make_array(queue)(context, builder, values[0])
        return emit(builder, cgutils.get_item_pointer(context, builder, queue, array, list(values[1:3])), *values[3:])

    return result(queue, *[types.int64] * (2 + operands)), lower


@intrinsic
def _read(_: Any, queue: Any, row: Any, column: Any) -> Any:
    return _atomic(types.int64, queue, 0, lambda builder, place: builder.load_atomic(place, "seq_cst", 8, typ=WORD))


@intrinsic
def _add(_: Any, queue: Any, row: Any, column: Any, amount: Any) -> Any:
    return _atomic(
        types.int64, queue, 1, lambda builder, place, more: builder.atomic_rmw("add", place, more, "seq_cst")
    )


@intrinsic
def _swap(_: Any, queue: Any, row: Any, column: Any, old: Any, new: Any) -> Any:
    """Write `new` if `old` is there, and say whether it was."""
    return _atomic(
        types.boolean, queue, 2, lambda builder, *given: builder.extract_value(builder.cmpxchg(*given, "seq_cst"), 1)
    )
