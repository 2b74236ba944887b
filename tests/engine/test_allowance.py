import numpy as np
import pytest

from napari_aniso.batch import streaming
from napari_aniso.engine import Job
from napari_aniso.io import Recording
from napari_aniso.runtime import allowance, threads
from tests.io.files import noisy
from tests.io.running import recipe_for

MIB = 2**20


@pytest.fixture
def system(tmp_path, monkeypatch):
    """A machine of 64 cores, with the files that are given to it."""
    monkeypatch.setattr(allowance, "_ROOT", tmp_path)
    monkeypatch.setattr(allowance.os, "sched_getaffinity", lambda _: range(64), raising=False)
    monkeypatch.setattr(allowance.os, "cpu_count", lambda: 64)
    for name in ("NAPARI_ANISO_THREADS", *allowance._GRANTED_CORES):
        monkeypatch.delenv(name, raising=False)

    def lay_out(own, files):
        files = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
        for name, text in (files | {"proc/self/cgroup": own}).items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{text}\n")

    allowance._quota.cache_clear()
    yield lay_out
    allowance._quota.cache_clear()


@pytest.mark.parametrize(("quota", "cores"), [(300_000, 3), (-1, 32)])
def test_a_containers_quota(system, quota, cores):
    system("5:cpu,cpuacct:/a", {"cpu/cpu.cfs_quota_us": quota, "cpu/cpu.cfs_period_us": 100_000})
    assert threads.thread_count() == cores


def test_a_job_within_a_limited_group(system):
    files = {"job/cpu.max": "250000 100000", "job/step/cpu.max": "max 100000"}
    files |= {"job/memory.max": 100 * MIB, "job/memory.current": 70 * MIB}
    files |= {"job/memory.stat": f"anon 5\ninactive_file {20 * MIB}", "job/step/memory.max": "max"}
    system("0::/job/step", files)
    assert (threads.thread_count(), allowance.available_memory()) == (3, 50 * MIB)


def test_the_older_control_groups_in_a_container(system):
    files = {"limit_in_bytes": 64 * MIB, "usage_in_bytes": 24 * MIB, "stat": "cache 0"}
    system("5:cpu,cpuacct:/a\n4:memory:/a", {f"memory/memory.{n}": v for n, v in files.items()})
    assert allowance.available_memory() == 40 * MIB


def test_a_grant_that_nothing_enforces(system, monkeypatch):
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", "4")
    monkeypatch.setenv("SLURM_MEM_PER_NODE", "1")
    assert (threads.thread_count(), allowance.available_memory()) == (4, 0)


def test_streaming_takes_blocks_that_fit(monkeypatch):
    movie = Recording(np.broadcast_to(noisy(512, 512), (4000, 512, 512)), "TYX")
    job = Job(movie.data, recipe_for(movie, along="TYX"))
    roomy = job.memory_needed(streaming._block_shape(job, (1, 1, 1)))
    monkeypatch.setattr(streaming, "available_memory", lambda: 400 * MIB)
    assert job.memory_needed(streaming._block_shape(job, (1, 1, 1))) < 400 * MIB < roomy
