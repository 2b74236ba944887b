"""The intensity profile before and after, with its peak's width and SNR."""

import math
from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from napari_aniso.widgets.session.view import Array, Frame

_SD_PER_MAD = 1.4826
_FEWEST_BASELINE_POINTS = 8


class Profiles(NamedTuple):
    distance: Array
    unit: str
    before: Array  # (colour, distance)
    after: Array


class Figures(NamedTuple):
    """Each is (before, after), and NaN where it cannot be measured."""

    fwhm: tuple[float, float] = (math.nan, math.nan)
    peak_snr: tuple[float, float] = (math.nan, math.nan)
    region_snr: tuple[float, float] = (math.nan, math.nan)


def pixel_size(frame: Frame) -> tuple[tuple[float, float], str]:
    """The steps along the shown axes, and their unit: pixels, if their units differ."""
    source, (first, second) = frame.source, frame.view.shown
    if source.units[first] != source.units[second] or "T" in (
        source.axes[first],
        source.axes[second],
    ):
        return (1.0, 1.0), "px"
    units = {source.unit(first), source.unit(second)}
    unit = units.pop() if len(units) == 1 else "scaled units"
    return (source.spacing[first], source.spacing[second]), unit


def profiles(
    frame: Frame, line: Array, width: int, region: Array | None
) -> Generator[Profiles | None, None, tuple[Profiles, Figures]]:
    """Yield the curves at once, and return them with the figures, which take longer."""
    from napari_aniso import measure

    spacing, unit = pixel_size(frame)
    (distance, before), (_, after) = (
        measure.profile(planes, line - frame.view.origin, width=width, spacing=spacing)
        for planes in frame.pair
    )
    curves = Profiles(distance, unit, before, after)
    yield curves
    figures = yield from _peak_figures(distance, before[:3].mean(axis=0), after[:3].mean(axis=0))
    if region is not None:
        figures = figures._replace(region_snr=_region_snr(frame, region))
    return curves, figures


def _peak_figures(distance: Array, before: Array, after: Array) -> Generator[None, None, Figures]:
    from napari_aniso import measure

    peak = measure.fit_peak(after, distance)
    if math.isnan(peak.fwhm):
        return Figures()
    # Both curves are fitted round the same peak, or noise could send them to different ones.
    widths = np.abs(distance - peak.centre) / peak.fwhm
    near, beside = widths <= 3, (widths > 1.5) & np.isfinite(before)
    fwhm, snr = [], []
    for values in (before, after):
        yield
        fit = measure.fit_peak(values[near], distance[near])
        noise = _robust_sd(values[beside])
        fwhm.append(fit.fwhm)
        snr.append(abs(fit.height) / noise if noise else math.nan)
    return Figures((fwhm[0], fwhm[1]), (snr[0], snr[1]))


def _robust_sd(values: Array) -> float:
    if values.size < _FEWEST_BASELINE_POINTS:
        return math.nan
    return _SD_PER_MAD * float(np.median(np.abs(values - np.median(values))))


def _region_snr(frame: Frame, region: Array) -> tuple[float, float]:
    from skimage.draw import polygon2mask

    from napari_aniso import measure

    inside = polygon2mask(frame.view.size, region - frame.view.origin)
    if inside.sum() < 2 or inside.all():
        return math.nan, math.nan
    before, after = (measure.object_snr(planes[:3].mean(axis=0), inside) for planes in frame.pair)
    return before, after
