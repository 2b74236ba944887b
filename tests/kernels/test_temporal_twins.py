import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import ndimage

from napari_aniso.filters import FILTERS, Context
from napari_aniso.filters.refit import refit
from napari_aniso.filters.temporal import shapes as active
from napari_aniso.filters.temporal.exchange import Partner, exchange
from napari_aniso.filters.temporal.frame import Frame
from napari_aniso.filters.temporal.motion import Motion
from napari_aniso.kernels import matching, pyramid, restoring, warping
from napari_aniso.kernels.blocks import Workspace
from napari_aniso.noise.model import NoiseModel
from tests import temporal_twins as twins
from tests.scenes import blobs, noisy

SHAPES = [(1, 1, 1), (1, 2, 37), (1, 33, 3), (1, 40, 64), (3, 19, 97)]
shapes = pytest.mark.parametrize("shape", SHAPES, ids=str)


def block(values):
    """The room around its rows holds NaN, which no kernel may let in."""
    result = Workspace().block("values", np.shape(values))
    result.base[...], result[...] = np.nan, values
    return result


def empty(shape):
    return block(np.zeros(shape))


@shapes
def test_halving_and_doubling(shape):
    u = noisy(shape)
    half = pyramid.halve(block(u), empty(pyramid.halved_shape(shape)), Workspace())
    assert_allclose(half, twins.halve(u), rtol=1e-6)
    assert_allclose(
        pyramid.double(half, empty(shape), Workspace()), twins.double(half, shape), 1e-6
    )


@shapes
@pytest.mark.parametrize(
    ("shift", "spread"), [(0.3, 0), (-2.8, 0), (1.1, 1.5), (-21.2, 4), (300, 0)]
)
def test_warping(shape, shift, spread):
    u, cells = noisy(shape), pyramid.halved_shape(twins.halve(np.ones(shape), 2).shape)[1:]
    flow = np.random.default_rng(0).normal(shift, spread, (2, *cells)).astype("f4")
    result = warping.warp(block(u), empty(shape), flow if spread else flow[:, :1, :1], Workspace())
    assert_allclose(result, twins.warp(u.astype(float), flow), atol=2e-3)
    deeper = warping.shift_slices(block(u), empty(shape), shape[0], shift)
    assert_allclose(deeper, twins.moved(u.astype(float), shift, 0), atol=2e-3)


def test_a_turn_is_undone_by_its_inverse_in_two_passes():
    y, x = np.indices((96, 96), dtype="f4")
    place = (y - 47.5 + 1j * (x - 47.5))[4::8, 4::8] - 0.5 - 0.5j
    shift = place * (np.exp(0.1j) - 1) + 5 - 7j
    there, work = Motion(np.array([shift.real, shift.imag], "f4")), Workspace()
    ramps = there.aligned(block([y, x]), 1, work, "there")
    assert_allclose(ramps[:, 44, 44] - 44, there.flow[:, 5, 5], atol=0.06)
    back = there.inverse().aligned(ramps, 1, work, "back")
    assert_allclose(back[:, 32:64, 32:64], [y[32:64, 32:64], x[32:64, 32:64]], atol=0.02)


@pytest.mark.parametrize("shape", SHAPES[3:], ids=str)
@pytest.mark.parametrize("cell", [2, 4])
def test_lucas_kanade(shape, cell):
    a = ndimage.gaussian_filter(noisy(shape), (0, 1, 1))
    b = ndimage.shift(a, (0, 0.3, -0.2), mode="nearest") + noisy(shape, 3, 1) - blobs(shape)
    expected = twins.cell_sums(a.astype(float), b, cell)
    sums, spare = empty(expected.shape), pyramid.spare_rows(Workspace(), shape[2])
    matching.cell_sums(block(a), block(b), sums, spare, cell, True)
    assert_allclose(sums, expected, rtol=1e-3, atol=0.05)
    window, flow = ndimage.gaussian_filter(expected, (0, 2, 2)), empty((2, *expected.shape[1:]))
    matching.follow(block(window), sums, flow, 30.0, 14.0, 2)
    steps = np.apply_along_axis(twins.lucas_kanade, 0, 30 * window, 14)
    assert np.mean(steps != 0) > 0.2
    assert_allclose(flow, 2 * steps, atol=1e-3)


@pytest.mark.parametrize("gain", [1, 1.003, 1.3])
def test_the_light_is_fitted_past_an_event(gain):
    shape = 2, 20, 30
    a, b, noise = noisy(shape, 1), gain * noisy(shape, 1, 1), np.full(shape, 2.0)
    b[0, :5, :5] += 60
    offset, slope = matching.fit_light(block(a), block(b), block(noise), 10.0)
    assert_allclose((offset, slope), twins.fit_light(a.astype(float), b, noise, 10), atol=1e-4)
    assert (2 + slope) / (2 - slope) == pytest.approx(gain, abs=0.003)


@shapes
@pytest.mark.parametrize("holes", [0, 0.05])
def test_one_step_in_time(shape, holes):
    rng, half = np.random.default_rng(0), pyramid.halved_shape(shape)
    changes = ndimage.gaussian_filter(rng.normal(size=(3, *shape)), (0, 0, 2, 2))
    values = 5 + rng.normal(size=(3, *shape)) + 40 * np.maximum(changes - 0.15, 0)
    values[1, :, :12, :12] += 6 * (np.indices(shape).sum(0) % 2 - 0.5)[:, :12, :12]  # only grain
    values[rng.random(values.shape) < holes] = np.nan
    raw, shares = rng.uniform(1, 1.5, (3, *half)), rng.uniform(0.6, 1, (3, *half))
    own, *others, out = frames = [Frame(shape) for _ in range(4)]
    for frame, u, *noise in zip(frames, values, raw, shares, strict=False):
        frame.u[...], frame.noise[...] = u, np.concatenate(noise)
    context = Context((1.0, 1.0, 1.0), Workspace(), noise=NoiseModel(sd=2, gain=1))
    exchange(own, [Partner(other, Motion(), True) for other in others], out, 1.0, 1.0, context)
    u, *noise = twins.exchange(values, raw, shares, stray=0.5, depth=1.0)
    assert_allclose(out.u, u, atol=5e-3)
    assert_allclose(out.noise, np.concatenate(noise), atol=2e-3)


@shapes
def test_restoring(shape):
    u = noisy(shape).astype(float)
    guide, variance = ndimage.gaussian_filter(u, (0, 1.5, 1.5)), blobs(shape) / 100
    result = block(guide)
    restoring.restore(block(u), result, block(variance), 10.0, 1.0, ((), ()), Workspace())
    expected = [twins.restore(*planes) for planes in zip(u, guide, 100 * variance, strict=True)]
    assert_allclose(result, expected, atol=0.02)


@shapes
def test_the_smoothing_of_planes_and_volumes(shape):
    u, variance = noisy(shape).astype(float), blobs(shape) / 100
    context = Context((1.0, 1.0, 1.0), Workspace(), noise=NoiseModel(10, 10))
    result = FILTERS["temporal_diffusion"](k=1.35, quick=False).finish(
        block(u), block(variance), context
    )
    assert_allclose(result, twins.finish(u, variance, 1.35, 10), atol=0.03)


def test_adaptive_diffusion_with_its_cutoff():
    u, variance = noisy(SHAPES[3]).astype(float), blobs(SHAPES[3]) / 100
    settings = FILTERS["adaptive_diffusion"](k=1, iterations=8, rho=1.5, keep_detail=0.01, cutoff=1)
    result = settings.smooth(block(u), block(variance), Context((np.inf, 1.0, 1.0), Workspace()))
    grain = diffused = twins.diffuse(u[0], variance[0], 1, 8)
    for _ in range(3):
        grain = grain - ndimage.gaussian_filter(grain, 1, truncate=3)
    assert_allclose(result[0], diffused - grain, atol=2e-3)


@shapes
@pytest.mark.parametrize(("cell", "faithful"), [(4, False), (4, True), (1, True)])
def test_the_refit(shape, cell, faithful):
    u, raw = ndimage.gaussian_filter(blobs(shape), (0, 1, 1)), noisy(shape).astype(float)
    raw[:, 5:9, 20:22] = np.nan
    variance = (blobs(shape) / 100)[:, ::cell, ::cell]
    result, context = block(u), Context((1.0, 1.0, 1.0), Workspace(), noise=NoiseModel(10, 10))
    refit(result, block(raw), block([*variance, *variance / 20]), 1.0, faithful, context)
    for z, v in enumerate(variance):
        assert_allclose(result[z], twins.refit(u[z], raw[z], 100 * v, v / 20, faithful, cell), 1e-4)


@pytest.mark.parametrize("plane", [(40, 37), (3, 20)], ids=str)
def test_the_active_shapes_and_their_blend(plane, monkeypatch):
    monkeypatch.setattr(active, "_ROUNDS", 30)  # as exact as the twin's decomposition
    rng, (y, x) = np.random.default_rng(0), np.indices(plane)
    cells = [np.hypot(y - a, x - b) < 5 for a, b in ((2, 8), (20, 15), (24, 30))]
    movie = np.tensordot(ndimage.gaussian_filter(rng.normal(0, 4, (131, 3)), (3, 0)), cells, 1)
    movie += rng.normal(20, 1, movie.shape)
    estimate = twins.from_shapes(movie, active.ONSET)
    context = Context((np.inf, 1.0, 1.0), Workspace(), noise=NoiseModel(1, 1))
    stretch, frame = active.Stretch(slice(50, 181), (1, *plane), False), Frame((1, *plane))
    for t in (0, 77, 130):
        frame.u[0], frame.noise[0], frame.noise[1] = movie[t] + 3 * (x > 30), 1, 0.5
        out = stretch.blended(frame, 50 + t, 0.7, lambda i, _: block(movie[i - 50, None]), context)
        values, share = twins.blended(frame.u[0].astype(float), 0.5, estimate[t], 0.7, 131)
        assert_allclose(out.u[0], values, atol=0.003)
        assert_allclose(out.noise[1], share, atol=0.003)
