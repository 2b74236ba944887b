"""Which layers are the user's own, which are results, and which the panel added for a while."""

import weakref

from napari import Viewer
from napari.layers import Image, Layer

HELPERS: weakref.WeakSet[Layer] = weakref.WeakSet()
# Each result, and the layer that it was made from. Selecting a result to look at it or to save
# it must not lay a second denoising over it.
RESULTS: weakref.WeakKeyDictionary[Layer, weakref.ref[Image]] = weakref.WeakKeyDictionary()


def is_helper(layer: Layer) -> bool:
    return layer in HELPERS


def user_images(viewer: Viewer) -> list[Image]:
    return [layer for layer in viewer.layers if isinstance(layer, Image) and not is_helper(layer)]


def channel_name(layer: Layer) -> str:
    """Without the file's name, which the reader puts before each channel's."""
    return str(layer.name.rpartition(": ")[2])


def results_of(viewer: Viewer, source: Image) -> list[Image]:
    """From the lowest in the stack to the highest."""
    return [layer for layer in viewer.layers if layer in RESULTS and RESULTS[layer]() is source]
