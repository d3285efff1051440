"""How kernels are compiled, and how their work is spread over the cores.

Kernels release the GIL and run on a plain thread pool. Unlike numba's own parallel loops, that is
safe to call from several threads and after a fork. Each work item writes only its own output, so
the result never depends on the number of threads.
"""

import logging
import os
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import cache
from itertools import pairwise
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys

from posepipe.geometry.linking import WholeCompiler
from posepipe.version import source_fingerprint

Function = TypeVar("Function", bound=Callable[..., Any])

# The smallest chunk is this fraction of one thread's share.
FINEST_SPLIT = 24
# Seconds between two lines on how far compiling is.
PROGRESS_EVERY = 5.0
# Everything of fastmath but its assumption that there is no NaN or infinity.
FAST_MATH = {"nsz", "arcp", "contract", "afn", "reassoc"}

log = logging.getLogger(__name__)

_threads: int = numba.config.NUMBA_NUM_THREADS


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

    def save_overload(self, signature: Any, compiled: Any) -> None:
        try:
            super().save_overload(signature, compiled)
        except OSError as error:
            # The index may now name a file that is absent or belongs to other types.
            with suppress(OSError):
                os.remove(self._cache_file._index_path)
            _notice.cannot_cache(error.strerror or str(error))


def _compiled(function: Function, *, cached: bool, **options: bool) -> Function:
    # numba names its cache files after the function, and would not notice a change in a helper from another file.
    function.__qualname__ += f"_{source_fingerprint()}"
    dispatcher = numba.njit(
        fastmath=FAST_MATH, error_model="numpy", no_cfunc_wrapper=True, pipeline_class=WholeCompiler, **options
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
    return _compiled(function, cached=True, nogil=True, _nrt=False)


def allocating(function: Function) -> Function:
    """A kernel that makes its own scratch arrays. Its inner loops belong in the kernels that it calls."""
    return _compiled(function, cached=True, nogil=True, _nrt=True)


def inner(function: Function) -> Function:
    """A kernel that only kernels call. Compiling an entry from Python would take longer than its body."""
    return _compiled(function, cached=False, _nrt=False, no_cpython_wrapper=True)


def inlined(function: Function) -> Function:
    """A small `inner` kernel, where a call would cost more than the work."""
    return _compiled(function, cached=False, forceinline=True, _nrt=False, no_cpython_wrapper=True)


def thread_count() -> int:
    """Threads in use: every core that this process may run on, or `NUMBA_NUM_THREADS`."""
    return _threads


def readied() -> int:
    """Grows whenever this process compiles a kernel or loads one from disk."""
    return _notice.readied


def set_thread_count(count: int) -> None:
    global _threads
    _threads = max(1, count)


def spread(work: Callable[..., None], count: int, *arguments: Any) -> None:
    """Call `work(start, stop, *arguments)` on chunks that cover range(count)."""
    if min(_threads, count) < 2:
        work(0, count, *arguments)
        return
    # Chunks shrink towards the end, so that no thread is left waiting for another's long one.
    edges, smallest = [0], count // (_threads * FINEST_SPLIT) + 1
    while edges[-1] < count:
        edges.append(min(edges[-1] + max((count - edges[-1]) // (2 * _threads), smallest), count))
    chunks = iter(list(pairwise(edges)))

    def drain() -> None:
        for start, stop in chunks:
            work(start, stop, *arguments)

    together(*[drain] * min(_threads, count))


def together(*tasks: Callable[[], Any]) -> list[Any]:
    """Run tasks side by side, and return their results. They may use `spread` themselves."""
    if _threads < 2:
        return [task() for task in tasks]
    jobs = [_pool(os.getpid(), _threads).submit(task) for task in tasks[1:]]
    # What no helper has started is done here, so a nested call can never wait for itself.
    return [tasks[0](), *(task() if job.cancel() else job.result() for task, job in zip(tasks[1:], jobs, strict=True))]


@cache
def _pool(_process: int, threads: int) -> ThreadPoolExecutor:
    """Keyed by process, because a pool's threads do not survive a fork."""
    return ThreadPoolExecutor(threads - 1, "posepipe")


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
            log.warning("Compiling kernels for this machine, which takes a minute or two.")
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
