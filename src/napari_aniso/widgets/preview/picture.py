"""A helper layer that lays pixels over part of the source."""

from typing import Any

from napari.layers import Image

from napari_aniso.widgets.layers.view import Array, View
from napari_aniso.widgets.preview.helper import Helper


class Picture(Helper):
    _pixels: Array | None = None
    _is_volume = False

    def show(
        self, source: Image, view: View, pixels: Array, style: dict[str, Any], above: Image | None
    ) -> None:
        """A new layer goes directly over `above`."""
        keywords = self._placement(source, view, view.start) | style
        ndim, rgb = len(keywords["scale"]), pixels.ndim > source.ndim
        # napari 0.6 fails on a layer that was hidden while the view went to or from 3-D.
        was_volume, self._is_volume = self._is_volume, view.depth is not None
        if self.layer is not None and (
            (self.layer.ndim, self.layer.rgb) != (ndim, rgb)
            or (was_volume != self._is_volume and not self.visible)
        ):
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
