"""Searching frames on a Dask cluster. Frames travel with their tasks, so it needs no shared file system."""

import logging
import time
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

from posepipe.errors import InputError, PosepipeError
from posepipe.pipeline.detections import Detections
from posepipe.runs.frame_groups import FrameGroup
from posepipe.runs.tasks import Pool, Search, search_group

CONNECT_SECONDS, REMINDER_SECONDS = 10, 30

log = logging.getLogger(__name__)


@contextmanager
def cluster(search: Search, address: str) -> Iterator[Pool]:
    with _connected(address) as client, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")
        watch, release = _Watch(client, address), _release()
        watch()
        # As a task, and not scattered data, the models can be sent again when their only holder dies.
        shared, own = client.submit(partial(_unpack, [search]), pure=False), release()

        def task(search: Search, group: FrameGroup) -> Detections:
            # A worker may join between two looks at the cluster, and must not search even one frame.
            if (found := release()) != own:
                raise RuntimeError(f"its worker has {found}")
            return search_group(search, group)

        def submit(group: FrameGroup) -> "Future[Detections]":
            if client.status != "running":
                raise ConnectionError
            return executor.submit(task, shared, group)

        executor = client.get_executor(pure=False)
        yield Pool(submit, lambda: 2 * max(watch.threads, 2), watch)


@contextmanager
def _connected(address: str) -> Iterator[Any]:
    try:
        import distributed
    except ImportError:
        raise InputError(
            "--scheduler needs an extra. Install it from posepipe's folder with: pip install '.[dask]'"
        ) from None
    # Dask logs a lost connection with its traceback, which is reported here in one line.
    for name in ("distributed", "distributed.client", "tornado", "tornado.application", "asyncio"):
        logging.getLogger(name).setLevel(logging.CRITICAL + 1)
    try:
        client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"No Dask scheduler answers at {address} ({error}). Start one with: dask scheduler") from None
    try:
        yield client
    except OSError:
        raise ConnectionError from None
    finally:
        with suppress(Exception):
            client.close(timeout=2)


class _Watch:
    """Refuses workers with another posepipe, and says when there is none to work."""

    def __init__(self, client: Any, address: str) -> None:
        self._client, self._address, self._told = client, address, -float(REMINDER_SECONDS)
        self._checked: set[str] = set()
        self.threads = 0

    def __call__(self) -> None:
        if self._client.status != "running":
            raise ConnectionError
        workers = self._client.sync(
            self._client.scheduler.identity, n_workers=-1, callback_timeout=6 * CONNECT_SECONDS
        )["workers"]
        if new := list(workers.keys() - self._checked):
            for worker, found in self._client.run(_release(), workers=new, on_error="ignore").items():
                if found != _release()():
                    raise PosepipeError(_mismatch(f"The worker at {worker}", found, _release()()))
                self._checked.add(worker)
        self.threads = sum(one["nthreads"] for one in workers.values() if one.get("status", "running") == "running")
        if not self.threads and time.monotonic() - self._told > REMINDER_SECONDS:
            self._told = time.monotonic()
            log.warning(
                "%s: waiting, since the scheduler has %s. Start one with: dask worker %s --nthreads 1 --memory-limit 0",
                time.strftime("%H:%M:%S"),
                "only workers that paused at their memory limit" if workers else "no workers",
                self._address,
            )


def _release() -> Callable[[], str]:
    """A function that names the posepipe where it runs. Being local it travels as code, and so runs anywhere."""

    def release() -> str:
        try:
            from posepipe import version

            return f"posepipe {version.__version__} (code {version.source_fingerprint()})"
        except Exception:
            return "no working posepipe"

    return release


def _mismatch(who: str, found: str, own: str) -> str:
    return f"{who} has {found}, and this machine {own}. Install the same on every machine, and restart the workers."


def _unpack(packed: list[Search]) -> Search:
    return packed[0]
