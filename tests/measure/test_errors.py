import math

import numpy as np
import pytest

from napari_aniso import measure

PAIRWISE = [
    measure.mse,
    measure.mae,
    measure.psnr,
    measure.snr_db,
    measure.ssim,
    measure.staircasing,
    measure.quality_index,
]


def test_known_errors_do_not_wrap_in_eight_bits():
    image, reference = np.uint8([0, 250, 10, 100]), np.uint8([200, 50, 10, 100])
    assert measure.mse(image, reference) == 20_000
    assert measure.mae(image, reference) == 100
    assert measure.psnr(image, reference) == pytest.approx(10 * math.log10(190**2 / 20_000))
    assert measure.psnr(image, reference, data_range=255) == pytest.approx(5.1205, abs=1e-4)


def test_snr_db_compares_standard_deviations():
    assert measure.snr_db([-9, -11, 11, 9], [-10, -10, 10, 10]) == pytest.approx(20)
    assert measure.snr_db([0, 1], [3, 3]) == -math.inf


def test_equal_images_have_no_noise():
    assert measure.psnr([1, 2], [1, 2]) == measure.snr_db([1, 2], [1, 2]) == math.inf


def test_holes_in_either_image_are_left_out():
    assert measure.mse([np.nan, 1, 2, 5], [0, np.inf, 0, 1]) == 10
    assert measure.mse(np.ma.masked_equal([9, 2], 9), [0, 0]) == 4


@pytest.mark.parametrize("function", PAIRWISE)
def test_nothing_but_holes_gives_nan(function):
    assert np.isnan(function(np.full((9, 9), np.nan), np.eye(9))).all()


@pytest.mark.parametrize("function", PAIRWISE)
def test_bad_images_are_refused_and_good_ones_are_not_modified(function):
    image = np.eye(12)
    image[0, 0] = np.inf
    function(image, np.eye(12))
    assert image[0, 0] == np.inf
    with pytest.raises(ValueError, match=r"same shape.*\(12, 12\) and \(11, 12\)"):
        function(image, image[1:])
    with pytest.raises(ValueError, match="empty"):
        function(image[:0], image[:0])
    with pytest.raises(TypeError, match="real numbers"):
        function(image.astype(complex), image)


def test_a_constant_reference_needs_a_range():
    with pytest.raises(ValueError, match="give data_range"):
        measure.psnr([1, 2], [1, 1])


def test_object_snr():
    image = np.array([[8, 12, 2, 2, 5], [12, 8, np.nan, 2, 5]])
    assert measure.object_snr(image, [1, 1, 0, 0, 0], [0, 0, 1, 1, 0]) == 4
    assert measure.object_snr(image, image > 6) == pytest.approx((10 - 3.2) / 2)


@pytest.mark.parametrize(
    ("mask", "message"), [([0, 0, 0], "no pixel"), ([1, 1, 1], "whole image"), ([1, 0], "shape")]
)
def test_object_snr_refuses_a_useless_mask(mask, message):
    with pytest.raises(ValueError, match=message):
        measure.object_snr([1, 2, 3], mask)


@pytest.mark.parametrize(("step", "share"), [(1, 0), (2, 0.5), (4, 0.75), (8, 0.875)])
@pytest.mark.parametrize("rows", [1, 5])
def test_staircasing_is_the_share_of_terraces(step, share, rows):
    ramp = np.tile(np.arange(65), (rows, 1))
    assert measure.staircasing(ramp // step * step, ramp) == share
    assert measure.staircasing((ramp // step * step).T, ramp.T) == share


@pytest.mark.parametrize(("gentle", "share"), [(0.24, 0), (0.26, 0.5)])
def test_slopes_under_a_quarter_of_the_steep_ones_cannot_be_stairs(gentle, share):
    reference = np.cumsum([0] + [1] * 20 + [gentle] * 20)
    assert measure.staircasing(np.minimum(reference, 20), reference) == share


@pytest.mark.parametrize(("slope", "share"), [(0.45, 1), (0.55, 0)])
def test_a_slope_counts_as_a_stair_below_half_its_steepness(slope, share):
    ramp = np.tile(np.arange(40.0), (30, 1))
    assert measure.staircasing(slope * ramp, ramp) == share
