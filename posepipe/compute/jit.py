"""How kernels are compiled and kept. They release the GIL, and `threads` spreads their work over the cores."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

from posepipe.compute.notices import notices
from posepipe.compute.numba_version import USES_INTERNALS
from posepipe.version import source_fingerprint

Function = TypeVar("Function", bound=Callable[..., Any])

# Everything of fastmath but its assumption that there is no NaN or infinity.
FAST_MATH = {"nsz", "arcp", "contract", "afn", "reassoc"}

_entry_points: list[Any] = []


def kernel(function: Function) -> Function:
    """Compile on first use, and keep the result on disk. The function cannot allocate.

    That spares numba's atomic reference counts, which threads sharing an array would fight over.
    """
    return compiled(function, entry=True)


def allocating(function: Function) -> Function:
    """A kernel that makes its own scratch arrays. Its inner loops belong in the kernels that it calls."""
    return compiled(function, entry=True, allocates=True)


def inner(function: Function) -> Function:
    """A kernel that only kernels call. Compiling an entry from Python would take longer than its body."""
    return compiled(function, entry=False)


def making(function: Function) -> Function:
    """An `inner` kernel that makes arrays, for `allocating` kernels to call."""
    return compiled(function, entry=False, allocates=True)


def inlined(function: Function) -> Function:
    """A small `inner` kernel, where a call would cost more than the work."""
    return compiled(function, entry=False, inline=True)


def readied() -> int:
    """Grows whenever this process compiles a kernel or loads one from disk."""
    return sum(len(dispatcher.signatures) for dispatcher in _entry_points)


def compiled(function: Function, *, entry: bool, allocates: bool = False, inline: bool = False) -> Function:
    """Python can call an `entry`."""
    # numba names its cache files after the function, and would not notice a change in a helper from another file.
    function.__qualname__ += f"_{source_fingerprint()}" + ("" if USES_INTERNALS else "_plain")
    # numba's own compiler keeps a copy of a function in each caller that does not inline it. Each rounds in its own
    # way, and the copy that a process happens to load first would serve all.
    inline = inline or not USES_INTERNALS
    options: dict[str, Any] = {"fastmath": FAST_MATH, "error_model": "numpy", "nogil": entry, "forceinline": inline}
    if USES_INTERNALS:
        options |= _private_options(entry, allocates)
    dispatcher = _with_cache(function, options) if entry else numba.njit(**options)(function)
    if entry:
        _entry_points.append(dispatcher)
    return cast(Function, dispatcher)


def _private_options(entry: bool, allocates: bool) -> dict[str, Any]:
    from posepipe.compute.linking import WholeCompiler

    return {
        "pipeline_class": WholeCompiler,
        "_nrt": allocates,
        "no_cpython_wrapper": not entry,
        "no_cfunc_wrapper": True,
        "no_rewrites": True,
    }


def _with_cache(function: Callable[..., Any], options: dict[str, Any]) -> Any:
    try:
        if not USES_INTERNALS:
            return numba.njit(cache=True, **options)(function)
        from posepipe.compute.quick_cache import QuickCache

        dispatcher = numba.njit(**options)(function)
        dispatcher._cache = QuickCache(function)
        return dispatcher
    except (RuntimeError, OSError):
        notices.has_folder = False
        return numba.njit(**options)(function)
