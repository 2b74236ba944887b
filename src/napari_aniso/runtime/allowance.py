"""The cores and the memory that this process may use, within a container or a batch job.

dask reads such limits too, but not from the groups that a batch system nests a job in. It also
needs `distributed` for the memory, and importing it would add a tenth of a second to every run.
"""

from __future__ import annotations

import functools
import math
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

_ROOT = Path("/")
# What Slurm, Grid Engine, LSF and PBS grant a job, whether or not they enforce it.
_GRANTED_CORES = ("SLURM_CPUS_PER_TASK", "NSLOTS", "LSB_DJOB_NUMPROC", "NCPUS")
# For each version of control groups: the limit, the use, and the part of it that is only cache.
_MEMORY_FILES = (
    ("memory.max", "memory.current", "inactive_file"),
    ("memory.high", "memory.current", "inactive_file"),
    ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_inactive_file"),
)


def available_cores() -> int:
    counts = [_quota(), *(_number(name) for name in _GRANTED_CORES)]
    if hasattr(os, "sched_getaffinity"):
        counts.append(len(os.sched_getaffinity(0)))
    return min(filter(None, counts))


def available_memory() -> int:
    """The bytes that can still be taken."""
    import psutil

    room = [psutil.virtual_memory().available]
    for group in _control_groups("memory"):
        for limit, used, cache in _MEMORY_FILES:
            with suppress(OSError, ValueError):  # no such file, or "max"
                free = int(_text(group / limit)) - int(_text(group / used))
                counts = dict(map(str.split, _text(group / "memory.stat").splitlines()))
                room.append(free + int(counts.get(cache, 0)))
    for_each_core = _number("SLURM_MEM_PER_CPU") * (_number("SLURM_CPUS_ON_NODE") or 1)
    if mebibytes := _number("SLURM_MEM_PER_NODE") or for_each_core:
        room.append(mebibytes * 2**20 - psutil.Process().memory_info().rss)
    return max(int(min(room)), 0)


@functools.cache
def _quota() -> int:
    counts = [os.cpu_count() or 1]
    for group in _control_groups("cpu"):
        for files in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
            with suppress(OSError, ValueError):  # no such file, or "max"
                quota, period = map(int, " ".join(_text(group / name) for name in files).split())
                counts += [math.ceil(quota / period)] * (quota > 0)
    return min(counts)


def _control_groups(controller: str) -> Iterator[Path]:
    """The folders of this process's group, and of those that hold it."""
    with suppress(OSError, ValueError):
        for line in _text(_ROOT / "proc/self/cgroup").splitlines():
            _, controllers, name = line.split(":", 2)
            if not controllers or controller in controllers.split(","):
                own = PurePosixPath(name.lstrip("/"))
                mounted = _ROOT / "sys/fs/cgroup" / (controllers and controller)
                yield from (mounted / part for part in (own, *own.parents))


def _text(path: Path) -> str:
    return path.read_text("utf-8")


def _number(variable: str) -> int:
    value = os.environ.get(variable, "")
    return int(value) if value.isdecimal() else 0
