"""How kernels are compiled and kept. They release the GIL, and `threads` spreads their work over the cores."""

import logging
import os
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys

from posepipe.compute.linking import WholeCompiler
from posepipe.version import source_fingerprint

Function = TypeVar("Function", bound=Callable[..., Any])

# Seconds between two lines on how far compiling is.
PROGRESS_EVERY = 5.0
# Everything of fastmath but its assumption that there is no NaN or infinity.
FAST_MATH = {"nsz", "arcp", "contract", "afn", "reassoc"}

log = logging.getLogger(__name__)


class _QuickCache(FunctionCache):
    """numba sets its whole compiler up before it looks in its cache, which is a third of a warm `detect`.

    Loading needs only its runtime. If that ever fails, or an entry is damaged, the kernel is compiled.
    """

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            _notice.readied += 1
            rtsys.initialize(context)
            return self._load_overload(signature, context)
        except Exception:
            with suppress(OSError):
                self.flush()
            return None

    def _index_key(self, signature: Any, codegen: Any) -> Any:
        """The name tells the code apart. numba would add what a closure holds, which differs in every process."""
        return signature, codegen.magic_tuple()

    def save_overload(self, signature: Any, result: Any) -> None:
        try:
            super().save_overload(signature, result)
        except OSError as error:
            # The index may now name a file that is absent or belongs to other types.
            with suppress(OSError):
                os.remove(self._cache_file._index_path)
            _notice.cannot_cache(error.strerror or str(error))


def compiled(function: Function, *, cached: bool, **options: bool) -> Function:
    # numba names its cache files after the function, and would not notice a change in a helper from another file.
    function.__qualname__ += f"_{source_fingerprint()}"
    dispatcher = numba.njit(
        fastmath=FAST_MATH,
        error_model="numpy",
        no_cfunc_wrapper=True,
        no_rewrites=True,
        pipeline_class=WholeCompiler,
        **options,
    )(function)
    if cached:
        try:
            dispatcher._cache = _QuickCache(function)
        except (RuntimeError, OSError):
            _notice.has_folder = False
    return cast(Function, dispatcher)


def kernel(function: Function) -> Function:
    """Compile on first use, and keep the result on disk. The function cannot allocate.

    That spares numba's atomic reference counts, which threads sharing an array would fight over.
    """
    return compiled(function, cached=True, nogil=True, _nrt=False)


def allocating(function: Function) -> Function:
    """A kernel that makes its own scratch arrays. Its inner loops belong in the kernels that it calls."""
    return compiled(function, cached=True, nogil=True, _nrt=True)


def inner(function: Function) -> Function:
    """A kernel that only kernels call. Compiling an entry from Python would take longer than its body."""
    return compiled(function, cached=False, _nrt=False, no_cpython_wrapper=True)


def inlined(function: Function) -> Function:
    """A small `inner` kernel, where a call would cost more than the work."""
    return compiled(function, cached=False, forceinline=True, _nrt=False, no_cpython_wrapper=True)


def readied() -> int:
    """Grows whenever this process compiles a kernel or loads one from disk."""
    return _notice.readied


class _CompileNotice(event.Listener):
    """Says that kernels are being compiled, how far that is, and whether they cannot be kept."""

    has_folder, readied = True, 0
    _began: float | None = None
    _told, _warned = 0.0, False

    def on_start(self, started: Any) -> None:
        if not started.data["dispatcher"].py_func.__module__.startswith("posepipe"):
            return
        self.readied += 1
        now, module = time.monotonic(), started.data["dispatcher"].py_func.__module__
        if self._began is None:
            self._began = self._told = now
            log.warning("Compiling kernels for this machine, which takes up to a minute.")
        elif now - self._told > PROGRESS_EVERY:
            self._told = now
            log.info("Still compiling, now %s (%.0f s).", module.removeprefix("posepipe."), now - self._began)
        if not self.has_folder:
            self.cannot_cache("no folder can be written to")

    def on_end(self, ended: Any) -> None:
        """The notice is only needed before the wait."""

    def cannot_cache(self, cause: str) -> None:
        if not self._warned:
            self._warned = True
            log.warning(
                "Compiled kernels cannot be kept (%s), so the next run compiles again. "
                "Set NUMBA_CACHE_DIR to a writable folder with room.",
                cause,
            )


_notice = _CompileNotice()
event.register("numba:compile", _notice)
