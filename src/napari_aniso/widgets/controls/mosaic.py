"""Small pictures side by side, as napari would show them."""

from collections.abc import Sequence

import numpy as np

from napari_aniso.widgets.layers.view import Array, View


def as_on_screen(planes: Array, view: View) -> Array:
    """From (colour, row, column) to (down, across), with colour last if there is any."""
    if view.across == view.shown[0]:
        planes = planes.swapaxes(1, 2)
    return planes[0] if len(planes) == 1 else np.moveaxis(planes[:3], 0, -1)


def mosaic(tiles: Sequence[Sequence[Array]]) -> tuple[Array, Array]:
    """Equal tiles with NaN between them, and the (down, across) distance from one to the next."""
    gap = max(1, max(tiles[0][0].shape[:2]) // 50)
    padding = [(gap, gap)] * 2 + [(0, 0)] * (tiles[0][0].ndim - 2)
    rows = [
        np.hstack(
            [np.pad(tile.astype(np.float32), padding, constant_values=np.nan) for tile in row]
        )
        for row in tiles
    ]
    return np.vstack(rows), np.add(tiles[0][0].shape[:2], 2 * gap)


def coloured(pixels: Array, limits: Sequence[float], colours: Array | None) -> Array:
    """As RGBA bytes, in which holes are transparent. `colours` is None for pixels that are RGB."""
    low, high = limits
    known = np.isfinite(pixels)
    share = (np.where(known, pixels, low).astype(float) - low) / ((high - low) or 1)
    shades = np.rint(255 * np.clip(share, 0, 1)).astype(np.uint8)
    if colours is not None:
        shades, known = colours[shades, :3], known[..., None]
    return np.dstack([shades, np.uint8(255) * known.all(axis=-1)])
