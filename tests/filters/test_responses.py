"""What single steps of the filters do to a known pattern."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import ndimage

from napari_aniso import denoise
from napari_aniso.engine import Channel, NoiseModel, Recipe
from napari_aniso.filters import FILTERS
from tests.scenes import rms


def filtered(image, method, **params):
    """As if its noise had an SD of 1."""
    channel = Channel(FILTERS[method](**params), NoiseModel(1, 1))
    return denoise(image, Recipe((channel,), "YX", "YX"))


@pytest.mark.parametrize(("coefficient", "kept"), [(2.6, 0), (2.8, 1)])
def test_dct_keeps_coefficients_over_2_point_7_noise_sds(coefficient, kept):
    # Every shifted block holds this wave as one coefficient, eight times its height.
    wave = np.tile(np.array([1, -1, -1, 1]) * coefficient / 8, (32, 8))
    assert_allclose(filtered(wave, "dct", k=1)[:, 8:-8], kept * wave[:, 8:-8], atol=1e-5)


@pytest.mark.parametrize("period", [4, 8, 16])
def test_the_cut_off_passes_one_minus_the_cube_of_what_a_gaussian_removes(period):
    wave = np.tile(np.cos(2 * np.pi * (np.arange(64) + 0.5) / period), (16, 1))
    cut, uncut = (
        filtered(wave, "adaptive_diffusion", k=0.01, iterations=1, cutoff=width)
        for width in (1.5, 0)
    )
    gaussian = np.exp(-2 * (np.pi * 1.5 / period) ** 2)
    assert_allclose(cut, (1 - (1 - gaussian) ** 3) * uncut, atol=0.01)


def test_restoring_gives_fine_structure_back_a_part_of_its_contrast():
    y, x = np.indices((96, 96))
    lattice = 3 * np.cos(0.8 * x) * np.cos(0.8 * y)
    noisy = lattice + np.random.default_rng(0).normal(size=lattice.shape)
    plain, restored = (filtered(noisy, "temporal_diffusion", k=0.135, restore=on) for on in (0, 1))
    assert np.sum(restored * lattice) > 1.2 * np.sum(plain * lattice)
    assert rms(restored - lattice) < 0.8 * rms(plain - lattice)


def test_temporal_diffusion_leaves_no_blotches_on_an_empty_field():
    noise = np.random.default_rng(0).normal(size=(128, 128))
    left = filtered(noise, "temporal_diffusion", k=0.135)
    before, after = (ndimage.gaussian_filter(image, 3).std() for image in (noise, left))
    assert after < 0.25 * before  # diffusion at full size alone leaves 0.7
