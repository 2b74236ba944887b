"""The width of one peak on a line that may cross others, and plateaus."""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage, signal

from napari_aniso.measure._arrays import Floats, as_floats
from napari_aniso.measure._components import CHECKPOINT, Component, Model, Reading, decompose, fit

_FWHM_PER_SD = math.sqrt(8 * math.log(2))
_MIN_POINTS = 6  # one more than a peak on a line has parameters
_MIN_SIGNIFICANCE = 5  # the peak's root sum of squares, in SDs of the noise
_LARGEST_ERROR = 0.1  # of a width that is still given, as a share of it
# On simulated lines a rival fit is seldom the true one if the peak is clear, and often if not.
_CLEAR_ERROR, _RIVAL_WEIGHT = 0.05, 1.5
_WIDEST_BAR = 12  # samples; a wider flat top is a plateau
_BACKGROUND_WIDTH = 3  # times that of a peak on it
_WINDOW = 160  # samples that are fitted at once
_MOST_BUMPS = 5


class Peak(NamedTuple):
    """A peak over its local baseline. `height` is negative for a dark line."""

    centre: float
    fwhm: float
    height: float
    baseline: float


class PeakFit(NamedTuple):
    """A peak, the standard error of its width, the noise's SD, and curves to draw round it."""

    peak: Peak
    fwhm_error: float
    noise: float
    distance: Floats
    curve: Floats
    baseline: Floats


_NO_PEAK = Peak(math.nan, math.nan, math.nan, math.nan)


def fit_peak(
    values: ArrayLike, distance: ArrayLike | None = None, *, near: float | None = None
) -> Peak:
    """Fit the strongest peak of a profile, bright or dark, against its local baseline.

    Neighbouring peaks, plateaus and a slope are fitted along with it, so that they do not widen
    it. Every field is NaN if no peak stands out of the noise, if it does not fall to half height
    on both sides, or if the standard error of its width is over 10%. That error includes how
    much the width differs in other fits that explain the profile nearly as well.

    Parameters
    ----------
    values
        Intensities along a line that crosses the object.
    distance
        Their positions, which set the unit of `centre` and `fwhm`. The default is 0, 1, 2, ...
    near
        Take the peak that is nearest to this position instead.
    """
    fits = fit_same_peak([values], distance, near=near)
    return fits[0].peak if fits and not math.isnan(fits[0].peak.fwhm) else _NO_PEAK


def fwhm(values: ArrayLike, distance: ArrayLike | None = None) -> float:
    """Full width at half maximum of the peak that `fit_peak` finds; NaN if it finds none.

    >>> x = np.arange(-10, 11)
    >>> round(fwhm(np.exp(-(x**2) / 8), 0.1 * x), 3)
    0.471
    """
    return fit_peak(values, distance).fwhm


def fit_same_peak(
    profiles: Sequence[ArrayLike],
    distance: ArrayLike | None = None,
    *,
    near: float | None = None,
    checkpoint: Callable[[], object] | None = None,
) -> list[PeakFit]:
    """Find a peak in the first profile as `fit_peak` does, and fit that peak in each of them.

    Give the raw profile first: in a denoised one, leftover noise looks like peaks. The list is
    empty if there is no peak. A fit's `fwhm` is NaN where that width is not sound.
    A line with many overlapping bumps takes seconds. `checkpoint` is called every few
    milliseconds, and an exception from it ends the search.
    """
    ys = [as_floats(values, "values") for values in profiles]
    x = np.arange(ys[0].size, dtype=float) if distance is None else as_floats(distance, "distance")
    for y in ys:
        if y.ndim != 1 or x.shape != y.shape:
            raise ValueError(
                "values and distance must be 1-D and equally long; "
                f"got shapes {y.shape} and {x.shape}"
            )
    order = np.argsort(x)
    order = order[~np.isnan(x + sum(ys))[order]]
    x, rows = x[order], np.array(ys)[:, order]
    if x.size < _MIN_POINTS or np.ptp(rows[0]) == 0 or np.ptp(x) == 0:
        return []
    # In samples and from 0 to 1, the tolerances suit any unit of length and intensity.
    step, low, span = float(np.median(np.diff(np.unique(x)))), rows[0].min(), np.ptp(rows[0])
    at = None if near is None else (near - x[0]) / step
    samples, rows = (x - x[0]) / step, (rows - low) / span
    token = CHECKPOINT.set(checkpoint)
    try:
        found = _find(samples, rows, at)
        if found and math.isnan(found[0].peak.fwhm):
            # Too much noise for a width also leaves the neighbours in doubt: the others start anew.
            found[1:] = [_alone(samples, y, found[0]) for y in rows[1:]]
    finally:
        CHECKPOINT.reset(token)
    return [
        PeakFit(
            Peak(
                float(x[0] + step * one.peak.centre),
                float(step * one.peak.fwhm),
                float(span * one.peak.height),
                float(low + span * one.peak.baseline),
            ),
            float(step * one.fwhm_error),
            float(span * one.noise),
            x[0] + step * one.distance,
            low + span * one.curve,
            low + span * one.baseline,
        )
        for one in found
    ]


def _find(x: Floats, rows: Floats, near: float | None) -> list[PeakFit]:
    candidates = []
    for part, bin_size in _windows(x, rows[0], near):
        own_x, own_rows = _binned(x[part], bin_size) / bin_size, _binned(rows[:, part], bin_size)
        (model, sign, _), *rivals = decompose(own_x, own_rows[0], _noise(own_rows[0]))
        for members in _peaks(model, sign):
            if (found := _measured(own_x, own_rows[0], model, members)) is not None:
                peak = found.peak
                rank = -abs(peak.height) if near is None else abs(peak.centre * bin_size - near)
                if bin_size == 1 or _sound(found).peak.fwhm > _WIDEST_BAR:  # or a finer one has it
                    candidates.append((rank, own_x, own_rows, model, members, rivals, bin_size))
    if not candidates:
        return []
    _, x, rows, model, members, rivals, bin_size = min(candidates, key=lambda entry: entry[0])
    first = _measured(x, rows[0], model, members)
    assert first is not None
    doubt = 0.0
    if first.fwhm_error > _CLEAR_ERROR * first.peak.fwhm:
        doubt = max((_disagreement(first.peak, rival) for rival in rivals), default=0)
    fits = [first._replace(fwhm_error=math.hypot(first.fwhm_error, _RIVAL_WEIGHT * doubt))]
    for y in rows[1:]:
        other = _measured(x, y, fit(x, y, model.components), members)
        reach = max(1, first.fwhm_error, np.ptp(first.distance) / 8)
        if other is None or abs(other.peak.centre - first.peak.centre) > reach:
            other = _missing(first)
        fits.append(other)
    return [
        one._replace(
            peak=one.peak._replace(
                centre=one.peak.centre * bin_size, fwhm=one.peak.fwhm * bin_size
            ),
            fwhm_error=one.fwhm_error * bin_size,
            distance=one.distance * bin_size,
        )
        for one in map(_sound, fits)
    ]


def _disagreement(peak: Peak, rival: Reading) -> float:
    """The standard error that this peak's width must have, for the rival to fit as well as it does.

    Beside a plateau's edge the width depends on which flank the edge is put, and the error of one
    fit knows nothing of the other.
    """
    model, sign, excess = rival
    alone = (model.components[group[0]] for group in _peaks(model, sign) if len(group) == 1)
    over = [
        one
        for one in alone
        if one.height * peak.height > 0 and abs(one.centre - peak.centre) < peak.fwhm / 2
    ]
    if not over:
        return 0.0
    same = max(over, key=lambda one: abs(one.height))
    return abs(_FWHM_PER_SD * same.sd - peak.fwhm) / math.sqrt(max(excess, 1))


def _sound(one: PeakFit) -> PeakFit:
    """Without its width, if that is too uncertain or finer than the samples."""
    is_sound = one.fwhm_error <= _LARGEST_ERROR * one.peak.fwhm and one.peak.fwhm >= 1.2
    return one if is_sound else one._replace(peak=one.peak._replace(fwhm=math.nan))


def _alone(x: Floats, y: Floats, like: PeakFit) -> PeakFit:
    """The peak of `y` that lies over that of another profile, found without its help."""
    for one in _find(x, y[None], like.peak.centre):
        is_over = abs(one.peak.centre - like.peak.centre) < one.peak.fwhm / 2
        if is_over and one.peak.height * like.peak.height > 0:
            return one
    return _missing(like)


def _missing(like: PeakFit) -> PeakFit:
    blank = np.full_like(like.curve, np.nan)
    return PeakFit(_NO_PEAK, math.nan, math.nan, like.distance, blank, blank)


def _windows(x: Floats, y: Floats, near: float | None) -> Iterator[tuple[slice, int]]:
    """The parts of a long line round its most prominent bumps, and how coarsely to sample each."""
    if len(x) <= _WINDOW:
        yield slice(None), 1
        return
    smooth = ndimage.gaussian_filter1d(y, 1.0)
    bumps: list[tuple[float, int, float]] = []
    for sign in (1, -1):
        places, facts = signal.find_peaks(sign * smooth, prominence=3 * _noise(y), width=0)
        # Between two bright objects lies a dip as prominent as they are, but at the usual level.
        sizes = np.minimum(facts["prominences"], sign * (smooth[places] - np.median(smooth)))
        ranks = (
            -sizes
            if near is None
            else np.abs(x[places] - near) + len(x) * (sizes < sizes.max(initial=0) / 10)
        )
        bumps += zip(ranks, places, facts["widths"], strict=True)
    done: list[tuple[int, int]] = []
    for _, place, width in sorted(bumps)[:_MOST_BUMPS]:
        # A wide bump is a wide peak, or a narrow one on a plateau.
        for size in {1, max(1, round(width / 20))}:
            if not any(
                abs(place - at) < _WINDOW / 4 * size and size == other for at, other in done
            ):
                half = _WINDOW * size * 3 // 8
                done.append((place, size))
                yield slice(max(0, place - half), place + half), size


def _binned(values: Floats, size: int) -> Floats:
    count = values.shape[-1] // size
    return np.asarray(values[..., : count * size].reshape(*values.shape[:-1], count, size).mean(-1))


def _noise(y: Floats) -> float:
    """From third differences, in which smooth peaks hardly show."""
    return 1.4826 * float(np.median(np.abs(np.diff(y, 3)))) / math.sqrt(20)


def _peaks(model: Model, sign: int) -> list[list[int]]:
    """Each peak as the indices of its components: Gaussians about one centre, or a bar's edges."""
    parts = model.components
    bells = [index for index, one in enumerate(parts) if not one.is_step]

    def is_wing(top: Component, under: Component) -> bool:
        is_centred = abs(top.centre - under.centre) < 0.25 * under.sd
        return is_centred and under.sd < 2 * _BACKGROUND_WIDTH * top.sd

    def is_one_peak(first: Component, second: Component) -> bool:
        narrow, wide = sorted((first, second), key=lambda one: one.sd)
        is_unresolved = abs(narrow.centre - wide.centre) < narrow.sd + wide.sd
        return is_wing(narrow, wide) or (is_unresolved and wide.sd < _BACKGROUND_WIDTH * narrow.sd)

    groups: list[list[int]] = []
    for index in sorted(bells, key=lambda index: -abs(parts[index].height)):
        own = next((g for g in groups if is_one_peak(parts[index], parts[g[0]])), None)
        if own is None:
            groups.append([index])
        else:
            own.append(index)

    def carries(under: Component, top: Component) -> bool:
        is_inside = abs(top.centre - under.centre) < 1.2 * under.sd
        return (
            is_inside and under.sd > _BACKGROUND_WIDTH * top.sd and top.height / under.height > 0.25
        )

    groups = [g for g in groups if not any(carries(parts[g[0]], parts[h[0]]) for h in groups)]
    steps = sorted(set(range(len(parts))) - set(bells), key=lambda index: parts[index].centre)
    for pair in itertools.pairwise(steps):
        rise, fall = (parts[index] for index in pair)
        is_bar = -2 < rise.height / fall.height < -0.5 and (sign * rise.height > 0 or not bells)
        is_narrow = fall.centre - rise.centre < max(_WIDEST_BAR, 3 * (rise.sd + fall.sd))
        if (
            is_bar
            and is_narrow
            and not any(rise.centre < parts[i].centre < fall.centre for i in bells)
        ):
            groups.append(list(pair))
    return groups


def _measured(x: Floats, y: Floats, model: Model, members: list[int]) -> PeakFit | None:
    """The peak that these components make, unless noise could have made it."""
    own = [model.components[index] for index in members]
    others = [one for index, one in enumerate(model.components) if index not in members]
    errors = np.sqrt(np.abs(model.covariance.diagonal())) * model.noise
    by_centre, by_sd = errors[3::3][members], errors[4::3][members]
    if own[0].is_step:  # what its edges differ by belongs to the baseline
        height = (own[0].height - own[1].height) / 2
        own = [own[0]._replace(height=height), own[1]._replace(height=-height)]
    start = min(one.centre - 4 * one.sd for one in own)
    stop = max(one.centre + 4 * one.sd for one in own)
    fine = np.linspace(start, stop, 801)
    shape = sum(one.values(fine) for one in own)
    assert isinstance(shape, np.ndarray)
    top = int(np.abs(shape).argmax())
    if not shape[top]:
        return None
    share = shape / shape[top]
    first, last = np.flatnonzero(share >= 0.5)[[0, -1]]
    left = float(
        np.interp(0.5, share[max(first - 1, 0) : first + 1], fine[max(first - 1, 0) : first + 1])
    )
    right = float(np.interp(0.5, share[last : last + 2][::-1], fine[last : last + 2][::-1]))
    centre, width, height = (left + right) / 2, right - left, float(shape[top])
    error = width * float(by_sd[0])
    if own[0].is_step:
        error = float(np.hypot(*np.minimum(by_centre, 0.3 + own[0].sd * model.noise / abs(height))))
    elif len(own) == 1:
        centre, width, height = own[0].centre, _FWHM_PER_SD * own[0].sd, own[0].height
    else:  # their sum is as certain as one Gaussian of that width would be
        single = fit(x, y, [Component(False, height, centre, width / _FWHM_PER_SD), *others])
        error = width * math.sqrt(single.covariance[4, 4]) * model.noise
    sampled = sum(one.values(x) for one in own)
    if (
        not x[0] <= left < right <= x[-1]
        or np.linalg.norm(sampled) < _MIN_SIGNIFICANCE * model.noise
    ):
        return None

    around = np.linspace(max(x[0], centre - 2 * width), min(x[-1], centre + 2 * width), 81)
    fitted = y - model.residual
    smooth_part = fitted - sampled - sum(one.values(x) for one in others)

    def baseline(at: Floats) -> Floats:
        return np.asarray(np.interp(at, x, smooth_part) + sum(one.values(at) for one in others))

    level = float(baseline(np.array(centre)))
    peak = Peak(centre, width, height, level)
    curve = baseline(around) + sum(one.values(around) for one in own)
    return PeakFit(peak, error, model.noise, around, curve, baseline(around))
