import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from skimage.metrics import structural_similarity

from napari_aniso import measure


@pytest.fixture
def pair():
    rng = np.random.default_rng(0)
    reference = rng.uniform(0, 100, (24, 30))
    return 0.8 * reference + rng.normal(0, 15, reference.shape), reference


@pytest.mark.parametrize("offset", [0, 1e9])
def test_q_follows_the_papers_equation(pair, offset):
    pair = [image + offset for image in pair]
    u, f = (sliding_window_view(image, (8, 8)).reshape(-1, 64) for image in pair)
    q1 = np.array([np.corrcoef(a, b)[0, 1] for a, b in zip(u, f, strict=True)])
    q2 = 2 * u.mean(1) * f.mean(1) / (u.mean(1) ** 2 + f.mean(1) ** 2)
    q3 = 2 * u.std(1) * f.std(1) / (u.var(1) + f.var(1))
    expected = [np.mean(values) for values in (q1 * q2 * q3, q1, q2, q3)]
    assert measure.quality_index(*pair) == pytest.approx(expected)


def test_known_values_of_q(pair):
    _, image = pair
    assert measure.quality_index(image, image) == pytest.approx((1, 1, 1, 1))
    assert measure.quality_index(2 * image, image) == pytest.approx((0.64, 1, 0.8, 0.8))
    assert measure.quality_index(500 - image, image).q1 == pytest.approx(-1)


def test_flat_windows(pair):
    step = np.where(np.arange(30) < 15, 0, 0.3) * np.ones((24, 1))
    assert measure.quality_index(step, step) == pytest.approx((1, 1, 1, 1))
    assert measure.quality_index(pair[0], np.full((24, 30), 0.1)).q == 0


def test_a_hole_blanks_only_its_own_windows(pair):
    whole = measure.quality_maps(*pair).q
    pair[0][12, 14] = np.nan
    holed = measure.quality_maps(*pair).q
    assert np.isfinite(whole).sum() == 17 * 23
    assert np.isfinite(holed).sum() == 17 * 23 - 64
    np.testing.assert_allclose(holed[np.isfinite(holed)], whole[np.isfinite(holed)])


def test_planes_are_measured_apart(pair):
    image, reference = pair
    stacked = measure.quality_index([image, reference], [reference, reference]).q
    assert stacked == pytest.approx((measure.quality_index(*pair).q + 1) / 2)


def test_ssim_equals_scikit_images(pair):
    assert measure.ssim(*pair, data_range=255) == pytest.approx(
        structural_similarity(*pair, data_range=255)
    )


def test_a_window_that_cannot_work_is_refused(pair):
    with pytest.raises(ValueError, match="window must be"):
        measure.quality_index(*pair, window=1)
    with pytest.raises(ValueError, match="colour axis"):
        measure.ssim(np.eye(20, 3), np.eye(20, 3))
