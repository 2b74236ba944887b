import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import ndimage

from napari_aniso import denoise
from napari_aniso.filters import FILTERS, diffusivity_curve
from napari_aniso.kernels.facts import DIFFUSIVITIES
from napari_aniso.noise.spikes import Surroundings
from tests import twins
from tests.scenes import noisy

GRIDS = [
    ((23, 37), (1, 1)),
    ((9, 70), (2, 1)),
    ((1, 17), (1, 1)),
    ((16, 1), (1, 1)),
    ((7, 12, 33), (1, 1, 1)),
    ((6, 11, 16), (2.5, 1, 1)),
    ((5, 6, 64), (1, 1, 1)),
    ((9, 3, 97), (1, 1, 1)),
    ((2, 2, 3), (1, 1.5, 1.5)),
]
grids = pytest.mark.parametrize(("shape", "h"), GRIDS, ids=str)
planes = pytest.mark.parametrize("shape", [shape for shape, _ in GRIDS[:4]], ids=str)


def check(method, u, h, twin, steps=3, atol=2e-3, **params):
    expected = u.astype(float)
    for i in range(steps):
        expected = twin(expected, i)
    if "iterations" in FILTERS[method].__dataclass_fields__:
        params["iterations"] = steps
    result = denoise(u, method, axes="ZYX"[-u.ndim :], spacing=0.3 * np.array(h), **params)
    assert_allclose(result, expected, rtol=0, atol=atol)


def with_holes(u):
    return np.where(np.random.default_rng(1).random(u.shape) < 0.15, np.nan, u)


@pytest.mark.parametrize("name", DIFFUSIVITIES[:-1])
def test_diffusivity_curves(name):
    s = np.array([0, 1e-6, 0.5, 2.9, 3, 3.1, 6.6, 6.8, 50, 1e12])
    curve = diffusivity_curve(FILTERS["perona_malik"](k=3, diffusivity=name), s)
    assert_allclose(curve, twins.c(name, s, 3), atol=1e-5)
    assert curve[0] == 1


@grids
@pytest.mark.parametrize("name", DIFFUSIVITIES[:-1])
@pytest.mark.parametrize("sigma", [0, 1.2])
def test_perona_malik(shape, h, name, sigma):
    p = {"k": 15, "rate": 0.9, "diffusivity": name, "sigma": sigma}
    check("perona_malik", noisy(shape), h, lambda u, _: twins.perona_malik(u, h, **p), **p)


@grids
@pytest.mark.parametrize("window", [1, 3, 5, 7, 11])
@pytest.mark.parametrize("prepare", [np.asarray, with_holes])
def test_median_diffusion(shape, h, window, prepare):
    def twin(u, _):
        return twins.median(twins.perona_malik(u, h, 12, 1, "tukey"), window)

    check("median_diffusion", prepare(noisy(shape)), h, twin, k=12, window=window)


@grids
@pytest.mark.parametrize("window", [3, 5])
def test_open_close(shape, h, window):
    def twin(u, i):
        return twins.open_close(twins.perona_malik(u, h, 12, 1, "tukey"), window, i)

    check("median_diffusion", noisy(shape), h, twin, k=12, window=window, cleanup="open_close")


@pytest.mark.parametrize("window", [3, 5, 9, 35, 63])
def test_median_is_exact(window):
    u = noisy((21, 19))
    assert_array_equal(denoise(u, "median", window=window), twins.median(u, window))


@grids
@pytest.mark.parametrize(("window", "ranks"), [(3, (4, 6)), (3, (3, 5)), (3, (1, 9)), (5, (9, 17))])
def test_fourth_order(shape, h, window, ranks):
    def twin(u, _):
        return twins.relaxed_median(twins.you_kaveh(u, h, 30, 0.9, "lorentzian"), window, ranks)

    check("fourth_order", noisy(shape), h, twin, k=30, rate=0.9, window=window, ranks=ranks)


def test_relaxed_median_with_ties():
    u = np.random.default_rng(0).integers(0, 4, (20, 30))
    assert_array_equal(
        denoise(u, "relaxed_median", ranks=(3, 5)), twins.relaxed_median(u, 3, (3, 5))
    )


@planes
@pytest.mark.parametrize("gate", ["none", "flagged", "background"])
def test_adaptive_gradient(shape, gate):
    p = {"k": 10, "rate": 1, "threshold": 11, "gate": gate, "diffusivity": "lorentzian"}
    check(
        "adaptive_gradient", noisy(shape), (1, 1), lambda u, _: twins.adaptive_gradient(u, **p), **p
    )


@grids
@pytest.mark.parametrize(
    ("name", "sigma"), [("lorentzian", 1), ("weickert4", 0.6), ("gaussian", 0)]
)
def test_edge_enhancing(shape, h, name, sigma):
    p = {"k": 5, "rate": 0.9, "sigma": sigma, "diffusivity": name}
    check("edge_enhancing", noisy(shape), h, lambda u, _: twins.edge_enhancing(u, h, **p), **p)
    if len(shape) == 2:

        def twin(u, _):
            return twins.edge_enhancing_nonnegative(u, h, **p)

        check("edge_enhancing", noisy(shape), h, twin, scheme="nonnegative", **p)


@grids
@pytest.mark.parametrize("name", ["uttenweiler", "lorentzian", "exponential", "linear"])
@pytest.mark.parametrize(("sigma", "rho", "keep"), [(1, 1.5, 0), (0, 0, 0), (0.7, 2.2, 0.05)])
def test_tensor_diffusion(shape, h, name, sigma, rho, keep):
    p = {"k": 2, "rate": 1, "sigma": sigma, "rho": rho, "chi": 0.3, "diffusivity": name}

    def twin(u, _):
        return twins.tensor_diffusion(u, h, keep=keep, **p)

    check("tensor_diffusion", noisy(shape), h, twin, steps=2, atol=0.01, keep_detail=keep, **p)


def test_time_has_its_own_step():
    u, p = noisy((8, 14, 20)), {"k": 2, "rate": 1, "sigma": 1, "rho": 1.5, "chi": 0.4}
    expected = twins.tensor_diffusion(u.astype(float), (2, 1, 1), **p, diffusivity="uttenweiler")
    result = denoise(u, "tensor_diffusion", spacing=(60, 0.1, 0.1), time_scale=2, iterations=1, **p)
    assert_allclose(result, expected, rtol=0, atol=0.005)


@pytest.mark.parametrize("shape", [(6, 14, 20), (2, 3, 35)])
def test_gated_frames(shape):
    p = {"k": 1, "rate": 0.9, "sigma": 0.7, "rho": 2, "chi": 0.4, "diffusivity": "lorentzian"}

    def twin(u, _):
        mixed = twins.gated_frames(u, 4 * p["k"], p["rate"], p["sigma"], p["rho"])
        return np.array([twins.tensor_diffusion(frame, (1, 1), **p) for frame in mixed])

    check("tensor_diffusion", noisy(shape), (1, 1, 1), twin, frame_gate=4, **p)


Z, Y, X = np.indices((9, 10, 11)) - 4.0


@pytest.mark.parametrize(
    "u",
    [0 * X, 5 * X, 5 * Z, 3 * (X + Y + Z), X**2 + Y**2, X**2 + Y**2 + Z**2, 200.0 * (X + Y > Z)],
    ids=["zero", "ramp x", "ramp z", "diagonal", "cylinder", "sphere", "sharp plane"],
)
@pytest.mark.parametrize("k", [0.5, 2, 6])
def test_equal_and_zero_eigenvalues(u, k):
    p = {"k": k, "rate": 1, "sigma": 0, "rho": 1, "chi": 0, "diffusivity": "uttenweiler"}
    h = (1, 1, 1)
    check("tensor_diffusion", u, h, lambda u, _: twins.tensor_diffusion(u, h, **p), 1, 0.02, **p)


def test_chi_is_the_published_stencil():
    u = noisy((9, 20, 24))
    expected = u.astype(float)
    for axis in range(3):
        expected = ndimage.correlate1d(expected, np.array([-1, 4, 10, 4, -1]) / 16, axis)
    with_chi, without = (denoise(u, "tensor_diffusion", k=1, chi=c, iterations=1) for c in (0.5, 0))
    assert_allclose(with_chi - without, 0.5 * (expected - u), atol=1e-3)


@planes
@pytest.mark.parametrize("window", [1, 3, 9, 41])
def test_bilateral_and_chen_wang(shape, window):
    p = {"window": window, "sigma": window / 4, "k": 20}
    for u in (noisy(shape), with_holes(noisy(shape))):
        check("bilateral", u, (1, 1), lambda u, _: twins.bilateral(u, **p), 1, **p)
    p |= {"k": 1, "prefilter_sigma": 0.8, "prefilter_window": 3}
    check("chen_wang", noisy(shape), (1, 1), lambda u, _: twins.chen_wang(u, **p), 1, 0.01, **p)


@grids
@pytest.mark.parametrize("sigma", [0, 1.3, 20])
def test_gaussian(shape, h, sigma):
    def twin(u, _):
        return ndimage.gaussian_filter(u, sigma / np.array(h))

    check("gaussian", noisy(shape), h, twin, 1, sigma=sigma)


def test_binomial_and_wiener():
    from scipy.signal import wiener

    u, taps = noisy((30, 40)).astype(float), np.array([1, 4, 6, 4, 1]) / 16
    assert_allclose(denoise(u, "binomial"), ndimage.convolve(u, np.outer(taps, taps)), atol=1e-3)
    inside = np.s_[2:-2, 2:-2]
    assert_allclose(denoise(u, "wiener", k=10)[inside], wiener(u, 5, 100)[inside], atol=1e-3)


@planes
@pytest.mark.parametrize(("dtype", "offset"), [("f4", 0), ("f8", 1e12)])
def test_isolation(shape, dtype, offset):
    u = noisy(shape).astype(dtype) + offset
    u[0, 0] = np.nan
    around = Surroundings(u, rule=1)
    assert_allclose((around.median, around.excess), twins.isolation(u), rtol=0, atol=2e-3)
