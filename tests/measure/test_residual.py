import numpy as np
import pytest
from scipy import ndimage

from napari_aniso import measure, samples

SHAPE = (192, 192)


@pytest.fixture(scope="module")
def filaments():
    noisy, clean, _ = samples.filament_movie(shape=(1, *SHAPE))
    return noisy[0].astype(float), clean[0] - 100


def shot_noise(rng, photons):
    return rng.poisson(photons) - photons


NOISES = {
    "white": lambda rng, _: rng.normal(size=SHAPE),
    "small crop": lambda rng, _: rng.normal(size=(16, 16)),
    "offset": lambda rng, _: rng.normal(5, 1, SHAPE),
    "correlated 0.6": lambda rng, _: ndimage.gaussian_filter(rng.normal(size=SHAPE), 0.7),
    "correlated in rows": lambda rng, _: ndimage.gaussian_filter1d(rng.normal(size=SHAPE), 0.8),
    "high-pass": lambda rng, _: ndimage.laplace(rng.normal(size=SHAPE)),
    "Poisson": lambda rng, scene: shot_noise(rng, scene),
    "Poisson, no background": lambda rng, scene: shot_noise(rng, np.maximum(scene - 12, 0) * 50),
    "photon counting": lambda rng, scene: shot_noise(rng, scene / 50),
    "correlated Poisson": lambda rng, scene: ndimage.gaussian_filter(shot_noise(rng, scene), 0.7),
    "spikes": lambda rng, _: rng.normal(size=SHAPE) + 50 * (rng.random(SHAPE) < 0.01),
    "padded": lambda rng, _: np.pad(
        ndimage.gaussian_filter(rng.normal(1, 1, (99, 99)), 0.7), (0, 99)
    ),
    "blank": lambda rng, _: np.zeros(SHAPE),
}


@pytest.mark.parametrize("kind", NOISES)
def test_noise_alone_is_not_structure(kind, filaments):
    for seed in range(3):
        result = measure.residual_structure(NOISES[kind](np.random.default_rng(seed), filaments[1]))
        assert not result.found
    assert "looks like noise" in result.describe()


@pytest.mark.parametrize("blur", [0, 0.7])
def test_a_lost_line_is_found_in_place_beside_holes(blur):
    residual = ndimage.gaussian_filter(np.random.default_rng(0).normal(size=SHAPE), blur)
    residual[100:103, 20:170] += 2 * residual.std()
    residual[:10] = residual[101, 90] = np.nan
    result = measure.residual_structure(residual)
    assert result.found
    assert result.mask[98:105].sum() > 0.95 * result.mask.sum()
    assert "holds structure" in result.describe()


def test_more_blur_loses_more(filaments):
    noisy, _ = filaments
    light, heavy = (
        measure.residual_structure(noisy - ndimage.gaussian_filter(noisy, sd)) for sd in (0.7, 3)
    )
    assert (light.found, heavy.found) == (False, True)


def test_lost_filament_crests_are_found_among_fine_grain(filaments):
    noisy, _ = filaments
    twice = ndimage.median_filter(ndimage.median_filter(noisy, 3), 3)
    assert measure.residual_structure(noisy - ndimage.uniform_filter(twice, 3)).found


def test_structure_without_noise_is_found():
    assert measure.residual_structure(np.eye(64)).found


def test_nothing_but_holes():
    result = measure.residual_structure(np.full((2, 9, 9), np.nan))
    assert not result.found
    assert "no finite pixels" in result.describe()
