"""While a first run compiles the early stages, a second process compiles the late ones into the same cache.

numba compiles on one core. Only commands do this: a program that imports posepipe may have no Python to start.
"""

import atexit
import os
import subprocess
import sys
from contextlib import suppress
from typing import Any

from numba.core import event

from posepipe.compute.threads import thread_count


def precompile_in_background() -> None:
    """Start that process if this one ever has to compile."""
    if thread_count() > 1:
        event.register("numba:compile", _Starter())


class _Starter(event.Listener):
    _started = False

    def on_start(self, started: Any) -> None:
        if self._started:
            return
        self._started, quiet = True, subprocess.DEVNULL
        command = [sys.executable, "-P", "-m", "posepipe.cli.late_kernels"]
        same_modules = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
        # Whatever it does not deliver, this process compiles itself.
        with suppress(OSError):
            atexit.register(_stop, subprocess.Popen(command, stdin=quiet, stdout=quiet, stderr=quiet, env=same_modules))

    def on_end(self, ended: Any) -> None:
        """Only the first start counts."""


def _stop(process: subprocess.Popen[bytes]) -> None:
    process.kill()
    process.wait()
