import collections

import dask.array as da
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from napari_aniso import denoise
from napari_aniso.engine import Preview
from napari_aniso.engine.reading import CachedArray
from napari_aniso.filters.perona_malik import PeronaMalik
from napari_aniso.tuning import resolve
from tests.scenes import blobs, every_variant, noisy, photons

VIEW = np.s_[2:3, 40:90, 50:120]


def last(snapshots):
    snapshot = [s for s in snapshots if s][-1]
    assert snapshot.final
    return snapshot


@every_variant
def test_the_preview_equals_the_result_as_iterations_move(method, params):
    u = photons(blobs((5, 130, 150)))
    recipe, preview = resolve(u, method, axes="TYX", **params), Preview(u)
    for iterations in (3, 4, 9, 2, 2, 0):
        if "iterations" in recipe.params:
            recipe = recipe.with_params(iterations=iterations)
        snapshot = last(preview.run(recipe, VIEW))
        assert_array_equal(snapshot.before, u[VIEW])
        tolerance = 0.2 if method == "tensor_diffusion" else 0
        assert_allclose(snapshot.after, denoise(u, recipe)[VIEW], rtol=0, atol=tolerance)


def test_more_iterations_continue_and_other_changes_start_again(monkeypatch):
    counted, advance = [], PeronaMalik.advance

    def counting(self, u, steps, context):
        counted.append(steps)
        return advance(self, u, steps, context)

    monkeypatch.setattr(PeronaMalik, "advance", counting)
    monkeypatch.setenv("NAPARI_ANISO_THREADS", "1")
    u = noisy((60, 60))
    recipe, preview = resolve(u, "perona_malik", iterations=10), Preview(u)
    for change in ({}, {"iterations": 13}, {"iterations": 13, "k": 3}):
        last(preview.run(recipe.with_params(**change), None))
    assert counted == [10, 3, 13]


def test_channels_with_their_own_iterations():
    u = noisy((2, 40, 40))
    preview = Preview(u)
    for counts in ([2, 5], [4, 5], [4, 8], [9, 8], [3, 3]):
        recipe = resolve(u, "perona_malik", axes="CYX", iterations=counts)
        assert_array_equal(last(preview.run(recipe, None)).after, denoise(u, recipe))


def test_an_abandoned_run_does_not_spoil_the_next():
    u = noisy((8, 60, 60))
    recipe, preview = resolve(u, "tensor_diffusion"), Preview(u)
    run = preview.run(recipe, None, every_iteration=True)
    assert next(s for s in run if s and s.iteration == 3)
    next(run)
    run.close()
    assert_array_equal(last(preview.run(recipe, None)).after, denoise(u, recipe))


def test_only_chunks_in_view_are_read_and_once():
    reads = collections.Counter()

    def chunk(block_id):
        reads[block_id] += 1
        return noisy((1, 128, 128))

    lazy = da.map_blocks(
        chunk, chunks=((1,) * 9, (128,) * 8, (128,) * 8), meta=np.empty((0, 0, 0), "f4")
    )
    preview, recipe = Preview(lazy), resolve(noisy((3, 32, 32)), "perona_malik", axes="TYX")
    for iterations in (1, 5, 20):
        last(preview.run(recipe.with_params(iterations=iterations), VIEW))
    assert set(reads) <= {(2, 0, 0), (2, 0, 1), (2, 1, 0), (2, 1, 1)}
    assert set(reads.values()) == {1}


@given(
    st.tuples(
        st.integers(-5, 4) | st.slices(5), st.slices(11), st.integers(-13, 12) | st.slices(13)
    )
)
def test_the_cache_indexes_like_numpy(key):
    u = noisy((5, 11, 13))
    cached = CachedArray(da.from_array(u, chunks=(2, (3, 1, 7), 4)))
    assert_array_equal(cached[key], u[key])
    assert_array_equal(cached[..., 3], u[..., 3])
    with pytest.raises(IndexError):
        cached[5]
