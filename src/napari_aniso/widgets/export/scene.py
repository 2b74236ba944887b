"""What an export shows, taken from the viewer so that a worker needs no layer."""

from collections.abc import Generator
from contextlib import suppress
from typing import NamedTuple

from napari.layers import Image

from napari_aniso.engine import Recipe
from napari_aniso.widgets.layers.geometry import PausedError, array_shape, in_view, volume_in_view
from napari_aniso.widgets.layers.look import colour_table, denoised_look, is_see_through
from napari_aniso.widgets.layers.reading import pixels_of
from napari_aniso.widgets.layers.roles import results_of
from napari_aniso.widgets.layers.source import Source
from napari_aniso.widgets.layers.view import Array, View
from napari_aniso.widgets.session.session import Session

_LARGEST_SIDE, _MOST_VOXELS = 4096, 2**27


class Channel(NamedTuple):
    """One layer. Without `fitting` it is not denoised here, and `result` or it is shown after."""

    source: Source
    fitting: Generator[float, None, Recipe] | None
    result: Array | None
    limits: tuple[float, float]
    colours: Array | None
    opacity: float


class Scene(NamedTuple):
    channels: list[Channel]
    view: View
    divide_at: float
    projection: str  # of a volume: "max", "min" or "mean"

    @property
    def source(self) -> Source:
        return self.channels[0].source

    @property
    def played_axis(self) -> int | None:
        """Time, or else depth, if a slider steps through it."""
        source = self.source
        axes = (source.axes.index(letter) for letter in "TZ_" if source.length(letter) > 1)
        return next((axis for axis in axes if axis not in self.view.spanned), None)


def scene_of(session: Session) -> Scene:
    """The part in view of the selected layers, and of the other channels that can be seen."""
    viewer, layer, recipe = session.viewer, session.layer, session.recipe
    assert recipe is not None
    if session.store.state.is_denoised:
        raise ValueError("This layer is denoised already. Select the raw one to export both.")
    try:
        if viewer.dims.ndisplay == 3:
            view = volume_in_view(viewer, layer, _MOST_VOXELS)
        else:
            view = in_view(viewer, layer)
    except PausedError as reason:
        raise ValueError(f"There is nothing to export. {reason}") from None
    selected = [layer, *session.following.targets]
    alike = [one for one in selected if array_shape(one) == array_shape(layer)]
    channels: list[Channel] = []
    # Layers that hide each other on screen are not added up here.
    for one in dict.fromkeys([*filter(is_see_through, alike), *session.following.channels, layer]):
        results = [result for result in results_of(viewer, one) if result.visible]
        if one in selected or one.visible or results:
            with suppress(ValueError, TypeError):
                channel = _channel(session, one, recipe if one in selected else None, results)
                channels.insert(0 if one is layer else len(channels), channel)
    projection = {"minip": "min", "average": "mean"}.get(layer.rendering, "max")
    return Scene(channels, view.centre(_LARGEST_SIDE), session.store.state.divide_at, projection)


def _channel(
    session: Session, layer: Image, recipe: Recipe | None, results: list[Image]
) -> Channel:
    source = session.current.source_of(layer)
    fitting = None if recipe is None else session.fitting(layer, source)(recipe)
    # The contrast is that of what is on screen: a result, the preview, or the layer itself.
    seen = results[-1] if results and (recipe is None or session.store.state.resting) else layer
    low, high = denoised_look(seen)["contrast_limits"]
    result = pixels_of(results[-1]) if results else None
    return Channel(source, fitting, result, (low, high), colour_table(seen), seen.opacity)
