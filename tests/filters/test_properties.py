"""What the mathematics promises, on seeded random inputs."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from napari_aniso import denoise
from napari_aniso.filters import FILTERS
from tests.scenes import blobs, every_filter, every_variant, noisy, photons, rms

CONSERVING = [
    ("perona_malik", {}),
    ("perona_malik", {"sigma": 1}),
    ("fourth_order", {"ranks": (1, 9)}),
    ("adaptive_gradient", {}),
    ("edge_enhancing", {}),
    ("edge_enhancing", {"scheme": "nonnegative"}),
    ("tensor_diffusion", {}),
    ("tensor_diffusion", {"diffusivity": "lorentzian", "keep_detail": 0.1}),
    ("tensor_diffusion", {"frame_gate": 4}),
]
MONOTONE = sorted(
    FILTERS.keys()
    - {"fourth_order", "edge_enhancing", "tensor_diffusion", "adaptive_diffusion", "wavelet", "dct"}
    - {"temporal_diffusion"}
)
ITERATIVE = [name for name, kind in FILTERS.items() if "rate" in kind.__dataclass_fields__]


@st.composite
def images(draw):
    shape = draw(st.lists(st.integers(1, 20), min_size=2, max_size=3))
    return np.random.default_rng(draw(st.integers(0, 99))).uniform(0, 100, shape).astype("f4")


def parameter_values(parameter):
    low, high = parameter.limits
    if parameter.kind == "choice":
        return st.sampled_from(parameter.choices)
    if parameter.unit == "intensity":
        return st.sampled_from([1e-30, 1e-3, 1, 10, 100, 1e30])
    if parameter.odd:
        return st.sampled_from([1, 3, 5])
    return st.sampled_from([low, parameter.default, min(high, 4)])


def any_settings(method):
    tunable = [p for p in FILTERS[method].parameters() if p.kind in ("float", "choice") or p.odd]
    return st.fixed_dictionaries({p.name: parameter_values(p) for p in tunable})


def run(u, method, **params):
    return denoise(u, method, axes="ZYX"[-u.ndim :], **params)


@every_variant
@pytest.mark.parametrize("value", [0, 0.1, -7e4])
def test_constants_stay(method, params, value):
    assert_allclose(run(np.full((4, 9, 20), value), method, **params), value, rtol=1e-6)


@pytest.mark.parametrize(("method", "params"), CONSERVING, ids=str)
@given(images(), st.floats(1, 3), st.sampled_from([0, 0.1]))
def test_the_mean_is_kept(method, params, u, step, holes):
    u[np.random.default_rng(0).random(u.shape) < holes] = np.nan
    result = run(u, method, k=20, rate=1, spacing=(step, 1, 1)[: u.ndim], **params)
    assert_allclose(np.nansum(result, dtype=float), np.nansum(u, dtype=float), rtol=2e-6)


@pytest.mark.parametrize(("method", "params"), CONSERVING, ids=str)
def test_no_flux_crosses_a_wall_of_holes(method, params):
    u = noisy((6, 20, 41))
    u[..., 20], u[..., 21:] = np.nan, u[..., 21:] + 1000
    assert_allclose(run(u, method, k=1e4, **params)[..., :20].mean(), u[..., :20].mean(), rtol=1e-5)


@pytest.mark.parametrize("method", MONOTONE)
@given(u=images(), data=st.data())
def test_no_new_extremes(method, u, data):
    result = run(u, method, **data.draw(any_settings(method)))
    assert u.min() - 1e-3 <= result.min() <= result.max() <= u.max() + 1e-3


@pytest.mark.parametrize("method", ITERATIVE)
@settings(max_examples=60)
@given(
    u=images(), holes=st.sampled_from([0, 0.2]), step=st.sampled_from([1, 1.5, 5]), data=st.data()
)
def test_no_accepted_setting_diverges(method, u, holes, step, data):
    u[np.random.default_rng(0).random(u.shape) < holes] = np.nan
    params = data.draw(any_settings(method)) | {"rate": 1, "iterations": 300}
    axes = data.draw(st.sampled_from(["ZYX", "TYX"]))[-u.ndim :]
    result = denoise(u, method, axes=axes, spacing=(step, 1, 1)[: u.ndim], **params)
    assert (np.abs(result[np.isfinite(u)] - 50) < 150).all()


@every_variant
def test_flips_and_transposes_commute(method, params):
    if method in ("wavelet", "dct", "temporal_diffusion"):
        pytest.skip("their transforms are tied to a grid")
    u = noisy((5, 30, 41))
    expected = run(u, method, **params)
    for turn in (np.flip, lambda a: a[:, ::-1], lambda a: a.swapaxes(1, 2)):
        assert rms(run(turn(u), method, **params) - turn(expected)) < 0.02


@every_variant
@pytest.mark.parametrize(("a", "b"), [(1e-12, 0), (257, -3e4), (1e15, 1e16), (1, 1e12)])
def test_scale_and_offset_commute(method, params, a, b):
    u = photons(blobs((64, 72)))
    assert rms((run(a * u + b, method, **params) - b) / a - run(u, method, **params)) < 0.02


@every_variant
def test_the_thread_count_does_not_change_the_result(method, params, monkeypatch):
    for u in (photons(blobs((300, 400))), noisy((12, 90, 100))):
        results = []
        for threads in ("1", "5"):
            monkeypatch.setenv("NAPARI_ANISO_THREADS", threads)
            results.append(run(u, method, **params))
        assert_array_equal(*results)


@every_filter
def test_default_settings_reduce_noise(method):
    shape = (96, 96)
    assert rms(denoise(noisy(shape, 20), method) - blobs(shape)) < 0.8 * 20


@pytest.mark.parametrize("method", [name for name, kind in FILTERS.items() if not kind.baseline])
def test_default_settings_improve_every_real_pair(method, shared_data):
    import imageio.v3 as iio

    scenes = "confocal_bpae_g confocal_fish twophoton_bpae_r twophoton_mice widefield_bpae_g"
    names = [f"fmd_{scene}_noisy{n}.png" for scene in scenes.split() for n in (1, 2, 3, 4)]
    for name in (*names, "acsn_microtubules_noisy.tif"):
        path = shared_data / "pairs" / name
        raw = iio.imread(path).astype(float)
        clean = iio.imread(path.with_stem(path.stem.split("_noisy")[0] + "_clean")).astype(float)
        if path.suffix == ".tif":  # a longer exposure, with its own gain and offset
            clean = np.polyval(np.polyfit(clean.ravel(), raw.ravel(), 1), clean)
        assert rms(denoise(raw, method) - clean) < rms(raw - clean), path.name
