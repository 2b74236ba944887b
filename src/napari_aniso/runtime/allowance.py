"""The cores and the memory that this process may use, within a container or a batch job."""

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
    """The bytes that can still be taken.

    dask's own figure needs `distributed`, and misses the group that a batch system nests a job in.
    """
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
    """dask reads the process's own control group. A limit may also sit on one further out."""
    from dask.system import cpu_count

    counts = [cpu_count()]
    for group in _control_groups("cpu"):
        with suppress(OSError, ValueError):
            quota, period = map(int, _text(group / "cpu.max").split())
            counts.append(math.ceil(quota / period))
    return int(min(counts))


def _control_groups(controller: str) -> Iterator[Path]:
    """The folders of this process's group, and of those that hold it."""
    with suppress(OSError, ValueError):
        for line in _text(_ROOT / "proc/self/cgroup").splitlines():
            _, controllers, name = line.split(":", 2)
            if not controllers or controller in controllers.split(","):
                own = PurePosixPath(name.lstrip("/"))
                yield from (_ROOT / "sys/fs/cgroup" / controllers / p for p in (own, *own.parents))


def _text(path: Path) -> str:
    return path.read_text("utf-8")


def _number(variable: str) -> int:
    value = os.environ.get(variable, "")
    return int(value) if value.isdecimal() else 0
