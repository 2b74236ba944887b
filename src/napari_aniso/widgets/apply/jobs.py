"""The long jobs: Auto, Apply, Save, and a folder of files."""

from collections import deque
from collections.abc import Callable, Generator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from napari.layers import Image
from napari.utils.notifications import show_warning
from psygnal import Signal

from napari_aniso.engine import Recipe
from napari_aniso.filters import FILTERS
from napari_aniso.runtime.regions import Region
from napari_aniso.tuning import search
from napari_aniso.widgets.apply import output, saving
from napari_aniso.widgets.apply.ahead import ReadAhead, sliced_by_napari
from napari_aniso.widgets.apply.results import add_result, newest_result, uncover_source
from napari_aniso.widgets.layers.origin import RECIPE_KEY
from napari_aniso.widgets.layers.roles import RESULTS, user_images
from napari_aniso.widgets.layers.source import Source
from napari_aniso.widgets.session.habits import can_be_faithful
from napari_aniso.widgets.session.session import Session
from napari_aniso.widgets.work.subscriptions import Later, Subscriptions
from napari_aniso.widgets.work.task import Task

if TYPE_CHECKING:
    from napari_aniso.io import Recording

_AUTO = "Auto"
_LEADER_MS = 100


@dataclass
class _Applying:
    """One press of Apply. Each entry of `queue` starts the work on one layer."""

    kind: str
    total: int
    queue: list[tuple[Image, Callable[[], None]]] = field(default_factory=list)
    results: list[Image] = field(default_factory=list)


class Jobs:
    """A job that is asked for while the panel is not ready for it waits its turn."""

    applied = Signal()  # just before a result is added
    queue_changed = Signal()

    def __init__(self, session: Session) -> None:
        self.session, self.viewer = session, session.viewer
        self.task = Task()
        self.ahead = ReadAhead(self.viewer)
        self._waiting: list[tuple[Image, Callable[[], None]]] = []
        self._events, self._pixels = Subscriptions(), Subscriptions()
        self._soon = Later(self._start_waiting)
        self._tidy_soon = Later(self._tidy)
        self._layer = id(session.layer)
        self._bereft: list[Image] = []
        self._leaders: deque[Recipe] = deque()  # Auto's best so far, which its thread adds
        self._leader_soon = Later(self._show_leader, _LEADER_MS)

    @property
    def waiting(self) -> bool:
        return bool(self._waiting)

    @property
    def busy(self) -> bool:
        return self.task.busy or self.waiting or self._tidy_soon.pending

    @property
    def is_searching(self) -> bool:
        return self.task.busy and self.task.title == _AUTO

    @property
    def to_save(self) -> list[Image]:
        """The selected results, or else the newest result of each selected layer."""
        selected = [
            layer
            for layer in user_images(self.viewer)
            if layer in self.viewer.layers.selection and layer in RESULTS
        ]
        newest = (newest_result(self.viewer, layer) for layer in self.session.following.targets)
        return selected or [layer for layer in newest if layer is not None]

    def open(self) -> None:
        session = self.session
        self._events.add(self._on_removed, self.viewer.layers.events.removed)
        self._events.add(self._on_source, session.current.source_changed)
        self._events.add(self._on_new_pixels, session.current.pixels_changed)
        self._events.add(self._on_edit, session.editor.edited)
        self._events.add(self._on_task, self.task.changed)
        self._events.add(self._soon.ask, session.editor.changed, session.adopting.finished)

    def close(self) -> None:
        self.cancel()
        self._events.clear()
        self._pixels.clear()
        self._soon.cancel()
        self._tidy_soon.cancel()
        self._leader_soon.cancel()

    def cancel(self) -> None:
        if self.waiting:
            self._drop_waiting("Cancelled.")
        self.task.cancel()

    def auto(self, method: str = "auto") -> None:
        """Search for the best settings, among all filters or for one, and set the controls."""
        self._when_ready(partial(self._auto, method))

    def apply(
        self,
        kind: str | None = None,
        files: Mapping[Image, Path] | None = None,
        *,
        match_noise: bool | None = None,
    ) -> None:
        """Denoise each selected layer. With `match_noise`, K is scaled to each one's noise."""
        if match_noise not in (None, self.session.store.state.match_noise):
            self.session.set_match_noise(bool(match_noise))
        if layers := self.session.following.targets:
            self._when_ready(partial(self._apply, layers, kind, files or {}))

    def save(self, path: Path, *, as_input: bool = False, overwrite: bool = False) -> None:
        """Write `to_save` as one file."""
        layers = self.to_save
        if not layers:
            raise ValueError("There is no result to save. Press Apply first.")
        saving.refuse_if_among(path, saving.files_of(user_images(self.viewer)))
        work = saving.saving(layers, path, as_input=as_input, overwrite=overwrite)
        recipes = [layer.metadata.get(RECIPE_KEY) for layer in layers]
        recipe = self.session.recipe
        stale = recipe is not None and recipe.to_dict() not in recipes
        remark = " It has the settings of the last Apply, not of the sliders." * stale
        self.task.start("Saving", work, lambda _: f"Saved {path.name}.{remark}", layers[0])

    def _when_ready(self, start: Callable[[], None]) -> None:
        if self.session.source is not None:
            self.task.error = None
            self._waiting.append((self.session.layer, start))
            self._start_waiting()
            self.queue_changed.emit()

    def _start_waiting(self) -> None:
        session = self.session
        if not self._waiting or self.task.busy:
            return
        if session.store.state.problem:
            self._drop_waiting(session.store.state.problem)
        elif session.recipe is not None and not session.adopting.busy:
            self._waiting.pop(0)[1]()
            self._soon.ask()
            self.queue_changed.emit()

    def _drop_waiting(self, reason: str) -> None:
        self._waiting.clear()
        self.task.error = self.task.error or RuntimeError(reason)
        self.task.say(reason)
        self.queue_changed.emit()

    def _auto(self, method: str) -> None:
        source = self.session.source
        assert source is not None

        layout: dict[str, Any] = {"axes": source.axes, "spacing": source.spacing}
        if (dark := self.session.settings.dark) is not None:
            layout["dark"] = dark
        if self.session.editor.faithful and (method == "auto" or can_be_faithful(method)):
            layout["faithful"] = True

        leaders: deque[Recipe] = deque(maxlen=1)
        self._leaders = leaders

        def work() -> Generator[float, None, Recipe]:
            yield 0.0
            return (yield from search(source.cached, method, on_best=leaders.append, **layout))

        def adopt(recipe: Recipe) -> str:
            self.session.editor.adopt_auto(recipe)
            if recipe.verdict is not None and recipe.verdict.doubts:
                show_warning(" ".join(recipe.verdict.doubts))
            return f"Auto chose {FILTERS[recipe.method].label}. Press Apply to use it."

        self.task.start(_AUTO, work(), adopt, source)
        self._leader_soon.ask()

    def _show_leader(self) -> None:
        if self.is_searching:
            if self._leaders:
                self.session.editor.try_out(self._leaders.pop())
            self._leader_soon.ask()

    def _apply(
        self, layers: Sequence[Image], kind: str | None, files: Mapping[Image, Path]
    ) -> None:
        session = self.session
        assert session.source is not None
        assert session.recipe is not None
        if kind is None:
            kind = next(
                k for k in output.outputs(session.source, session.recipe) if k != output.DISK
            )
        run = _Applying(kind, len(layers))
        for layer in layers:
            try:
                source = session.current.source_of(layer)
            except (ValueError, TypeError) as error:
                self._drop_waiting(f"{layer.name} cannot be denoised. {error}")
                return
            recipe = session.fitting(layer, source)(session.recipe)
            start = partial(self._apply_to, run, layer, source, recipe, files.get(layer))
            run.queue.append((layer, start))
        self._next(run)

    def _next(self, run: _Applying) -> None:
        self._pixels.clear()
        run.queue = [entry for entry in run.queue if entry[0] in self.viewer.layers]
        if run.queue:
            run.queue.pop(0)[1]()
        elif results := [layer for layer in run.results if layer in self.viewer.layers]:
            # Unless the user has moved on meanwhile, whatever saves the selection gets the result.
            sources = {RESULTS[layer]() for layer in results}
            if sources & set(self.session.following.targets):
                self.session.following.select(results)

    def _apply_to(
        self,
        run: _Applying,
        layer: Image,
        source: Source,
        fitting: Generator[float, None, Recipe],
        path: Path | None,
    ) -> None:
        view, guarded = (
            sliced_by_napari(self.viewer, layer),
            saving.files_of(user_images(self.viewer)),
        )
        recording = saving.recording_of(layer, source) if path is not None else None

        def work() -> Generator[float, None, tuple[Recipe, output.Output]]:
            if path is not None:
                saving.refuse_if_among(path, guarded)
            recipe = yield from fitting
            return recipe, (yield from _produce(source, recipe, run.kind, path, recording, view))

        def finish(made: tuple[Recipe, output.Output]) -> str:
            recipe, pixels = made
            self.applied.emit()
            result = add_result(self.viewer, layer, source, recipe, pixels.levels, path)
            if pixels.on_demand is not None:
                self.ahead.add(result, pixels.on_demand)
            run.results.append(result)
            self._next(run)
            return _outcome(run.kind, path, len(pixels.levels))

        self._pixels.add(self._on_new_data, layer.events.data)
        number = run.total - len(run.queue)
        title = "Applying" if run.total == 1 else f"Layer {number} of {run.total}"
        self.task.start(title, work(), finish, layer)

    def _on_task(self) -> None:
        if not self.task.busy:
            self.session.editor.try_out(None)
        self.session.store.update(outcome=self.task.outcome)
        if self.waiting and self.task.error is not None:
            self._drop_waiting(self.task.outcome)  # they counted on the job that failed
        self._soon.ask()

    def _on_removed(self, event: Any) -> None:
        if event.value is self.task.subject:
            self._pixels.clear()
            self.task.cancel("Stopped, because the layer was deleted.")
        if event.value in RESULTS and (source := RESULTS[event.value]()) is not None:
            self._bereft.append(source)
            self._tidy_soon.ask()

    def _tidy(self) -> None:
        while self._bereft:
            uncover_source(self.viewer, self._bereft.pop())

    def _on_new_data(self, event: Any) -> None:
        self._on_new_pixels(event.source)

    def _on_new_pixels(self, layer: Image) -> None:
        if layer is self.task.subject:
            self.task.cancel("Stopped, because the layer's data changed.")

    def _on_source(self) -> None:
        if self._layer != id(self.session.layer):
            self._layer = id(self.session.layer)
            if self.task.error is None:  # "Saved" would seem to be said of the new layer
                self._on_edit()
        if self.task.title == _AUTO and self.task.subject is not self.session.source:
            self.task.cancel("Auto stopped, because the layer changed.")
        if any(layer is not self.session.layer for layer, _ in self._waiting):
            self._drop_waiting("Not started, because another layer was selected.")

    def _on_edit(self) -> None:
        if self.task.outcome:
            self.task.say("")


def _produce(
    source: Source,
    recipe: Recipe,
    kind: str,
    path: Path | None,
    recording: "Recording | None",
    view: Region | None,
) -> output.Producing:
    if kind == output.MEMORY:
        return output.in_memory(source, recipe)
    if kind == output.LAZY:
        return output.lazily(source, recipe, view)
    assert path is not None
    assert recording is not None
    # The file dialog has asked before naming an existing file, but it does not for a folder.
    return output.on_disk(source, recording, recipe, path, overwrite=path.is_file())


def _outcome(kind: str, path: Path | None, levels: int) -> str:
    if path is not None:
        return f"Written to {path.name} and opened."
    if kind == output.LAZY and levels > 1:
        return "Added a lazy result. Only its full resolution is denoised: zoom in."
    return (
        "Added a lazy result. If its frames lag, turn on asynchronous rendering in Preferences."
        if kind == output.LAZY
        else "Added the result. Save… writes it to a file."
    )
