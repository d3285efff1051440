"""Where a batch's frames are searched: in this process, in local processes, or on a Dask cluster.

Frames are read here and sent with their task, so a cluster needs no shared file system.
"""

import logging
import multiprocessing
import os
import signal
import threading
import warnings
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, CancelledError, Future, ProcessPoolExecutor, wait
from contextlib import AbstractContextManager, contextmanager
from functools import partial
from typing import NamedTuple

from posepipe.config import Config
from posepipe.detections import Detections
from posepipe.errors import InputError, PosepipeError
from posepipe.geometry import jit
from posepipe.geometry.depth import DepthMap
from posepipe.io.datasets.dataset import Frame
from posepipe.part.model import Model
from posepipe.pipeline import Detector
from posepipe.runs.runner import Outcome

CONNECT_SECONDS = 10


class Search(NamedTuple):
    """What is the same for every frame."""

    models: dict[str, Model]
    config: Config
    known_counts: bool


class Pool(NamedTuple):
    """`submit` takes a depth map and its targets. `width` says how many frames to keep under way."""

    submit: Callable[[DepthMap, dict[str, int | None]], "Future[Detections]"]
    width: Callable[[], int]


def search_frames(
    search: Search, frames: Iterable[Frame], workers: int = 1, scheduler: str | None = None
) -> Iterator[Outcome]:
    """Outcomes as they finish. Only a few frames are in memory at a time."""
    place: AbstractContextManager[Pool] = (
        _cluster(search, scheduler) if scheduler else _processes(search, workers) if workers > 1 else _here(search)
    )
    running: dict[Future[Detections], Frame] = {}
    try:
        with place as pool:
            for frame in frames:
                try:
                    running[pool.submit(frame.load(), frame.targets)] = frame
                except InputError as error:
                    yield Outcome(frame, None, str(error))
                while len(running) >= pool.width():
                    yield from _finished(running)
            while running:
                yield from _finished(running)
    except (BrokenExecutor, CancelledError, ConnectionError):
        lost = "The cluster was lost" if scheduler else "A worker process died, perhaps out of memory"
        raise PosepipeError(f"{lost}. Finished frames are kept; run the same command to go on.") from None


def _finished(running: dict["Future[Detections]", Frame]) -> Iterator[Outcome]:
    for future in wait(running, return_when=FIRST_COMPLETED).done:
        frame, error = running.pop(future), future.exception()
        if isinstance(error, BrokenExecutor | CancelledError):
            raise error
        yield Outcome(frame, future.result()) if error is None else Outcome(frame, None, f"{frame.path}: {error}")


def _detect(search: Search, depth: DepthMap, targets: dict[str, int | None]) -> Detections:
    counts = {name: count for name, count in targets.items() if search.known_counts and count is not None}
    return Detector([search.models[name] for name in targets], search.config).detect(depth, counts=counts)


@contextmanager
def _here(search: Search) -> Iterator[Pool]:
    def submit(depth: DepthMap, targets: dict[str, int | None]) -> "Future[Detections]":
        future: Future[Detections] = Future()
        try:
            future.set_result(_detect(search, depth, targets))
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
    jit.set_thread_count(threads)
    _own_search.append(search)


def _detect_in_worker(depth: DepthMap, targets: dict[str, int | None]) -> Detections:
    return _detect(_own_search[0], depth, targets)


@contextmanager
def _processes(search: Search, workers: int) -> Iterator[Pool]:
    context, arguments = multiprocessing.get_context("spawn"), (search, jit.thread_count() // workers)
    executor = ProcessPoolExecutor(workers, context, _start_worker, arguments)
    try:
        yield Pool(lambda *task: executor.submit(_detect_in_worker, *task), lambda: 2 * workers)
    finally:
        executor.shutdown(cancel_futures=True)


def _unpack(packed: list[Search]) -> Search:
    return packed[0]


@contextmanager
def _cluster(search: Search, address: str) -> Iterator[Pool]:
    try:
        import distributed
    except ImportError:
        raise InputError(
            "--scheduler needs an extra. Install it from posepipe's folder with: pip install '.[dask]'"
        ) from None
    try:
        client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"No Dask scheduler answers at {address} ({error}). Start one with: dask scheduler") from None
    with client, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")
        if not client.nthreads():
            logging.getLogger(__name__).warning(
                "The scheduler has no workers yet. Start one with: dask worker %s", address
            )
        # As a task, and not scattered data, the models can be sent again when their only holder dies.
        shared = client.submit(partial(_unpack, [search]), pure=False)
        executor = client.get_executor(pure=False)
        yield Pool(
            lambda *task: executor.submit(_detect, shared, *task), lambda: 2 * max(sum(client.nthreads().values()), 2)
        )
