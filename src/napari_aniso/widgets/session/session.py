"""The parts of a panel's work on one layer, and what the other features read from them."""

from collections.abc import Callable, Generator
from contextlib import suppress
from typing import Any

from napari import Viewer
from napari.layers import Image

from napari_aniso.engine import Recipe, share
from napari_aniso.filters import Filter
from napari_aniso.tuning import editing
from napari_aniso.widgets.layers.geometry import PausedError, in_view
from napari_aniso.widgets.layers.origin import RECIPE_KEY
from napari_aniso.widgets.layers.source import Source
from napari_aniso.widgets.layers.view import View
from napari_aniso.widgets.preferences import Preferences
from napari_aniso.widgets.session.adopting import Adopting
from napari_aniso.widgets.session.channel_choice import ChannelChoice
from napari_aniso.widgets.session.current_layer import CurrentLayer
from napari_aniso.widgets.session.editor import Editor
from napari_aniso.widgets.session.following import Following
from napari_aniso.widgets.session.habits import Habits
from napari_aniso.widgets.session.settings import Settings, fitted, settings_for
from napari_aniso.widgets.session.surveying import measuring_noise
from napari_aniso.widgets.state import Store
from napari_aniso.widgets.work.subscriptions import Subscriptions

Fitting = Callable[[Recipe], Generator[float, None, Recipe]]


class Session:
    """`following` picks the layer, `current` reads it, and `editor` holds its recipe."""

    def __init__(
        self, viewer: Viewer, store: Store, preferences: Preferences, method: str | None
    ) -> None:
        self.viewer, self.store, self.preferences = viewer, store, preferences
        self.following = Following(viewer)
        self.adopting = Adopting(viewer)
        self.current = CurrentLayer(self.following, self.adopting, store)
        self.channels = ChannelChoice(self.current)
        self.editor = Editor(self.current, self.channels, Habits(preferences, method), store)
        self._events = Subscriptions()

    @property
    def layer(self) -> Any:
        return self.following.layer

    @property
    def source(self) -> Source | None:
        return self.current.source

    @property
    def settings(self) -> Settings:
        return self.current.settings

    @property
    def recipe(self) -> Recipe | None:
        return self.editor.recipe

    @property
    def filter(self) -> Filter:
        """With the values of the channel that the controls show."""
        assert self.recipe is not None
        channels = self.recipe.channels
        return channels[min(self.channels.shown, len(channels) - 1)].filter

    @property
    def params(self) -> dict[str, Any]:
        return {} if self.recipe is None else self.filter.params

    @property
    def busy(self) -> bool:
        return self.current.busy or self.adopting.busy

    def open(self) -> None:
        self._events.add(self._on_layers, self.following.layers_changed)
        self._events.add(self._on_source, self.current.source_changed)
        self._events.add(self.denoise_again, self.editor.edited)
        for part in (self.channels, self.editor, self.current, self.adopting, self.following):
            part.open()

    def close(self) -> None:
        for part in (self.following, self.adopting, self.current, self.editor, self.channels):
            part.close()
        self._events.clear()

    def visible_part(self) -> View | None:
        with suppress(PausedError):
            return None if self.layer is None else in_view(self.viewer, self.layer)
        return None

    def fitting(self, layer: Image, source: Source) -> Fitting:
        """Work that turns this layer's recipe into the one for another selected layer."""
        is_other, match_noise = layer is not self.layer, self.store.state.match_noise
        settings = settings_for(layer, source)
        # Channels come from one camera, so those without a dark frame get this layer's.
        lender = settings if settings.dark is not None else self.settings
        dark_key = lender.dark_key
        measuring = measuring_noise(self.viewer, layer, source, lender.dark)

        def work(recipe: Recipe) -> Generator[float, None, Recipe]:
            if is_other and match_noise:
                survey = settings.survey
                if survey is None or settings.surveyed_with != dark_key:
                    survey = yield from share(measuring(), 0, 0)
                    settings.take_survey(survey, dark_key)
                recipe = editing.for_noise(recipe, survey)
            return fitted(recipe, source) if is_other else recipe

        return work

    def set_match_noise(self, match: bool) -> None:
        """Whether K is scaled for the other selected layers."""
        self.store.update(match_noise=match)
        self.editor.changed.emit()
        self.editor.edited.emit()

    def denoise_again(self) -> None:
        """Preview this layer even if it is a result."""
        if self.source is not None:
            self.settings.denoise_again = RECIPE_KEY in self.layer.metadata
            self._on_source()

    def _on_source(self) -> None:
        is_result = self.source is not None and RECIPE_KEY in self.layer.metadata
        self.store.update(is_denoised=is_result and not self.settings.denoise_again)

    def _on_layers(self) -> None:
        self.store.update(has_targets=bool(self.following.targets))
