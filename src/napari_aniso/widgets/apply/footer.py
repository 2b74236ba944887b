"""The bottom of the panel: what is going on, Apply and Save."""

from pathlib import Path

from magicgui.widgets import CheckBox
from qtpy.QtWidgets import QWidget

from napari_aniso.widgets.apply import saving
from napari_aniso.widgets.apply.jobs import Jobs
from napari_aniso.widgets.apply.output import DISK, LAZY, MEMORY, outputs
from napari_aniso.widgets.controls.basic import (
    Choice,
    Naming,
    Note,
    ask_path,
    boxed,
    button,
    column,
    row,
    set_quietly,
)
from napari_aniso.widgets.controls.task_bar import TaskBar
from napari_aniso.widgets.layers.origin import MADE_FROM_KEY
from napari_aniso.widgets.preview.live import Live
from napari_aniso.widgets.state import shown
from napari_aniso.widgets.work.lane import report

_OUTPUTS = {MEMORY: "In memory", LAZY: "Lazy result", DISK: "Write to disk…"}
_WAITING = "It will start as soon as the noise has been measured."


class Footer(QWidget):
    def __init__(self, jobs: Jobs, live: Live, name: Naming) -> None:
        super().__init__()
        self.jobs, self.live, self.session = jobs, live, jobs.session
        self._picked: str | None = None
        self._preferences = self.session.preferences
        self.status = Note("status")
        self.preview = CheckBox(
            name="preview", text="Preview", value=True, tooltip="Follow the sliders on the image"
        )
        self.output = Choice(
            "output",
            "This layer is lazy, or too large for memory.\n"
            "Lazy result: each frame is computed when you view it.\n"
            "Write to disk: the whole result is saved, then opened.",
        )
        self.match_noise = CheckBox(
            name="match_noise",
            text="Scale K to each layer's noise",
            value=self.session.store.state.match_noise,
            tooltip="For channels of unlike brightness. Otherwise every layer gets the same K.",
        )
        self.apply = button("apply", "Apply", "Denoise the whole layer into a new one", self._apply)
        self.save = button(
            "save", "Save…", "Write the result with its calibration and its recipe", self._save
        )
        self.save_type = Choice(
            "save_type",
            "The pixel type of the saved file. The input's type is rounded and clipped, which "
            "loses the fractions that denoising recovers in dim images.",
        )
        self.progress = TaskBar(jobs.task, jobs.cancel)
        for control in (self.preview, self.apply, self.save):
            name(control)
        buttons = row(self.preview, self.apply, self.save, self.save_type)
        buttons.setStretch(1, 1)
        self.save.native.setMinimumWidth(62)
        self.save_type.native.setFixedWidth(78)
        self.save_type.make_narrow()
        self._actions = boxed(column(row(self.match_noise, self.output), buttons))
        self.setLayout(column(self.status, self._actions, self.progress))

        self.preview.changed.connect(live.set_enabled)
        self.match_noise.changed.connect(self.session.set_match_noise)
        self.save_type.changed.connect(lambda kind: self._preferences.set(save_type=kind))
        self.output.changed.connect(self._on_output)
        self.session.following.layers_changed.connect(self._show_actions)
        self.session.editor.changed.connect(self._show_actions)
        jobs.task.changed.connect(self._show_actions)
        jobs.queue_changed.connect(self._show_actions)
        live.store.changed.connect(self._show_status)
        self._show_actions()

    def _show_actions(self) -> None:
        session, busy = self.session, self.jobs.task.busy
        count = len(session.following.targets)
        usable = bool(count) and session.source is not None and not session.store.state.problem
        self.apply.enabled = usable and not (busy or self.jobs.waiting)
        set_quietly(self.match_noise, session.store.state.match_noise)
        self.match_noise.native.setVisible(count > 1)
        self._actions.setVisible(not busy)
        if not busy:
            self._show_outputs()
            self._show_save()
        self._show_status()

    def _show_outputs(self) -> None:
        session, kinds = self.session, [MEMORY]
        if session.source is not None and session.recipe is not None:
            kinds = outputs(session.source, session.recipe)
        items = [(label, kind) for kind, label in _OUTPUTS.items() if kind in kinds]
        self.output.offer(items, self._picked if self._picked in kinds else kinds[0])
        self.output.native.setVisible(len(kinds) > 1)

    def _show_save(self) -> None:
        layers = self.jobs.to_save
        self.save.enabled = bool(layers)
        own, given = (str(layers[0].dtype), saving.input_type(layers).name) if layers else ("", "")
        self.save_type.offer(
            [(own, "result"), (given, "input")], self._preferences.get("save_type", "result")
        )
        self.save_type.native.setVisible(own != given)

    def _show_status(self, _changed: object = None) -> None:
        state = self.live.store.state
        set_quietly(self.preview, self.live.enabled)
        count = len(self.session.following.targets)
        again = " again" if state.is_denoised else ""
        self.apply.text = f"Apply{again} to {count} layers" if count > 1 else f"Apply{again}"
        is_early = self.jobs.waiting and not self.jobs.task.busy
        self.status.value = _WAITING if is_early else shown(state).status

    def _on_output(self, kind: str) -> None:
        self._picked = kind

    def _apply(self) -> None:
        kind, files = self.output.value if self.session.recipe is not None else None, {}
        if kind == DISK:
            for layer in self.session.following.targets:
                start = saving.suggested_path(layer, f"{layer.name} denoised")
                path = ask_path(self, "Write the result", "w", start, saving.FILE_KINDS)
                if path is None:
                    return
                files[layer] = path
        self.jobs.apply(kind, files)

    def _save(self) -> None:
        from napari_aniso.io.formats import bare_name, output_format

        if not (layers := self.jobs.to_save):
            return
        first, file = layers[0], layers[0].metadata.get(MADE_FROM_KEY)
        name = f"{bare_name(Path(file))} denoised" if file and len(layers) > 1 else first.name
        kinds = saving.FILE_KINDS + ";;PNG (*.png)"
        if path := ask_path(
            self, "Save the result", "w", saving.suggested_path(first, name), kinds
        ):
            # The dialog has asked before naming an existing file, but not about a folder.
            asked = output_format(path) is not None and path.is_file()
            path = path if output_format(path) else path.with_name(f"{path.name}.ome.tif")
            try:
                self.jobs.save(path, as_input=self.save_type.value == "input", overwrite=asked)
            except (ValueError, OSError) as error:
                report(error)
