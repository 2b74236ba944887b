import errno
import os
import shutil
import threading
import time
from pathlib import Path

import dask.array as da
import numpy as np
import pytest
import zarr

from napari_aniso.batch import streaming
from napari_aniso.batch.streaming import denoise_to_file
from napari_aniso.engine import finish
from napari_aniso.io import Recording, UnreadableError, open_recording
from napari_aniso.io.errors import explain
from napari_aniso.io.tiff.writer import TiffWriter
from napari_aniso.io.zarr import writer as zarr_writer
from tests.io.files import cut_short, movie, noisy
from tests.io.running import in_memory, recipe_for, stop_halfway, through_file

pytestmark = pytest.mark.usefixtures("small_blocks")


def names(folder):
    return sorted(path.name for path in folder.iterdir())


@pytest.mark.parametrize(("name", "shape"), [("a.tif", (7, 13, 14)), ("a.zarr", (7, 20, 300))])
@pytest.mark.parametrize("along", ["YX", "TYX"])
def test_blocks_leave_no_seams(tmp_path, computed, name, shape, along):
    source = Recording(da.from_array(noisy(*shape), chunks=(2, 9, 100)), "TYX")
    recipe = recipe_for(source, along=along)
    fractions = []
    finish(denoise_to_file(source, recipe, tmp_path / name), fractions.append)
    assert len(computed) > 3
    result = open_recording(tmp_path / name).data
    np.testing.assert_allclose(result, in_memory(source, recipe), rtol=1e-6)
    assert fractions == sorted(fractions)
    assert fractions[-1] == pytest.approx(1)


def test_tensor_diffusion_differs_by_under_a_hundredth_of_the_noise(tmp_path, computed):
    source = Recording(noisy(100, 16, 20), "TYX")
    recipe = recipe_for(source, "tensor_diffusion", "TYX", k=0.65, iterations=8)
    result = through_file(source, tmp_path / "a.tif", recipe)
    assert len(computed) > 1
    np.testing.assert_allclose(result.data, in_memory(source, recipe), atol=0.1)


@pytest.mark.parametrize("name", ["a.tif", "a.zarr"])
def test_an_abandoned_run_shows_nothing_and_is_continued(tmp_path, source, computed, name):
    stop_halfway(source, tmp_path / name)
    assert names(tmp_path) == [f"{name}.partial", "in.tif"]
    assert not any(
        thread.name.startswith("napari-aniso-writer") for thread in threading.enumerate()
    )
    before = len(computed)
    result = through_file(source, tmp_path / name)
    blocks = len(set(map(str, computed)))
    assert 2 < before < blocks
    assert len(computed) <= blocks + 2  # the one being filtered, and the one being written
    np.testing.assert_array_equal(result.data, in_memory(source))
    assert names(tmp_path) == [name, "in.tif"]


def test_a_part_written_store_is_no_ome_zarr(tmp_path, source):
    stop_halfway(source, tmp_path / "a.zarr")
    assert not dict(zarr.open_group(next(tmp_path.glob("*.partial/result-*")), mode="r").attrs)


@pytest.mark.parametrize("change", ["recipe", "dtype", "source"])
def test_nothing_is_continued_after_a_change(tmp_path, source, change):
    recipe = recipe_for(source, k=5 if change == "recipe" else 20)
    stop_halfway(source, tmp_path / "a.zarr", recipe, dtype="uint8" if change == "dtype" else None)
    if change == "source":
        movie(source.path, 6, 8, 9, seed=1)
        source = open_recording(source.path)
    np.testing.assert_array_equal(through_file(source, tmp_path / "a.zarr").data, in_memory(source))


def test_a_journal_line_cut_by_a_kill_counts_for_nothing(tmp_path, source):
    stop_halfway(source, tmp_path / "a.zarr")
    with (tmp_path / "a.zarr.partial" / "journal").open("a") as journal:
        journal.write("5")
    np.testing.assert_array_equal(through_file(source, tmp_path / "a.zarr").data, in_memory(source))


def test_what_cannot_be_continued_is_removed(tmp_path, source):
    stop_halfway(source, tmp_path / "a.tif", keep_partial=False)
    stop_halfway(Recording(noisy(6, 8, 9), "TYX"), tmp_path / "b.tif")
    cut_short(source.path)
    with pytest.raises(UnreadableError):
        through_file(source, tmp_path / "c.tif")
    assert names(tmp_path) == ["in.tif"]


@pytest.mark.parametrize("name", ["a.tif", "a.zarr"])
def test_an_output_is_replaced_only_on_request_and_only_at_the_end(tmp_path, source, name):
    old = np.array(through_file(source, tmp_path / name, recipe_for(source, k=1)).data)
    with pytest.raises(FileExistsError, match="--overwrite"):
        through_file(source, tmp_path / name)
    stop_halfway(source, tmp_path / name, overwrite=True)
    np.testing.assert_array_equal(open_recording(tmp_path / name).data, old)
    result = through_file(source, tmp_path / name, overwrite=True)
    np.testing.assert_array_equal(result.data, in_memory(source))
    assert names(tmp_path) == [name, "in.tif"]


def test_an_output_that_appears_meanwhile_is_kept(tmp_path, source):
    work = denoise_to_file(source, recipe_for(source), tmp_path / "a.tif")
    next(work)
    (tmp_path / "a.tif").write_text("someone else's")
    with pytest.raises(FileExistsError):
        finish(work)
    assert (tmp_path / "a.tif").read_text() == "someone else's"


def test_the_input_is_never_the_output(tmp_path, source):
    original = source.path.read_bytes()
    os.link(source.path, tmp_path / "link.tif")
    store = through_file(source, tmp_path / "a.zarr")
    for recording, output in (
        (source, source.path),
        (source, tmp_path / "a.zarr" / ".." / "in.tif"),
        (source, tmp_path / "link.tif"),
        (store, store.path / "inside.tif"),
        (open_recording(store.path / "0"), store.path),
    ):
        with pytest.raises(ValueError, match="would change the input"):
            through_file(recording, output, overwrite=True)
    assert source.path.read_bytes() == original


@pytest.mark.parametrize("folder", ["a.zarr", "a.zarr.partial"])
def test_a_users_folder_is_never_deleted(tmp_path, source, folder):
    (tmp_path / folder).mkdir()
    (tmp_path / folder / "thesis.txt").touch()
    with pytest.raises(FileExistsError):
        through_file(source, tmp_path / "a.zarr", overwrite=True)
    assert names(tmp_path / folder) == ["thesis.txt"]


def test_two_runs_cannot_share_an_output(tmp_path, source):
    first = denoise_to_file(source, recipe_for(source), tmp_path / "a.tif")
    next(first)
    with pytest.raises(FileExistsError, match="Another run"):
        through_file(source, tmp_path / "a.tif")
    np.testing.assert_array_equal(open_recording(finish(first)).data, in_memory(source))


def test_a_result_that_cannot_fit_is_refused_at_once(tmp_path):
    huge = Recording(np.broadcast_to(np.uint8(0), (10**6, 10**4, 10**4)), "TYX")
    assert shutil.disk_usage(tmp_path).free < 4e14
    with pytest.raises(OSError, match=r"needs 364 TiB, and .* is free"):
        through_file(huge, tmp_path / "a.tif")
    assert names(tmp_path) == []


def test_a_disk_that_fills_up_midway(tmp_path, source, monkeypatch):
    write = TiffWriter.write

    def fill_up(self, region, block):
        if region[0].start == 3:
            raise OSError(errno.ENOSPC, "No space left on device")
        write(self, region, block)

    with monkeypatch.context() as patch:
        patch.setattr(TiffWriter, "write", fill_up)
        with pytest.raises(OSError, match="No space") as caught:
            through_file(source, tmp_path / "a.tif")
    assert "Free some space" in explain(caught.value)
    assert not (tmp_path / "a.tif").exists()
    np.testing.assert_array_equal(through_file(source, tmp_path / "a.tif").data, in_memory(source))


@pytest.mark.parametrize("name", ["a.tif", "a.zarr"])
def test_an_output_held_open_as_on_windows(tmp_path, source, computed, monkeypatch, name):
    old = np.array(through_file(source, tmp_path / name, recipe_for(source, k=1)).data)

    def refuse(self, target):
        raise PermissionError(errno.EACCES, "Access is denied")

    with monkeypatch.context() as patch:
        patch.setattr(
            Path,
            "replace",
            lambda self, target: (
                refuse(self, target) if self.name.startswith("result") else os.replace(self, target)  # noqa: PTH105
            ),
        )
        with pytest.raises(OSError, match="Close it in other programs"):
            through_file(source, tmp_path / name, overwrite=True)
    np.testing.assert_array_equal(open_recording(tmp_path / name).data, old)
    computed.clear()
    result = through_file(source, tmp_path / name, overwrite=True)
    assert not computed
    np.testing.assert_array_equal(result.data, in_memory(source))


def test_a_failed_chunk_leaves_no_writes_behind(tmp_path, source, monkeypatch):
    monkeypatch.setattr(streaming, "BLOCK_BYTES", 2**30)
    write, under_way = zarr_writer.write_atomically, []

    def fill_up(path, data, **options):
        if path.parts[-4:] == ("c", "0", "0", "0"):
            raise OSError(errno.ENOSPC, "No space left on device")
        under_way.append(path)
        time.sleep(0.1)
        write(path, data, **options)
        under_way.remove(path)

    monkeypatch.setattr(zarr_writer, "write_atomically", fill_up)
    with pytest.raises(OSError, match="No space"):
        through_file(source, tmp_path / "a.zarr")
    assert (under_way, names(tmp_path)) == ([], ["in.tif"])
