"""Where a layer's noise is measured."""

from collections.abc import Callable, Generator
from typing import Any

import numpy as np
from napari import Viewer
from napari.layers import Image

from napari_aniso.runtime.regions import Region
from napari_aniso.tuning import Survey
from napari_aniso.tuning.surveys import surveying
from napari_aniso.widgets.layers.geometry import PausedError, in_view, to_data
from napari_aniso.widgets.layers.source import Source

_SMALLEST_SIDE, _LARGEST_SIDE = 64, 768


def measuring_noise(
    viewer: Viewer, layer: Image, source: Source, dark: Any = None
) -> Callable[[], Generator[float, None, Survey]]:
    """Makes work that measures the noise: all over an array, but only in view on a lazy one.

    A dark frame covers the whole field, so with one a lazy layer is sampled all over too.
    """
    region = _round_the_view(viewer, layer, source) if source.lazy and dark is None else None

    def work() -> Generator[float, None, Survey]:
        image = source.cached if region is None else source.cached[region]
        return (yield from surveying(image, source.axes, dark=dark))

    return work


def _round_the_view(viewer: Viewer, layer: Image, source: Source) -> Region:
    """A piece of one YX plane, in every channel."""
    position = to_data(viewer, layer, viewer.dims.point)
    try:
        view = in_view(viewer, layer)
        seen = {axis: view.region[axis] for axis in view.shown}
    except PausedError:
        seen = {}
    region = []
    for axis, (letter, length) in enumerate(zip(source.axes, source.shape, strict=True)):
        if letter == "C":
            middle, side = length / 2, length
        elif letter in "YX":
            part = seen.get(axis, slice(0, length))
            middle = (part.start + part.stop) / 2
            side = int(np.clip(part.stop - part.start, _SMALLEST_SIDE, _LARGEST_SIDE))
        else:
            middle, side = position[axis] + 0.5, 1
        start = int(np.clip(round(middle - side / 2), 0, max(0, length - side)))
        region.append(slice(start, min(length, start + side)))
    return tuple(region)
