"""Threads that help their caller. The caller does whatever they do not, so it never waits for a thread to be free.

Python's own executors refuse work once the main thread has returned, and a host's thread may well outlive that.
"""

import atexit
import math
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from contextlib import suppress
from threading import Semaphore, Thread
from typing import Any

Task = Callable[[], Any]

# Each call of a kernel from Python has its cost, so a thread's share comes in few chunks.
CHUNKS_PER_THREAD = 3


class ThreadPool:
    """The helpers take the tasks on offer, and sleep when there are none."""

    def __init__(self, threads: int) -> None:
        self._offered: deque[tuple[Future[Any], Task]] = deque()
        self._asleep, self._alarms, self._closed = Semaphore(0), Semaphore(0), False
        self._helpers: list[Thread] = []
        # A thread cannot be started over the system's limit, nor while some Pythons shut down.
        with suppress(RuntimeError):
            for number in range(1, threads):
                (helper := Thread(target=self._serve, name=f"posepipe_{number}", daemon=True)).start()
                self._helpers.append(helper)
                self._asleep.release()
        atexit.register(self._close)

    def spread(self, work: Callable[..., None], count: int, *arguments: Any) -> None:
        threads = len(self._helpers) + 1
        size = max(math.ceil(count / (CHUNKS_PER_THREAD * threads if self._helpers else 1)), 1)
        starts = iter(list(range(0, count, size)))

        def take_chunks() -> None:
            for start in starts:
                work(start, min(start + size, count), *arguments)

        self.together(*[take_chunks] * min(threads, count))

    def together(self, *tasks: Task) -> list[Any]:
        if len(tasks) < 2 or not self._helpers:
            return [task() for task in tasks]
        jobs = [Future[Any](), *self._offer(tasks[1:])]
        try:
            # What no helper has started is done here, so a nested call can never wait for itself.
            own = {job: task() for job, task in zip(jobs, tasks, strict=True) if job.cancel()}
        finally:
            for job in jobs:
                job.cancel()
        return [own[job] if job in own else self._result_of(job) for job in jobs]

    def _offer(self, tasks: Sequence[Task]) -> list[Future[Any]]:
        jobs = [Future[Any]() for _ in tasks]
        self._offered.extend(zip(jobs, tasks, strict=True))
        self._announce()
        self._wake()
        return jobs

    def _wake(self) -> None:
        while self._asleep.acquire(blocking=False):
            self._alarms.release()

    def _serve(self) -> None:
        while self._alarms.acquire() and not self._closed:
            self._help()
            self._asleep.release()

    def _help(self) -> None:
        while self._run_a_task():
            pass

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
            self._announce()
        return True

    def _announce(self) -> None:
        """A task is on offer, or done. Only threads that wait without sleeping need to be told."""

    def _result_of(self, job: Future[Any]) -> Any:
        return job.result()

    def _close(self) -> None:
        """No helper may be in a kernel while Python frees its arrays. Later callers work alone."""
        helpers, self._helpers, self._closed = self._helpers, [], True
        self._alarms.release(len(helpers) + 1)
        for helper in helpers:
            helper.join()
