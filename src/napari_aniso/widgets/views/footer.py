"""The bottom of the panel: what is going on, and Apply."""

import re
from pathlib import Path

from magicgui.widgets import CheckBox
from napari.layers import Image
from qtpy.QtWidgets import QWidget

from napari_aniso.widgets.canvas.reading import file_of
from napari_aniso.widgets.control.jobs import Jobs
from napari_aniso.widgets.control.live import Live
from napari_aniso.widgets.model.output import DISK, LAZY, MEMORY, outputs
from napari_aniso.widgets.views.controls import (
    Choice,
    Note,
    ask_path,
    boxed,
    button,
    column,
    row,
    set_quietly,
)
from napari_aniso.widgets.views.task_bar import TaskBar

_OUTPUTS = {MEMORY: "In memory", LAZY: "Lazy result", DISK: "Write to disk…"}
_FILE_KINDS = "OME-TIFF (*.ome.tif);;OME-Zarr (*.ome.zarr);;ImageJ TIFF (*.tif)"


class Footer(QWidget):
    def __init__(self, jobs: Jobs, live: Live) -> None:
        super().__init__()
        self.jobs, self.live, self.session = jobs, live, jobs.session
        self._picked: str | None = None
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
            tooltip="For channels of unlike brightness. Otherwise every layer gets the same K.",
        )
        self.apply = button("apply", "Apply", "Denoise the whole layer into a new one", self._apply)
        self.progress = TaskBar(jobs.task)
        self._actions = boxed(row(self.preview, self.output, self.apply))
        self._actions.layout().setStretch(1, 1)  # type: ignore[union-attr]
        self._actions.layout().setStretch(2, 1)  # type: ignore[union-attr]
        self.setLayout(column(self.status, self.match_noise, self._actions, self.progress))

        self.preview.changed.connect(live.set_enabled)
        self.output.changed.connect(self._on_output)
        self.session.following.layers_changed.connect(self._show_apply)
        self.session.settings_changed.connect(self._show_apply)
        jobs.task.changed.connect(self._show_apply)
        live.status_changed.connect(self._show_status)
        self._show_apply()

    def _show_apply(self) -> None:
        session, busy = self.session, self.jobs.task.busy
        count = len(session.following.targets)
        self.apply.enabled = bool(count) and session.recipe is not None and not busy
        self.apply.text = f"Apply to {count} layers" if count > 1 else "Apply"
        self.match_noise.native.setVisible(count > 1)
        self._actions.setVisible(not busy)
        if not busy:
            kinds = [MEMORY]
            if session.source is not None and session.recipe is not None:
                kinds = outputs(session.source, session.recipe)
            items = [(label, kind) for kind, label in _OUTPUTS.items() if kind in kinds]
            self.output.offer(items, self._picked if self._picked in kinds else kinds[0])
            self.output.native.setVisible(len(kinds) > 1)
        self._show_status()

    def _show_status(self) -> None:
        set_quietly(self.preview, self.live.enabled)
        hint = "" if self.session.following.targets else "Select an Image layer to denoise."
        urgent = self.live.status if self.live.frame is None else ""
        messages = (self.session.problem, hint, urgent, self.jobs.task.outcome, self.live.status)
        self.status.value = next(filter(None, messages), "")

    def _on_output(self, kind: str) -> None:
        self._picked = kind

    def _apply(self) -> None:
        kind, files = self.output.value, {}
        if kind == DISK:
            for layer in self.session.following.targets:
                path = ask_path(self, "Write the result", "w", _suggested(layer), _FILE_KINDS)
                if path is None:
                    return
                files[layer] = path
        self.jobs.apply(kind, files, match_noise=self.match_noise.value)


def _suggested(layer: Image) -> str:
    origin = file_of(layer)
    name = re.sub(r"[^\w.-]+", "_", layer.name).strip("_.")
    return str((origin.parent if origin else Path()) / f"{name}_denoised.ome.tif")
