"""How many worker processes this machine, or this container, has room for."""

import math
import os
import sys
from contextlib import suppress
from pathlib import Path

_CGROUP = Path("/sys/fs/cgroup")
# Windows waits on at most 63 handles, and the pool needs two of its own.
_MOST_ON_WINDOWS = 61


def worker_count(wanted: int | None) -> int:
    if wanted is None:
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
        wanted = min(cores or 1, _quota() or sys.maxsize)
    return min(wanted, _MOST_ON_WINDOWS) if sys.platform == "win32" else wanted


def _quota() -> int | None:
    """Return the container's CPU quota in cores, or None if it has none.

    Versions 2 and 1 of cgroup are tried in turn. They write "max" and -1 for no limit.
    """
    for names in (["cpu.max"], ["cpu/cpu.cfs_quota_us", "cpu/cpu.cfs_period_us"]):
        with suppress(OSError, ValueError):
            quota, period = map(int, " ".join((_CGROUP / n).read_text() for n in names).split())
            if quota > 0:
                return math.ceil(quota / period)
    return None
