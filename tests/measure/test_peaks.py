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
    assert np.isfinite(widths).sum() >= 10  # in this noise their errors are close to the limit
    assert np.nanmean(widths) == pytest.approx(FWHM, rel=0.05)


@pytest.mark.parametrize(
    "values",
    [np.ones(20), X, X > 20, [0, 1, 0], X * np.nan, *np.random.default_rng(0).normal(size=(5, 60))],
)
def test_no_peak_gives_nan(values):
    assert np.isnan(measure.fwhm(values))


def test_mismatched_arguments_are_refused():
    with pytest.raises(ValueError, match="equally long"):
        measure.fwhm(BELL, X[1:])


LINE = np.arange(80.0)


def bell(centre, width, x=LINE):
    return np.exp2(-((2 * (x - centre) / width) ** 2))


@pytest.mark.parametrize(
    ("clean", "centre", "width"),
    [
        (bell(30, 3.5) + 0.9 * bell(36, 3.5), 30, 3.5),
        (bell(30, 3.5) + 0.3 * bell(36, 3.5), 30, 3.5),
        (2.0 * (np.abs(LINE - 40) > 14) + bell(12, 3.5) + 0.8 * bell(66, 3.5), 12, 3.5),
        (bell(40, 30) + 0.6 * bell(44, 3), 44, 3),
        (LINE / 40 - bell(25, 4) - 0.5 * bell(50, 6), 25, 4),
        (np.abs(LINE - 40) < 3.5, 40, 7),
        (bell(400, 100, np.arange(900.0)), 400, 100),
    ],
    ids=["neighbour", "shoulder", "plateaus", "hump", "dark", "bar", "long"],
)
def test_the_strongest_peak_is_measured_against_its_local_baseline(clean, centre, width):
    peak = measure.fit_peak(clean + np.random.default_rng(0).normal(0, 0.02, clean.shape))
    assert peak.centre == pytest.approx(centre, abs=width / 8)
    assert peak.fwhm == pytest.approx(width, rel=0.1)


def test_long_wings_cost_a_peak_less_than_15_percent_of_its_width():
    noise = np.random.default_rng(0).normal(0, 0.02, (4, LINE.size))
    widths = [measure.fwhm(row) for row in 1 / (1 + (2 * (LINE - 40) / 5) ** 2) + noise]
    assert widths == pytest.approx([5] * 4, rel=0.15)


def test_nineteen_in_twenty_widths_on_crowded_lines_are_within_15_percent():
    rng, x, errors = np.random.default_rng(5), np.arange(100.0), []
    for _ in range(40):
        centres = rng.permutation(np.arange(10, 91, 8))[:4] + rng.uniform(-1, 1, 4)
        widths, heights = rng.uniform(3, 6, 4), [1, *rng.uniform(0.3, 0.7, 3)]
        line = sum(h * bell(c, w, x) for h, c, w in zip(heights, centres, widths, strict=True))
        line += rng.uniform(0.3, 1) * (np.abs(x - rng.uniform(20, 80)) < rng.uniform(12, 25))
        errors.append(measure.fwhm(line + rng.normal(0, 0.03, x.size)) / widths[0] - 1)
    assert np.mean(np.abs(errors) < 0.15) >= 0.95


def test_the_same_peak_is_fitted_in_each_profile_and_another_can_be_chosen():
    before = bell(20, 3) + 0.8 * bell(55, 8) + np.random.default_rng(0).normal(0, 0.02, LINE.size)
    after = 0.6 * bell(20, 5) + 0.8 * bell(55, 8)
    for near, widths in ((None, [3, 5]), (50, [8, 8])):
        fits = measure.fit_same_peak([before, after], near=near)
        assert [fit.peak.fwhm for fit in fits] == pytest.approx(widths, rel=0.06)


def test_no_width_is_given_for_a_plateau_or_for_a_peak_in_too_much_noise():
    noise = np.random.default_rng(0).normal(0, 1, (20, LINE.size))
    assert np.isnan(measure.fwhm((np.abs(LINE - 40) < 15) + 0.02 * noise[0]))
    assert np.isnan([measure.fwhm(bell(40, 3) + 0.4 * row) for row in noise]).all()


def test_a_width_that_depends_on_where_a_plateau_ends_is_right_or_not_given():
    clean = bell(40, 4) + 0.8 * (LINE > 38) * (LINE < 70)
    noise = np.random.default_rng(0).normal(0, 0.08, (12, LINE.size))
    widths = np.array([measure.fwhm(row) for row in clean + noise])
    assert not (np.abs(widths / 4 - 1) > 0.15).any()
    assert measure.fwhm(clean + noise[0] / 8) == pytest.approx(4, rel=0.05)


def test_a_denoised_peak_gets_its_width_where_the_raw_one_is_too_noisy_for_one():
    after = bell(40, 6)
    before = after + np.random.default_rng(1).normal(0, 0.25, LINE.size)
    raw, denoised = measure.fit_same_peak([before, after])
    assert np.isnan(raw.peak.fwhm)
    assert denoised.peak.fwhm == pytest.approx(6, rel=0.02)


def test_a_checkpoint_can_end_the_search():
    def refuse():
        raise TimeoutError

    bell = np.exp(-(np.arange(-10, 11) ** 2) / 8)
    with pytest.raises(TimeoutError):
        measure.fit_same_peak([bell], checkpoint=refuse)
    assert measure.fwhm(bell) == pytest.approx(4.71, abs=0.01)
