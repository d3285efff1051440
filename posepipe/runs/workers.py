"""Where a batch's frames are searched: in this process, in local processes, or on a Dask cluster."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, CancelledError, Future, ProcessPoolExecutor, wait
from contextlib import AbstractContextManager, contextmanager

from posepipe.compute.threads import set_thread_count, thread_count
from posepipe.errors import InputError, PosepipeError
from posepipe.io.datasets.dataset import Frame
from posepipe.pipeline.detections import Detections
from posepipe.pipeline.tracker import Tracker
from posepipe.runs.cluster import cluster
from posepipe.runs.frame_groups import FrameGroup, Outcome, all_targets, by_view, read_ahead, track_each
from posepipe.runs.tasks import Pool, Search, search_group

WATCH_SECONDS = 2


def search_frames(
    search: Search, groups: Iterable[list[Frame]], workers: int = 1, scheduler: str | None = None
) -> Iterator[Outcome]:
    """Outcomes as they finish, for groups of views. Only a few frames are in memory at a time."""
    place: AbstractContextManager[Pool] = (
        cluster(search, scheduler) if scheduler else _processes(search, workers) if workers > 1 else _here(search)
    )
    running: dict[Future[Detections], list[Frame]] = {}
    try:
        with place as pool:
            for views, group in read_ahead(groups):
                try:
                    running[pool.submit(group.result())] = views
                except InputError as error:
                    yield from (Outcome(frame, None, str(error)) for frame in views)
                while len(running) >= pool.width():
                    yield from _finished(running, pool)
            while running:
                yield from _finished(running, pool)
    except (BrokenExecutor, CancelledError, ConnectionError):
        lost = "The cluster was lost" if scheduler else "A worker process died, perhaps out of memory"
        raise PosepipeError(f"{lost}. Finished frames are kept; run the same command to go on.") from None


def track_frames(search: Search, sequences: Iterable[list[Frame]]) -> Iterator[Outcome]:
    """Outcomes in order, in this process, since each frame needs the last. One that fails is passed over."""
    for number, frames in enumerate(sequences):
        models = [search.models[name] for name in all_targets(frames)]
        if number == 0:
            # The first frame twice readies the kernels, so that the times are the method's alone.
            list(track_each(frames[:1] * 2, Tracker(models, search.config)))
        yield from track_each(frames, Tracker(models, search.config))


def _finished(running: dict["Future[Detections]", list[Frame]], pool: Pool) -> Iterator[Outcome]:
    done = wait(running, WATCH_SECONDS, FIRST_COMPLETED).done
    # A worker that cannot work fails its frames at once, which is the cluster's fault and not theirs.
    if not done or any(future.exception() for future in done):
        pool.watch()
    for future in done:
        views, error = running.pop(future), future.exception()
        if isinstance(error, BrokenExecutor | CancelledError):
            raise error
        if error is None:
            yield from map(Outcome, views, by_view(future.result(), views))
        else:
            yield from (Outcome(frame, None, f"{frame.path}: {error}") for frame in views)


@contextmanager
def _here(search: Search) -> Iterator[Pool]:
    def submit(group: FrameGroup) -> "Future[Detections]":
        future: Future[Detections] = Future()
        try:
            future.set_result(search_group(search, group))
        except InputError as error:
            future.set_exception(error)
        return future

    yield Pool(submit, lambda: 1)


_own_search: list[Search] = []


def _start_worker(search: Search, threads: int) -> None:
    def leave_with_parent() -> None:
        parent = multiprocessing.parent_process()
        if parent is not None:
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=leave_with_parent, daemon=True).start()
    set_thread_count(threads)
    _own_search.append(search)


def _detect_in_worker(group: FrameGroup) -> Detections:
    return search_group(_own_search[0], group)


@contextmanager
def _interrupts_held() -> Iterator[None]:
    """A process started now inherits this, so Ctrl-C cannot reach it before it has learnt to ignore it."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


@contextmanager
def _processes(search: Search, workers: int) -> Iterator[Pool]:
    context, arguments = multiprocessing.get_context("spawn"), (search, thread_count() // workers)
    executor = ProcessPoolExecutor(workers, context, _start_worker, arguments)

    def submit(group: FrameGroup) -> "Future[Detections]":
        with _interrupts_held():
            return executor.submit(_detect_in_worker, group)

    try:
        yield Pool(submit, lambda: 2 * workers)
    finally:
        executor.shutdown(cancel_futures=True)
