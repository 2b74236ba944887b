"""Gaussian fits to a profile."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage, optimize

from napari_aniso.measure._arrays import Floats, as_floats

_MIN_POINTS = 5  # one more than the fit has parameters
_MIN_SIGNIFICANCE = 5  # the peak's root sum of squares, in SDs of what the fit leaves


class Peak(NamedTuple):
    """A Gaussian on a constant baseline. `height` is negative for a dark line."""

    centre: float
    fwhm: float
    height: float
    baseline: float


_NO_PEAK = Peak(math.nan, math.nan, math.nan, math.nan)


def fit_peak(values: ArrayLike, distance: ArrayLike | None = None) -> Peak:
    """Fit one Gaussian, bright or dark, and a baseline to a profile by least squares.

    Every field is NaN if the profile holds no peak: if it is flat or only noise, or does not
    fall to half height on both sides.

    Parameters
    ----------
    values
        Intensities along a line that crosses the object.
    distance
        Their positions, which set the unit of `centre` and `fwhm`. The default is 0, 1, 2, ...
    """
    y = as_floats(values, "values")
    x = np.arange(y.size, dtype=float) if distance is None else as_floats(distance, "distance")
    if y.ndim != 1 or x.shape != y.shape:
        raise ValueError(
            f"values and distance must be 1-D and equally long; got shapes {y.shape} and {x.shape}"
        )
    order = np.argsort(x)
    order = order[~np.isnan(x + y)[order]]
    x, y = x[order], y[order]
    if y.size < _MIN_POINTS or np.ptp(y) == 0 or np.ptp(x) == 0:
        return _NO_PEAK
    # On unit axes the optimiser's tolerances suit any unit of length and intensity.
    unit_x, unit_y = (x - x[0]) / np.ptp(x), (y - y.min()) / np.ptp(y)
    fits = (_fit(unit_x, unit_y, sign) for sign in (1, -1))
    error, peak = min(fits, key=lambda fit: fit[0])
    signal = np.linalg.norm(_curve(unit_x, peak) - _curve(unit_x, peak).mean())
    enclosed = peak.fwhm / 2 <= peak.centre <= 1 - peak.fwhm / 2
    if not enclosed or signal < _MIN_SIGNIFICANCE * math.sqrt(error / (y.size - len(peak))):
        return _NO_PEAK
    return Peak(
        centre=float(x[0] + peak.centre * np.ptp(x)),
        fwhm=float(peak.fwhm * np.ptp(x)),
        height=float(peak.height * np.ptp(y)),
        baseline=float(y.min() + peak.baseline * np.ptp(y)),
    )


def fwhm(values: ArrayLike, distance: ArrayLike | None = None) -> float:
    """Full width at half maximum of the Gaussian that `fit_peak` finds; NaN if it finds none.

    >>> x = np.arange(-10, 11)
    >>> round(fwhm(np.exp(-(x**2) / 8), 0.1 * x), 3)
    0.471
    """
    return fit_peak(values, distance).fwhm


def _curve(x: Floats, peak: Peak) -> Floats:
    shape: Floats = np.exp2(-((2 * (x - peak.centre) / peak.fwhm) ** 2))
    return peak.baseline + peak.height * shape


def _fit(x: Floats, y: Floats, sign: int) -> tuple[float, Peak]:
    """The summed squared error and the fit, starting from the highest or the lowest point."""
    baseline = np.percentile(y, 50 - 25 * sign)
    excess = sign * (ndimage.gaussian_filter1d(y, 1.0, mode="nearest") - baseline)
    top = excess.argmax()
    runs, _ = ndimage.label(excess >= min(excess[top] / 2, excess[top]))
    width = np.mean(runs == runs[top])
    fit = optimize.least_squares(
        lambda guess: _curve(x, Peak(*guess)) - y,
        [x[top], width, sign * excess[top], baseline],
        bounds=([0, 0.5 / y.size, -np.inf, -np.inf], [1, 4, np.inf, np.inf]),
        max_nfev=60,
    )
    return 2 * fit.cost, Peak(*fit.x)
