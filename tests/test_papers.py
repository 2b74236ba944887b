"""The papers' claims that are quick to check. `python -m benchmarks.papers` has the rest."""

import numpy as np
import pytest
from scipy import ndimage

from napari_aniso import denoise, measure, samples


def q(sample, method, **params):
    result = denoise(sample.noisy, method, rate=1, diffusivity="tukey", **params)
    return measure.quality_index(result, sample.clean).q


@pytest.mark.parametrize(
    ("snr", "iterations", "papers_q", "plain_ks"),
    [(5, 100, 0.68, (0.09, 0.19, 0.38)), (0, 200, 0.52, (0.17, 0.34))],
)
def test_median_diffusion_reaches_ling_and_boviks_q(snr, iterations, papers_q, plain_ks):
    phantom = samples.cell_phantom(snr)
    settings = {"k": 0.03, "window": 3, "iterations": iterations}
    ours = q(phantom, "median_diffusion", **settings)
    assert ours >= papers_q
    assert ours > q(phantom, "median_diffusion", cleanup="open_close", **settings)
    assert ours > max(q(phantom, "perona_malik", k=k, iterations=iterations) for k in plain_ks)


@pytest.fixture(scope="module")
def rods():
    noisy, clean, _ = samples.moving_rods(70)
    return noisy, clean > 0, denoise(noisy, "tensor_diffusion")


def test_inside_the_rods_snr_rises_and_the_mean_stays(rods):
    """On a binary rod's outermost pixels, the SD measures the edge's blur and not noise."""
    noisy, whole, result = rods
    interior = np.stack([ndimage.binary_erosion(frame) for frame in whole])
    before, after = (measure.object_snr(movie, interior, ~whole) for movie in (noisy, result))
    assert after >= 3.8 * before
    assert result[interior].mean() == pytest.approx(200, rel=0.06)


def test_a_threshold_finds_the_rods(rods):
    _, whole, result = rods
    found = result > 100
    assert 2 * (found & whole).sum() / (found.sum() + whole.sum()) >= 0.98


def test_the_rods_keep_their_speeds(rods):
    """The noisy movie has the same two peaks, so the speeds must also gather more closely."""
    before, after = (measure.speed_histogram(movie) for movie in (rods[0], rods[2]))
    assert after.peaks == pytest.approx([1, 2**0.5], rel=0.02)
    assert share_at_the_true_speeds(after) > share_at_the_true_speeds(before) + 0.05


def share_at_the_true_speeds(histogram):
    near = np.abs(histogram.speed[:, np.newaxis] - [1, 2**0.5]).min(axis=1) < 0.1
    return histogram.counts[near].sum() / histogram.counts.sum()


@pytest.mark.parametrize("settings", [{}, {"iterations": 30}, {"iterations": 100}])
def test_the_hybrid_staircases_less_than_median_diffusion(settings):
    noisy, clean, _ = samples.ramp_and_sine()
    hybrid, median = (
        denoise(noisy, method, **settings)[72:] for method in ("fourth_order", "median_diffusion")
    )
    assert measure.staircasing(hybrid, clean[72:]) < measure.staircasing(median, clean[72:])
    assert measure.mse(hybrid, clean[72:]) < measure.mse(median, clean[72:])
