"""The intensity profile before and after, with its peak's width and SNR."""

import math
import time
from collections.abc import Generator, Sequence
from typing import TYPE_CHECKING, NamedTuple

from napari_aniso.widgets.layers.view import Array, Frame
from napari_aniso.widgets.work.lane import checkpoint

if TYPE_CHECKING:
    from napari_aniso.measure import PeakFit

_LONGEST_FIT = 2.0  # seconds of the processor's time


class Profiles(NamedTuple):
    distance: Array
    unit: str
    before: Array  # (colour, distance)
    after: Array


class Figures(NamedTuple):
    fits: Sequence["PeakFit"] = ()  # of one peak, before and after
    region_snr: tuple[float, float] = (math.nan, math.nan)
    gave_up: bool = False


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
    frame: Frame, line: Array, width: int, region: Array | None, near: float | None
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
    grey = [values[:3].mean(axis=0) for values in (before, after)]
    deadline = time.thread_time() + _LONGEST_FIT

    def in_time() -> None:
        checkpoint()
        if time.thread_time() > deadline:
            raise TimeoutError

    try:
        figures = Figures(measure.fit_same_peak(grey, distance, near=near, checkpoint=in_time))
    except TimeoutError:
        figures = Figures(gave_up=True)
    if region is not None:
        figures = figures._replace(region_snr=_region_snr(frame, region))
    return curves, figures


def _region_snr(frame: Frame, region: Array) -> tuple[float, float]:
    from skimage.draw import polygon2mask

    from napari_aniso import measure

    inside = polygon2mask(frame.view.size, region - frame.view.origin)
    if inside.sum() < 2 or inside.all():
        return math.nan, math.nan
    before, after = (measure.object_snr(planes[:3].mean(axis=0), inside) for planes in frame.pair)
    return before, after
