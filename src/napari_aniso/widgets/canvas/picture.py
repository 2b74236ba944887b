"""A helper layer that lays pixels over part of the source."""

from typing import Any

import numpy as np
from napari.layers import Image

from napari_aniso.widgets.canvas.geometry import calibration
from napari_aniso.widgets.canvas.helper import Helper
from napari_aniso.widgets.model.view import Array, View

LOOK = ("colormap", "contrast_limits", "gamma", "interpolation2d")


def look(layer: Image) -> dict[str, Any]:
    """Keywords that make another layer show intensities as `layer` does."""
    return {name: getattr(layer, name) for name in LOOK if not (layer.rgb and name == "colormap")}


def colour_table(layer: Image) -> Array | None:
    """The layer's colormap and gamma, for 256 shades."""
    if layer.rgb:
        return None
    return np.asarray(255 * layer.colormap.map(np.linspace(0, 1, 256) ** layer.gamma), np.uint8)


class Picture(Helper):
    def show(self, source: Image, view: View, pixels: Array, style: dict[str, Any]) -> None:
        rgb = pixels.ndim > source.ndim
        if self.layer is not None and (self.layer.ndim, self.layer.rgb) != (source.ndim, rgb):
            self.remove()
        keywords = calibration(source, view.start) | style
        if self.layer is None:
            self._add(Image(pixels, name=self.name, rgb=rgb, **keywords))
            return
        # napari lays out all layers again after each assignment. Once is enough.
        with self.layer.events.blocker_all():
            moved = self._update({"translate": keywords["translate"]})
        if pixels is not self.layer.data:
            self.layer.data = pixels
        elif moved:
            self.layer.refresh(thumbnail=False)
        self._update(keywords)
