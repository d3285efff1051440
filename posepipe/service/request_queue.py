"""The queue before the one thread that does the work. One is enough, since each detection uses every core."""

import asyncio
import logging
import os
import re
import tempfile
from collections.abc import Callable, Coroutine, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from posepipe.errors import InputError, explained
from posepipe.service.refusal import Refusal

# Requests that may be uploading, waiting or at work.
PLACES = 8
# The status that nginx logs for this. Nobody is there to receive it.
CLIENT_GONE = 499
PREFIX = "posepipe-request-"
# What comes before an uploaded file's own name.
UPLOAD_FOLDER = re.compile(rf"{re.escape(os.path.join(tempfile.gettempdir(), PREFIX))}\w+[/\\]\w+[/\\]")

log = logging.getLogger("posepipe")


class Done(NamedTuple):
    result: dict[str, Any]
    warnings: list[str]


class RequestQueue:
    """Only the event loop's thread takes and frees places, so they need no lock."""

    def __init__(self) -> None:
        self.worker, self.ready, self.taken = ThreadPoolExecutor(1, "posepipe-service"), False, 0

    @contextmanager
    def place(self) -> Iterator[Path]:
        """A place in the queue, with a folder for the request's files."""
        if not self.ready:
            raise Refusal(503, "The service is starting. Wait until /health says that it is ready.")
        if self.taken >= PLACES:
            raise Refusal(503, f"The service is busy with {PLACES} requests. Try again in a moment.")
        self.taken += 1
        try:
            with tempfile.TemporaryDirectory(prefix=PREFIX) as folder:
                yield Path(folder)
        finally:
            self.taken -= 1

    async def do(self, work: Callable[[], dict[str, Any]], client_gone: Coroutine[Any, Any, None]) -> Done:
        """Work that has not begun when its client goes is dropped."""
        queued, watch = self.worker.submit(_attempt, work), asyncio.create_task(client_gone)
        result = asyncio.wrap_future(queued)
        either: list[asyncio.Future[Any]] = [result, watch]
        try:
            await asyncio.wait(either, return_when=asyncio.FIRST_COMPLETED)
        finally:
            watch.cancel()
        if queued.cancel():
            raise Refusal(CLIENT_GONE, "The client closed the connection before its turn.")
        outcome = await result
        if isinstance(outcome, Done):
            return outcome
        raise Refusal(*outcome)


def _attempt(work: Callable[[], dict[str, Any]]) -> Done | tuple[int, str]:
    """A failure comes back as its status and message, since an exception would keep the frame's arrays alive."""
    log.handlers.insert(0, listener := _Listener())
    try:
        return Done(work(), listener.warnings)
    except Exception as error:
        message = UPLOAD_FOLDER.sub("", explained(error))
        if isinstance(error, InputError):
            return 400, message
        log.error("A request failed: %s", message, exc_info=bool(os.environ.get("POSEPIPE_TRACEBACK")))
        return 500, message
    finally:
        log.removeHandler(listener)


class _Listener(logging.Handler):
    """Keeps a request's warnings. It comes first, so that the log too names files as the client did."""

    def __init__(self) -> None:
        super().__init__()
        self.warnings: list[str] = []

    def emit(self, record: logging.LogRecord) -> None:
        record.msg, record.args = UPLOAD_FOLDER.sub("", record.getMessage()), None
        if record.levelno == logging.WARNING:
            self.warnings.append(record.msg)
