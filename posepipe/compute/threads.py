"""How work is spread over the cores.

Unlike numba's own parallel loops, this is safe to call from several threads and after a fork. Each work item writes
only its own output, so the result never depends on the number of threads.
"""

import os
from collections.abc import Callable
from functools import cache
from typing import Any

from posepipe.compute.cores import usable_cores
from posepipe.compute.numba_version import USES_INTERNALS
from posepipe.compute.thread_pool import Task, ThreadPool

_threads = usable_cores()


def thread_count() -> int:
    return _threads


def set_thread_count(count: int) -> None:
    global _threads
    _threads = max(1, count)


def spread(work: Callable[..., None], count: int, *arguments: Any) -> None:
    """Call the kernel `work(start, stop, *arguments)` on chunks that cover range(count)."""
    _pool(os.getpid(), _threads).spread(work, int(count), *arguments)


def together(*tasks: Task) -> list[Any]:
    """Run tasks side by side, and return their results. They may use `spread` and `together` themselves."""
    return _pool(os.getpid(), _threads).together(*tasks)


@cache
def _pool(_process: int, threads: int) -> ThreadPool:
    """Keyed by process, because threads do not survive a fork."""
    if not USES_INTERNALS:
        return ThreadPool(threads)
    from posepipe.compute.spinning_pool import SpinningPool

    return SpinningPool(threads)
