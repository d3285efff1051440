"""How many cores this process can keep busy. A container sees all of its host's, but is given the time of a few."""

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import numba


def usable_cores(root: Path = Path("/")) -> int:
    """`NUMBA_NUM_THREADS` if that is set, else the cores that the process may run on, within its CPU quota."""
    cores = int(numba.config.NUMBA_NUM_THREADS)
    if "NUMBA_NUM_THREADS" in os.environ:
        return cores
    return min([cores, *(math.ceil(quota) for quota in map(_quota, _control_groups(root)) if quota)])


def _control_groups(root: Path) -> Iterator[Path]:
    """The folders of this process's groups and of those above them. In a container only the topmost may exist."""
    try:
        lines = (root / "proc/self/cgroup").read_text(errors="replace").splitlines()
    except OSError:
        return
    for line in lines:
        controllers, _, group = line.partition(":")[2].partition(":")
        if not controllers or "cpu" in controllers.split(","):
            mount, own = root / "sys/fs/cgroup" / ("cpu" if controllers else ""), Path(group.lstrip("/"))
            yield from (mount / folder for folder in (own, *own.parents))


def _quota(group: Path) -> float | None:
    """In cores. Without a limit, cgroup 2 says "max" and cgroup 1 says -1."""
    for names in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
        with suppress(OSError, ValueError):
            quota, period = map(int, " ".join((group / name).read_text() for name in names).split())
            if min(quota, period) > 0:
                return quota / period
    return None
