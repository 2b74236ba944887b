"""No run loses or mixes data, whatever its inputs, drives and neighbours do."""

import errno
import multiprocessing
import os
import sys
import threading
from pathlib import Path, PureWindowsPath

import numpy as np
import pytest
import tifffile
from numpy.testing import assert_array_equal

from napari_aniso.batch import retrying, stamps, streaming
from napari_aniso.batch.local import DenoiseBlock
from napari_aniso.batch.planning import distinct_parts
from napari_aniso.batch.streaming import denoise_to_file
from napari_aniso.engine import finish
from napari_aniso.io import open_recording
from napari_aniso.io.errors import ChangedError, explain
from napari_aniso.io.raw import RawArray
from napari_aniso.kernels import loading
from tests.io import instruments
from tests.io.files import movie, noisy, ome_zarr
from tests.io.running import in_memory, recipe_for, stop_halfway, through_file

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs flock and fork")


@pytest.fixture(autouse=True)
def frame_by_frame(monkeypatch):
    monkeypatch.setattr(streaming, "_block_shape", lambda job, _: (1, *job.shape[1:]))
    monkeypatch.setattr(retrying, "WAITS", (0, 0, 0))


@pytest.mark.parametrize("companion", [False, True])
def test_no_file_of_a_set_is_replaced(tmp_path, companion):
    instruments.ome_set(tmp_path, noisy(2, 2, 8, 9), companion)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    source = open_recording(tmp_path / "p0_c0.ome.tif")
    for member in before:
        with pytest.raises(ValueError, match="would change the input"):
            through_file(source, member, overwrite=True)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_an_input_inside_the_outputs_partial_folder_is_kept(tmp_path):
    (tmp_path / "a.tif.partial").mkdir()
    movie(tmp_path / "a.tif.partial" / "result")
    with pytest.raises(ValueError, match="would change the input"):
        through_file(open_recording(tmp_path / "a.tif.partial" / "result"), tmp_path / "a.tif")


@pytest.mark.parametrize("name", ["a.tif", "a.zarr"])
def test_a_late_block_of_an_abandoned_run_lands_nowhere(tmp_path, source, monkeypatch, name):
    blocks, compute = [], DenoiseBlock.compute
    monkeypatch.setattr(DenoiseBlock, "compute", lambda b: blocks.append(b) or compute(b))
    stop_halfway(source, tmp_path / name, recipe_for(source, k=500))
    work = denoise_to_file(source, recipe_for(source), tmp_path / name)
    next(fraction for fraction in work if fraction > 0.6)
    with pytest.raises(FileNotFoundError):
        blocks[0]()
    assert_array_equal(open_recording(finish(work)).data, in_memory(source))


def export(folder, kind, offset):
    """Write a recording, or write it again with other pixels. Return what to open."""
    pixels = noisy(6, 8, 9) + offset
    if kind == "store":
        ome_zarr(folder / "in.zarr", pixels)
    elif kind == "set":
        instruments.ome_set(folder, [pixels])
    elif kind == "frames":
        for number, frame in enumerate(pixels):
            tifffile.imwrite(folder / f"{number}.tif", frame)
    else:
        tifffile.imwrite(folder / "in.tif", pixels)
    if kind == "same date":
        os.utime(folder / "in.tif", (1e9, 1e9))
    return folder / {"store": "in.zarr", "set": "p0_c0.ome.tif", "frames": ""}.get(kind, "in.tif")


@pytest.mark.parametrize("kind", ["file", "same date", "store", "set", "frames"])
def test_an_input_that_changes_midway_gives_no_result(tmp_path, kind):
    (folder := tmp_path / "raw").mkdir()
    source = open_recording(export(folder, kind, 0))
    work = denoise_to_file(source, recipe_for(source), tmp_path / "a.tif")
    next(fraction for fraction in work if fraction > 0.4)
    export(folder, kind, 1000)
    with pytest.raises(ChangedError, match="changed while it was in use"):
        finish(work)
    assert list(tmp_path.iterdir()) == [folder]


@pytest.mark.parametrize("large", [False, True])
def test_a_stamp_tells_files_of_one_name_size_and_date_apart(tmp_path, monkeypatch, large):
    if large:
        monkeypatch.setattr(stamps, "WHOLE_BYTES", 0)
        monkeypatch.setattr(stamps, "_SAMPLE_BYTES", 1)
    found = []
    for folder, last in (("control", 0), ("drug", 1), ("copy", 0)):
        (tmp_path / folder).mkdir()
        (tmp_path / folder / "cell.tif").write_bytes(bytes([0] * 999 + [last]))
        os.utime(tmp_path / folder / "cell.tif", (1e9, 1e9))
        found.append(stamps.stamp([tmp_path / folder]))
        (tmp_path / folder / ".DS_Store").write_text("opened in the Finder")
        assert stamps.stamp([tmp_path / folder]) == found[-1]
    assert found[0] != found[1]
    assert (found[0] != found[2]) == large


@pytest.mark.parametrize("large", [False, True])
def test_only_a_large_inputs_stamp_goes_by_its_date(tmp_path, monkeypatch, large):
    monkeypatch.setattr(stamps, "WHOLE_BYTES", 0 if large else 1000)
    (path := tmp_path / "cell.tif").write_bytes(bytes(1000))
    before = stamps.stamp([path])
    os.utime(path, (1e9, 1e9))  # as after an edit between the sampled bytes
    assert (stamps.stamp([path]) != before) == large


def test_a_read_is_not_repeated_once_the_input_has_changed(monkeypatch):
    monkeypatch.setattr(retrying, "WAITS", (0, 0))
    failures = [ChangedError("it changed")]

    def read():
        if failures:
            raise failures.pop()

    with pytest.raises(ChangedError):
        finish(retrying.retried_call(read))


def fail_reads(monkeypatch, times):
    read, left = RawArray._read, [times]

    def flaky(self, region):
        if region[0].start == 4 and left[0]:
            left[0] -= 1
            raise OSError(errno.EIO, "Input/output error")
        return read(self, region)

    monkeypatch.setattr(RawArray, "_read", flaky)


def test_a_read_that_fails_a_few_times_is_repeated(tmp_path, source, monkeypatch):
    fail_reads(monkeypatch, 3)
    assert_array_equal(through_file(source, tmp_path / "a.tif").data, in_memory(source))


def test_a_drive_that_stays_away_costs_no_finished_block(tmp_path, source, monkeypatch, computed):
    fail_reads(monkeypatch, 4)
    with pytest.raises(OSError, match=r"Input/output error.*in\.tif") as caught:
        through_file(source, tmp_path / "a.tif")
    assert "run again to continue" in explain(caught.value)
    computed.clear()
    assert_array_equal(through_file(source, tmp_path / "a.tif").data, in_memory(source))
    assert min(region[0].start for region in computed) >= 3


def test_what_file_browsers_leave_behind_does_not_stop_a_run(tmp_path, source, computed):
    stop_halfway(source, tmp_path / "a.tif")
    for name in ("._journal", "Thumbs.db", "desktop.ini", ".DS_Store", ".nfs000a"):
        (tmp_path / "a.tif.partial" / name).touch()
    computed.clear()
    assert_array_equal(through_file(source, tmp_path / "a.tif").data, in_memory(source))
    assert len(computed) < 6


def test_a_drive_without_file_ids(tmp_path, source, monkeypatch):
    stat = Path.stat

    def without_id(self, **options):
        status = stat(self, **options)
        return os.stat_result((status[0], 0, *status[2:]), {"st_mtime_ns": status.st_mtime_ns})

    monkeypatch.setattr(Path, "stat", without_id)
    assert_array_equal(through_file(source, tmp_path / "new" / "a.tif").data, in_memory(source))
    with pytest.raises(ValueError, match="would change the input"):
        through_file(source, tmp_path / "new" / ".." / "in.tif", overwrite=True)


@posix_only
@pytest.mark.parametrize("refusal", [errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP])
def test_without_locks_the_later_run_wins_whole(tmp_path, source, monkeypatch, refusal):
    def flock(*arguments):
        raise OSError(refusal, os.strerror(refusal))

    monkeypatch.setattr("fcntl.flock", flock)
    earlier = denoise_to_file(source, recipe_for(source, k=500), tmp_path / "a.tif")
    next(fraction for fraction in earlier if fraction > 0.3)
    later = denoise_to_file(source, recipe_for(source), tmp_path / "a.tif")
    next(later)
    with pytest.raises(FileExistsError, match="taken over"):
        finish(earlier)
    assert_array_equal(open_recording(finish(later)).data, in_memory(source))


def test_equal_names_on_two_windows_drives():
    folders = [PureWindowsPath(text) for text in ("C:/data/a", "D:/data/a", "//nas/lab/a")]
    assert distinct_parts(folders) == [["C", "data", "a"], ["D", "data", "a"], ["nas_lab", "a"]]


@posix_only
@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_a_child_forked_while_a_kernel_compiles_can_compile():
    loading._loading.acquire()
    threading.Timer(0.2, loading._loading.release).start()
    child = multiprocessing.get_context("fork").Process(
        target=lambda: sys.exit(loading._loading.locked())
    )
    child.start()
    child.join(60)
    assert child.exitcode == 0


@posix_only
@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_a_forked_child_opens_a_file_for_itself(tmp_path):
    pixels = noisy(4, 8, 9)
    tifffile.imwrite(tmp_path / "a.tif", pixels, compression="zlib", photometric="minisblack")
    data = open_recording(tmp_path / "a.tif").data
    data[0]
    with data._held.lock:  # as while another thread reads
        child = multiprocessing.get_context("fork").Process(
            target=lambda: sys.exit(not np.array_equal(data[2], pixels[2])), daemon=True
        )
        child.start()
    child.join(60)
    assert child.exitcode == 0


def test_a_drive_that_cannot_flush(tmp_path, source, monkeypatch):
    def fsync(descriptor):
        raise OSError(errno.EINVAL, "Invalid argument")

    monkeypatch.setattr(os, "fsync", fsync)
    assert_array_equal(through_file(source, tmp_path / "a.tif").data, in_memory(source))
