"""While a first run compiles its kernels, a second process runs the warm-up, which compiles into the same cache.

numba compiles on one core. Only commands do this: a program that imports posepipe may have no Python to start.
"""

import atexit
import os
import subprocess
import sys
from contextlib import suppress

from posepipe.compute.notices import notices
from posepipe.compute.threads import thread_count

COMMAND = (sys.executable, "-P", "-m", "posepipe.runs.warmup")


def precompile_in_background() -> None:
    """Start that process if this one ever has to compile."""
    if thread_count() > 1:
        notices.on_first = _start


def _start() -> None:
    quiet, same_modules = subprocess.DEVNULL, os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    # Whatever it does not deliver, this process compiles itself.
    with suppress(OSError):
        atexit.register(_stop, subprocess.Popen(COMMAND, stdin=quiet, stdout=quiet, stderr=quiet, env=same_modules))


def _stop(process: subprocess.Popen[bytes]) -> None:
    process.kill()
    process.wait()
