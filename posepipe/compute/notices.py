"""Telling the user that kernels are being compiled, how far that is, and whether they cannot be kept."""

import logging
import time
from collections.abc import Callable
from typing import Any

from numba.core import event

# Seconds between two lines on how far compiling is.
PROGRESS_EVERY = 5.0

log = logging.getLogger(__name__)


class Notices(event.Listener):
    """numba tells it of every function that the process compiles, the host program's too."""

    def __init__(self) -> None:
        self.has_folder = True
        # Called when the first of our kernels has to be compiled.
        self.on_first: Callable[[], None] = lambda: None
        self._began: float | None = None
        self._told, self._warned = 0.0, False

    def on_start(self, started: Any) -> None:
        package, _, module = str(getattr(started.data["dispatcher"], "__module__", None)).partition(".")
        if package != "posepipe":
            return
        now = time.monotonic()
        if self._began is None:
            self._began = self._told = now
            log.warning("Compiling kernels for this machine, which takes from half a minute to a few minutes.")
            self.on_first()
        elif now - self._told > PROGRESS_EVERY:
            self._told = now
            log.info("Still compiling, now %s (%.0f s).", module, now - self._began)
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


notices = Notices()
event.register("numba:compile", notices)
