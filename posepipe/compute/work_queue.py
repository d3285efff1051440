"""How threads share a kernel's work without Python: its caller posts it on a board, and idle threads watch that.

Waking a sleeping thread and handing it the GIL takes as long as many of the kernels run. So a thread that has just
had work stays awake for a moment, and gives way to any other that wants its core.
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

# The first row is the board's own. Each of the others is a notice, and fills a cache line.
NOTICES, HEAD = 16, 0
BELL, THREADS, GIVE_WAY = range(3)
STATE, FUNCTION, ARGUMENTS, COUNT, NEXT, HELPERS, FAILED = range(7)
FREE, HELD, OPEN = range(3)
# The smallest chunk is this fraction of one thread's share.
FINEST_SPLIT = 24
# A thread looks at an empty board this many times, which takes a few milliseconds.
PATIENCE = 3000
WORD = ir.IntType(64)
CHUNK = ir.FunctionType(ir.IntType(32), [WORD] * 3)


def new_board(threads: int) -> np.ndarray:
    board = np.zeros((NOTICES + 1, 8), np.int64)
    if sys.platform == "win32":
        give_way = ctypes.windll.kernel32.SwitchToThread
    else:
        give_way = ctypes.CDLL(None).sched_yield
    board[HEAD, THREADS], board[HEAD, GIVE_WAY] = threads, ctypes.cast(give_way, ctypes.c_void_p).value or 0
    return board


@cache
def posting(work: Any) -> Callable[..., bool]:
    """For a kernel of (start, stop, *arguments), one of (board, count, *arguments) that says whether all went well."""
    body = compiled(work.py_func, cached=False, _nrt=work.targetoptions["_nrt"], no_cpython_wrapper=True)

    def post(board: np.ndarray, count: int, *arguments: Any) -> bool:
        function, packed = _pack(body, arguments)
        return _share(board, count, function, packed)

    post.__qualname__, post.__module__ = f"post_{work.py_func.__module__}.{work.py_func.__name__}", work.__module__
    return kernel(post)


@kernel
def watch(board: np.ndarray, bell: int) -> bool:
    """Help with what is posted until the bell differs from `bell`, which gives True, or patience is at an end."""
    looks = 0
    while _read(board, HEAD, BELL) == bell:
        if looks == PATIENCE:
            return False
        looks += 1
        for notice in range(1, NOTICES + 1):
            if _read(board, notice, STATE) == OPEN:
                # Its owner waits for all who signed while it was open.
                _add(board, notice, HELPERS, 1)
                if _read(board, notice, STATE) == OPEN and _take_chunks(board, notice):
                    looks = 0
                _add(board, notice, HELPERS, -1)
        _call(board[HEAD, GIVE_WAY], 0, 0, 0)
    return True


@inner
def _share(board: np.ndarray, count: int, function: int, packed: int) -> bool:
    notice = 1 if min(count, board[HEAD, THREADS]) > 1 else NOTICES + 1
    while notice <= NOTICES and not _swap(board, notice, STATE, FREE, HELD):
        notice += 1
    if notice > NOTICES:
        return bool(_call(function, packed, 0, count) == 0)
    board[notice, FUNCTION], board[notice, ARGUMENTS], board[notice, COUNT] = function, packed, count
    board[notice, NEXT] = board[notice, FAILED] = 0
    _swap(board, notice, STATE, HELD, OPEN)
    _take_chunks(board, notice)
    _swap(board, notice, STATE, OPEN, HELD)
    while _read(board, notice, HELPERS):
        _call(board[HEAD, GIVE_WAY], 0, 0, 0)
    failed = _read(board, notice, FAILED)
    _swap(board, notice, STATE, HELD, FREE)
    return not failed


@inner
def _take_chunks(board: np.ndarray, notice: int) -> bool:
    """Whether there were any. They shrink towards the end, so that no thread is left waiting for another's long one."""
    count, threads, worked = board[notice, COUNT], board[HEAD, THREADS], False
    while True:
        start = _read(board, notice, NEXT)
        if start >= count:
            return worked
        stop = min(start + max((count - start) // (2 * threads), count // (threads * FINEST_SPLIT) + 1), count)
        if _swap(board, notice, NEXT, start, stop):
            _add(board, notice, FAILED, _call(board[notice, FUNCTION], board[notice, ARGUMENTS], start, stop))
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


def _atomic(result: Any, board: Any, operands: int, emit: Callable[..., Any]) -> Any:
    """An intrinsic of (board, row, column, *operands)."""

    def lower(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        array = context.make_array(board)(context, builder, values[0])
        return emit(builder, cgutils.get_item_pointer(context, builder, board, array, list(values[1:3])), *values[3:])

    return result(board, *[types.int64] * (2 + operands)), lower


@intrinsic
def _read(_: Any, board: Any, row: Any, column: Any) -> Any:
    return _atomic(types.int64, board, 0, lambda builder, place: builder.load_atomic(place, "seq_cst", 8, typ=WORD))


@intrinsic
def _add(_: Any, board: Any, row: Any, column: Any, amount: Any) -> Any:
    return _atomic(
        types.int64, board, 1, lambda builder, place, more: builder.atomic_rmw("add", place, more, "seq_cst")
    )


@intrinsic
def _swap(_: Any, board: Any, row: Any, column: Any, old: Any, new: Any) -> Any:
    """Write `new` if `old` is there, and say whether it was."""
    return _atomic(
        types.boolean, board, 2, lambda builder, *given: builder.extract_value(builder.cmpxchg(*given, "seq_cst"), 1)
    )
