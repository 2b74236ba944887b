"""A helper layer that lays pixels over part of the source."""

from typing import Any

import numpy as np
from napari.layers import Image

from napari_aniso.widgets.preview.helper import Helper
from napari_aniso.widgets.session.geometry import array_shape
from napari_aniso.widgets.session.view import Array, View

LOOK = ("colormap", "contrast_limits", "gamma", "interpolation2d", "blending", "opacity")


def look(layer: Image) -> dict[str, Any]:
    """Keywords that make another layer show intensities as `layer` does."""
    return {name: getattr(layer, name) for name in LOOK if not (layer.rgb and name == "colormap")}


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
    return np.asarray(255 * layer.colormap.map(np.linspace(0, 1, 256) ** layer.gamma), np.uint8)


class Picture(Helper):
    _pixels: Array | None = None

    def show(
        self, source: Image, view: View, pixels: Array, style: dict[str, Any], above: Image | None
    ) -> None:
        """A new layer goes directly over `above`."""
        keywords = self._placement(source, view, view.start) | style
        ndim, rgb = len(keywords["scale"]), pixels.ndim > source.ndim
        if self.layer is not None and (self.layer.ndim, self.layer.rgb) != (ndim, rgb):
            self.remove()
        data = pixels[(0,) * (source.ndim - ndim)]
        if self.layer is None:
            self._add(Image(data, name=self.name, rgb=rgb, **keywords), above)
        elif pixels is not self._pixels:
            # napari would lay out all layers twice.
            with self.layer.events.blocker_all():
                self._update({"translate": keywords["translate"]})
            self.layer.data = data
        self._pixels = pixels
        self._update(keywords)

    def carry(self, source: Image, view: View) -> None:
        """Move to another frame or slice."""
        if self.visible and self.layer.ndim > 2 and self._pixels is not None:
            self.show(source, view, self._pixels, {}, None)

    def _release(self) -> Any:
        self._pixels = None
        return super()._release()
