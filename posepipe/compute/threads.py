"""How work is spread over the cores.

Unlike numba's own parallel loops, this is safe to call from several threads and after a fork. Each work item writes
only its own output, so the result never depends on the number of threads.
"""

import os
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from functools import cache
from itertools import count as counter
from threading import Semaphore
from typing import Any

import numba

from posepipe.compute.work_queue import BELL, HEAD, new_board, posting, watch

Task = Callable[[], Any]

_threads: int = numba.config.NUMBA_NUM_THREADS


def thread_count() -> int:
    """Threads in use: every core that this process may run on, or `NUMBA_NUM_THREADS`."""
    return _threads


def set_thread_count(count: int) -> None:
    global _threads
    _threads = max(1, count)


def spread(work: Callable[..., None], count: int, *arguments: Any) -> None:
    """Call the kernel `work(start, stop, *arguments)` on chunks that cover range(count)."""
    team = _team(os.getpid(), _threads)
    team.rouse()
    if not posting(work)(team.board, int(count), *arguments):
        raise MemoryError("A kernel found no room for its scratch arrays.")


def together(*tasks: Task) -> list[Any]:
    """Run tasks side by side, and return their results. They may use `spread` and `together` themselves."""
    if min(_threads, len(tasks)) < 2:
        return [task() for task in tasks]
    team = _team(os.getpid(), _threads)
    jobs = [Future[Any](), *team.offer(tasks[1:])]
    try:
        # What no helper has started is done here, so a nested call can never wait for itself.
        own = {job: task() for job, task in zip(jobs, tasks, strict=True) if job.cancel()}
    finally:
        for job in jobs:
            job.cancel()
    return [own[job] if job in own else team.result_of(job) for job in jobs]


class _Team:
    """Helpers take the tasks on offer, else chunks of kernels from the board, and sleep once neither comes."""

    def __init__(self, threads: int) -> None:
        self.board, self._rings = new_board(threads), counter(1)
        self._offered: deque[tuple[Future[Any], Task]] = deque()
        self._pool, self._asleep = ThreadPoolExecutor(threads, "posepipe"), Semaphore(threads - 1)

    def rouse(self) -> None:
        while self._asleep.acquire(blocking=False):
            self._pool.submit(self._help)

    def offer(self, tasks: tuple[Task, ...]) -> list[Future[Any]]:
        jobs = [Future[Any]() for _ in tasks]
        self._offered.extend(zip(jobs, tasks, strict=True))
        self._ring()
        self.rouse()
        return jobs

    def result_of(self, job: Future[Any]) -> Any:
        """Meanwhile, help with the kernels of whoever runs it."""
        while True:
            bell = self.board[HEAD, BELL]
            if job.done() or not watch(self.board, bell):
                return job.result()

    def _ring(self) -> None:
        self.board[HEAD, BELL] = next(self._rings)

    def _help(self) -> None:
        try:
            while True:
                bell = self.board[HEAD, BELL]
                if not self._run_a_task() and not watch(self.board, bell):
                    return
        finally:
            self._asleep.release()

    def _run_a_task(self) -> bool:
        try:
            job, task = self._offered.popleft()
        except IndexError:
            return False
        if job.set_running_or_notify_cancel():
            try:
                job.set_result(task())
            except BaseException as error:
                job.set_exception(error)
            self._ring()
        return True


@cache
def _team(_process: int, threads: int) -> _Team:
    """Keyed by process, because threads do not survive a fork."""
    return _Team(threads)
