import socket
import sys

import numpy as np
import psutil
import pytest

from napari_aniso.batch import cluster, streaming
from napari_aniso.batch.streaming import denoise_to_file
from napari_aniso.engine import finish
from napari_aniso.io import open_recording
from napari_aniso.io.writer import Writer
from tests.batch.loopback import loopback_cluster
from tests.io.files import movie, noisy, ome_zarr
from tests.io.running import recipe_for, through_file


@pytest.fixture(scope="module")
def workers(tmp_path_factory):
    with loopback_cluster(tmp_path_factory.mktemp("workers")) as client:
        yield client


def test_workers_read_for_themselves(tmp_path, monkeypatch, workers):
    monkeypatch.setattr(streaming, "_block_shape", lambda *_: (2, 4, 9))
    monkeypatch.chdir(tmp_path)  # the workers are elsewhere
    movie("in.tif", 4, 8, 9)
    source = open_recording("in.tif")
    expected = through_file(source, "local.tif").data[:]
    monkeypatch.setattr(type(source.data), "_read", None)  # this process may not read a pixel
    finish(denoise_to_file(source, recipe_for(source), "a.tif", scheduler=workers))
    monkeypatch.undo()
    np.testing.assert_array_equal(open_recording(tmp_path / "a.tif").data, expected)


@pytest.mark.parametrize("name", ["a.tif", "a.mrc"])
def test_only_one_process_writes_a_file(tmp_path, monkeypatch, workers, source, name):
    monkeypatch.setattr(streaming, "_block_shape", lambda *_: (2, 4, 9))
    expected = through_file(source, tmp_path / f"local.{name}")
    written, write = [], Writer.write
    monkeypatch.setattr(Writer, "write", lambda *a: written.append(a[2].size) or write(*a))
    result = through_file(source, tmp_path / name, scheduler=workers)
    assert (len(written) > 1, sum(written)) == (True, source.data.size)
    np.testing.assert_array_equal(result.data, expected.data)
    assert not list(tmp_path.glob("*.partial"))


def test_a_worker_that_cannot_see_the_input(tmp_path, workers):
    movie(tmp_path / "in.tif")
    source = open_recording(tmp_path / "in.tif")
    work = denoise_to_file(source, recipe_for(source), tmp_path / "a.tif", scheduler=workers)
    submit = workers.submit
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(workers, "submit", lambda *a, **k: source.path.unlink() or submit(*a, **k))
        with pytest.raises(cluster.ClusterError, match="under the same paths"):
            finish(work)


def test_killing_a_worker_midway_changes_nothing(tmp_path, monkeypatch, small_blocks, workers):
    monkeypatch.setattr(cluster, "POLL_SECONDS", 0.005)
    ome_zarr(tmp_path / "in.zarr", noisy(30, 16, 300))
    source = open_recording(tmp_path / "in.zarr")
    victim = psutil.Process(next(iter(workers.run(lambda: psutil.Process().pid).values())))
    address = workers.scheduler.address
    work = denoise_to_file(source, recipe_for(source), tmp_path / "a.zarr", scheduler=address)
    assert next(fraction for fraction in work if fraction > 0.15) < 0.8
    victim.kill()
    result = open_recording(finish(work))
    expected = through_file(source, tmp_path / "local.zarr")
    assert len(result.levels) == 2
    for ours, theirs in zip(result.levels, expected.levels, strict=True):
        np.testing.assert_array_equal(ours, theirs)


def test_a_scheduler_that_does_not_answer(monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.2)
    with socket.socket() as reserved:  # a port of our own, on which nothing listens
        reserved.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        with pytest.raises(cluster.ClusterError, match="No scheduler answers"):
            cluster.connect(address).__enter__()


def test_without_distributed(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(cluster.ClusterError, match="pip install distributed"):
        cluster.connect("tcp://127.0.0.1:0").__enter__()


def test_a_scheduler_without_workers_is_reported(tmp_path, source, monkeypatch):
    monkeypatch.setattr(cluster, "NO_WORKER_SECONDS", 0)
    warnings = []
    with loopback_cluster(tmp_path / "workers", workers=0) as client:
        options = {"scheduler": client, "warn": warnings.append}
        work = denoise_to_file(source, recipe_for(source), tmp_path / "a.tif", **options)
        assert next(work) == 0
        work.close()
    assert "the scheduler has no workers" in warnings[0]
