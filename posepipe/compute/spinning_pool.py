"""A thread pool whose helpers watch the work queue for a moment before they sleep."""

import itertools
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any

from posepipe.compute.thread_pool import ThreadPool
from posepipe.compute.work_queue import HEADER, SIGNAL, new_queue, submitter, watch


class SpinningPool(ThreadPool):
    """The helpers take the tasks on offer, else chunks of kernels from the queue, and sleep once neither comes."""

    def __init__(self, threads: int) -> None:
        self._queue, self._signals = new_queue(threads), itertools.count(1)
        super().__init__(threads)

    def spread(self, work: Callable[..., None], count: int, *arguments: Any) -> None:
        self._wake()
        if not submitter(work)(self._queue, count, *arguments):
            raise MemoryError("A kernel found no room for its scratch arrays.")

    def _help(self) -> None:
        while not self._closed:
            signal = self._queue[HEADER, SIGNAL]
            if not self._run_a_task() and not watch(self._queue, signal):
                return

    def _announce(self) -> None:
        self._queue[HEADER, SIGNAL] = next(self._signals)

    def _result_of(self, job: Future[Any]) -> Any:
        """Meanwhile, help with the kernels of whoever runs it."""
        while True:
            signal = self._queue[HEADER, SIGNAL]
            if job.done() or not watch(self._queue, signal):
                return job.result()
