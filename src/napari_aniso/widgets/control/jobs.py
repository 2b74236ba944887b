"""The long jobs: Auto, Apply, and a folder of files."""

from collections.abc import Generator, Mapping
from contextlib import closing
from pathlib import Path
from typing import Any

from napari.layers import Image
from napari.utils.notifications import show_warning
from psygnal import Signal

from napari_aniso.engine import Recipe, share
from napari_aniso.engine.regions import Region
from napari_aniso.filters import FILTERS
from napari_aniso.tuning import search
from napari_aniso.widgets.canvas.geometry import calibration
from napari_aniso.widgets.canvas.helper import add_unselected
from napari_aniso.widgets.canvas.picture import look
from napari_aniso.widgets.canvas.reading import file_of
from napari_aniso.widgets.control.ahead import ReadAhead, sliced_by_napari
from napari_aniso.widgets.control.following import RESULTS
from napari_aniso.widgets.control.session import Session
from napari_aniso.widgets.control.surveying import measuring_noise
from napari_aniso.widgets.control.task import Task
from napari_aniso.widgets.model import output
from napari_aniso.widgets.model.settings import fitted, for_noise
from napari_aniso.widgets.model.source import Source
from napari_aniso.widgets.subscriptions import Subscriptions

RECIPE_KEY = "napari_aniso_recipe"  # in a result's metadata
_AUTO = "Auto"


class Jobs:
    applied = Signal()

    def __init__(self, session: Session) -> None:
        self.session, self.viewer = session, session.viewer
        self.task = Task()
        self.ahead = ReadAhead(self.viewer)
        self._events, self._pixels = Subscriptions(), Subscriptions()

    def open(self) -> None:
        self._events.add(self._on_removed, self.viewer.layers.events.removed)
        self._events.add(self._on_source, self.session.source_changed)
        self._events.add(self._on_settings, self.session.settings_changed)

    def close(self) -> None:
        self._events.clear()
        self._pixels.clear()
        self.task.cancel()

    def auto(self, method: str = "auto") -> None:
        """Search for the best settings, among all filters or for one, and set the controls."""
        source = self.session.source
        if source is None or self.task.busy:
            return

        def work() -> Generator[float, None, Recipe]:
            yield 0.0
            return (
                yield from search(source.cached, method, axes=source.axes, spacing=source.spacing)
            )

        def adopt(recipe: Recipe) -> str:
            self.session.adopt(recipe)
            return f"Auto chose {FILTERS[recipe.method].label} and set the sliders."

        self.task.start(_AUTO, work(), adopt, source)

    def apply(
        self, kind: str, files: Mapping[Image, Path] | None = None, *, match_noise: bool = False
    ) -> None:
        """Denoise each selected layer. With `match_noise`, K is scaled to each one's noise."""
        recipe, layers = self.session.recipe, self.session.following.targets
        if recipe is None or not layers or self.task.busy:
            return
        queue = [(layer, (files or {}).get(layer)) for layer in layers]
        self._next(queue, recipe, self.session.layer, kind, match_noise, len(queue))

    def run_on_folder(self, folder: Path, destination: Path) -> None:
        recipe = self.session.recipe
        if recipe is not None and not self.task.busy:
            self.task.start(
                "Denoising the folder", _batch(recipe, folder, destination), _batch_ended
            )

    def _next(
        self,
        queue: list[tuple[Image, Path | None]],
        recipe: Recipe,
        tuned_on: Image,
        kind: str,
        match_noise: bool,
        total: int,
    ) -> None:
        self._pixels.clear()
        queue = [entry for entry in queue if entry[0] in self.viewer.layers]
        if not queue:
            return
        (layer, path), *rest = queue
        source, is_other = self.session.source_of(layer), layer is not tuned_on
        noise = measuring_noise(self.viewer, layer, source) if match_noise and is_other else None
        origin, view = file_of(layer), sliced_by_napari(self.viewer, layer)

        def work() -> Generator[float, None, tuple[Recipe, output.Output]]:
            own = recipe
            if noise is not None:
                own = for_noise(own, (yield from share(noise, 0, 0)))
            own = fitted(own, source) if is_other else own
            return own, (yield from _produce(source, own, kind, path, origin, view))

        def finish(result: tuple[Recipe, output.Output]) -> str:
            self._add_result(layer, *result)
            self._next(rest, recipe, tuned_on, kind, match_noise, total)
            return _outcome(kind, path, len(result[1].levels))

        self._pixels.add(self._on_new_pixels, layer.events.data)
        title = "Applying" if total == 1 else f"Layer {total - len(rest)} of {total}"
        self.task.start(title, work(), finish, layer)

    def _add_result(self, layer: Image, recipe: Recipe, made: output.Output) -> None:
        levels = made.levels
        result = Image(
            levels if len(levels) > 1 else levels[0],
            name=f"{layer.name} denoised",
            multiscale=len(levels) > 1,
            rgb=layer.rgb,
            blending=layer.blending,
            opacity=layer.opacity,
            metadata={RECIPE_KEY: recipe.to_dict()},
            visible=False,  # or a lazy result would first compute frame 0
            **calibration(layer),
            **look(layer),
        )
        result.contrast_limits_range = layer.contrast_limits_range
        RESULTS.add(result)
        add_unselected(self.viewer, result)
        result.visible = True
        if made.on_demand is not None:
            self.ahead.add(result, made.on_demand)
        if layer.blending == "additive":
            layer.visible = False  # the two would add up
        self.applied.emit()

    def _on_removed(self, event: Any) -> None:
        if event.value is self.task.subject:
            self._pixels.clear()
            self.task.cancel("Stopped, because the layer was deleted.")

    def _on_new_pixels(self, event: Any) -> None:
        if event.source is self.task.subject:
            self.task.cancel("Stopped, because the layer's data changed.")

    def _on_source(self) -> None:
        if self.task.title == _AUTO and self.task.subject is not self.session.source:
            self.task.cancel("Auto stopped, because the layer changed.")

    def _on_settings(self) -> None:
        if self.task.outcome:
            self.task.say("")


def _produce(
    source: Source,
    recipe: Recipe,
    kind: str,
    path: Path | None,
    origin: Path | None,
    view: Region | None,
) -> output.Producing:
    if kind == output.MEMORY:
        return output.in_memory(source, recipe)
    if kind == output.LAZY:
        return output.lazily(source, recipe, view)
    assert path is not None
    if origin is not None and path.resolve().is_relative_to(origin.resolve()):
        raise ValueError(f"{path.name} is where this layer is read from. Choose another name.")
    # The file dialog has asked before naming an existing file, but it does not for a folder.
    return output.on_disk(source, recipe, path, overwrite=path.is_file())


def _outcome(kind: str, path: Path | None, levels: int) -> str:
    if path is not None:
        return f"Written to {path.name} and opened."
    if kind == output.LAZY and levels > 1:
        return "Added a lazy result. Only its full resolution is denoised: zoom in."
    return (
        "Added a lazy result. If its frames lag, turn on asynchronous rendering in Preferences."
        if kind == output.LAZY
        else "Added the result as a new layer."
    )


def _batch(recipe: Recipe, folder: Path, destination: Path) -> Generator[float, None, list[Any]]:
    from napari_aniso.batch.running import Outcome, Settings, plan_batch, run_batch

    outcomes = []
    with closing(run_batch(plan_batch([folder], destination), Settings(method=recipe))) as events:
        for event in events:
            if isinstance(event, Outcome):
                outcomes.append(event)
            else:
                yield event.overall
    return outcomes


def _batch_ended(outcomes: list[Any]) -> str:
    from napari_aniso.batch.running import summarize

    failed = [outcome.message for outcome in outcomes if outcome.status == "failed"]
    if failed:
        show_warning("\n".join(failed))
    return f"Folder: {summarize(outcomes)}."
