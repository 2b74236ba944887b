"""How a layer shows its intensities."""

from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from napari.layers import Image

from napari_aniso.widgets.layers.geometry import array_shape
from napari_aniso.widgets.layers.view import Array

LOOK = (
    "colormap",
    "contrast_limits",
    "gamma",
    "interpolation2d",
    "blending",
    "opacity",
    "interpolation3d",
    "rendering",
    "attenuation",
    "iso_threshold",
)

_LEAST_SHARE = 0.25  # of the contrast limits that a denoised picture must fill


class _Stretch(NamedTuple):
    own: list[float]  # the layer's limits when it was first previewed
    limits: list[float] | None


_STRETCHES: WeakKeyDictionary[Image, _Stretch] = WeakKeyDictionary()


def look(layer: Image) -> dict[str, Any]:
    """Keywords that make another layer show intensities as `layer` does."""
    return {name: getattr(layer, name) for name in LOOK if not (layer.rgb and name == "colormap")}


def denoised_look(layer: Image) -> dict[str, Any]:
    """The look of its preview and its result."""
    limits = stretched_limits(layer)
    return look(layer) | ({"contrast_limits": limits} if limits else {})


def stretched_limits(layer: Image) -> list[float] | None:
    """Narrower limits where noise has made the layer's own too wide, until the user sets any."""
    stretch = _STRETCHES.get(layer)
    return stretch.limits if stretch and stretch.own == list(layer.contrast_limits) else None


def stretch_for(layer: Image, extent: tuple[float, float]) -> None:
    """Take note of the intensities in a preview. Limits only widen, so playing does not flicker."""
    low, high = own = list(layer.contrast_limits)
    before = _STRETCHES.get(layer)
    if before is None:
        is_faint = min(high, extent[1]) - max(low, extent[0]) < _LEAST_SHARE * (high - low)
        limits = own[::-1] if is_faint and not layer.rgb else None
    else:
        own, limits = before
    if limits is not None:
        limits = [max(low, min(limits[0], extent[0])), min(high, max(limits[1], extent[1]))]
    _STRETCHES[layer] = _Stretch(own, limits if limits and limits[0] < limits[1] else None)


def is_see_through(layer: Image) -> bool:
    """Whether a layer that looks like this one would let the layers under it show."""
    if layer.blending == "opaque":
        return False
    has_alpha = array_shape(layer)[-1] == 4 if layer.rgb else layer.colormap.colors[:, 3].min() < 1
    return bool(has_alpha or layer.opacity < 1 or not layer.blending.startswith("translucent"))


def colour_table(layer: Image) -> Array | None:
    """The layer's colormap and gamma, for 256 shades."""
    if layer.rgb:
        return None
    colours = layer.colormap.map(np.linspace(0, 1, 256) ** layer.gamma)
    return np.asarray(np.rint(255 * colours), np.uint8)
