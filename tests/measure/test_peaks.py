import numpy as np
import pytest

from napari_aniso import measure

X = np.arange(41.0)
BELL = np.exp(-((X - 17.3) ** 2) / (2 * 2.5**2))
FWHM = 2.5 * np.sqrt(8 * np.log(2))


@pytest.mark.parametrize(("height", "unit"), [(50, 1), (-50, 0.065), (1e-9, 1e-8)])
def test_a_gaussian_is_recovered_in_any_unit(height, unit):
    peak = measure.fit_peak(height * (3 + BELL), unit * X)
    assert peak == pytest.approx((17.3 * unit, FWHM * unit, height, 3 * height), rel=1e-5, abs=0)


def test_noise_holes_and_order_do_not_bias_the_width():
    values = BELL + np.random.default_rng(0).normal(0, 0.1, (20, X.size))
    values[:, [3, 18]] = np.nan
    widths = [measure.fwhm(row[::-1], X[::-1]) for row in values]
    assert np.mean(widths) == pytest.approx(FWHM, rel=0.05)


@pytest.mark.parametrize(
    "values",
    [np.ones(20), X, X > 20, [0, 1, 0], X * np.nan, *np.random.default_rng(0).normal(size=(5, 60))],
)
def test_no_peak_gives_nan(values):
    assert np.isnan(measure.fwhm(values))


def test_mismatched_arguments_are_refused():
    with pytest.raises(ValueError, match="equally long"):
        measure.fwhm(BELL, X[1:])
