"""Pictures that are derived from a preview: what was removed, and what counts as an edge."""

import numpy as np
from scipy import ndimage

from napari_aniso.engine import edge_strength
from napari_aniso.widgets.layers.view import Array, Frame


def grey(frame: Frame, block: Array) -> Array:
    """The plane as floats with NaN for holes; the mean of red, green and blue if it has colour."""
    planes = frame.view.planes(block)[:3].astype(np.float32)
    planes[~np.isfinite(planes)] = np.nan
    return np.asarray(planes.mean(axis=0))


def residual(frame: Frame) -> Array:
    return np.asarray(grey(frame, frame.before) - grey(frame, frame.after))


def edge_map(frame: Frame) -> Array:
    """The size of the denoised plane's Sobel gradient, in intensity per pixel."""
    plane = grey(frame, frame.after)
    return np.asarray(np.hypot(ndimage.sobel(plane, 0), ndimage.sobel(plane, 1)) / 8)


def judged_on_result(frame: Frame) -> bool:
    """Whether edges are found in a copy that is blurred across planes.

    One noisy plane would then overstate them several times, and the result comes much closer.
    """
    return len(frame.recipe.along) == 3 and bool(frame.recipe.params.get("sigma"))


def strengths(frame: Frame) -> Array:
    """For each pixel of the channel in view, the value that the filter compares with K."""
    channel = frame.recipe.for_channel(frame.view.channel(frame.source)).channels[0]
    return np.asarray(edge_strength(frame.pair[judged_on_result(frame)][0], channel.filter))


def edges_at_k(frame: Frame) -> Array:
    k = frame.recipe.for_channel(frame.view.channel(frame.source)).params.get("k")
    values = strengths(frame)
    return np.zeros(values.shape, bool) if k is None else np.asarray(values > k)
