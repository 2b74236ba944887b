"""Ways to see what the filter changed, and Liu's surface view."""

from collections.abc import Generator
from typing import Any

import numpy as np
from magicgui.widgets import PushButton

from napari_aniso.widgets.analysis.checking import Surfaces, residual_verdict, surfaces
from napari_aniso.widgets.canvas.gestures import HOLD_KEY
from napari_aniso.widgets.control.display import Display
from napari_aniso.widgets.control.lane import Work
from napari_aniso.widgets.control.overlay import EDGE_MAP, RESIDUAL
from napari_aniso.widgets.model.view import Frame
from napari_aniso.widgets.pages.page import Page
from napari_aniso.widgets.views.controls import Choice
from napari_aniso.widgets.views.plot import BLUE, GREY, Curve

_PLAIN, _SPLIT = "plain", "split"
_SECOND_SURFACE_AT = 1.2


class CheckPage(Page):
    title = "Surface"

    def __init__(self, display: Display) -> None:
        super().__init__(display)
        self.mode = Choice(
            "show",
            "Split: the original on the left of a divider that you can drag.\n"
            "Residual: what was removed. It should look like noise.\n"
            "Edge map: the gradient of the result. Outlines should be thin and unbroken.",
            [
                ("Show denoised", _PLAIN),
                ("Show split view", _SPLIT),
                ("Show residual", RESIDUAL),
                ("Show edge map", EDGE_MAP),
            ],
        )
        self.mode.changed.connect(self._on_mode)
        display.changed.connect(self._show_mode)
        self.original = PushButton(
            name="original",
            text=f"Original ({HOLD_KEY})",
            tooltip=f"Hold this button, or the {HOLD_KEY} key, to see the image before denoising",
        )
        self.original.native.pressed.connect(lambda: display.hold(True))
        self.original.native.released.connect(lambda: display.hold(False))
        self.plot.hideAxis("left")
        self.plot.hideAxis("bottom")
        self.plot.setToolTip("Intensity as height, round the middle of the profile line")
        self.arrange(self.mode, self.original)

    def request(self, frame: Frame) -> tuple[object, Work[Any]]:
        line = self.display.line.line

        def work() -> Generator[Surfaces | None, None, str]:
            yield (yield from surfaces(frame, line))
            return (yield from residual_verdict(frame))

        return (frame, None if line is None else line.tolist()), work()

    def advance(self, value: Surfaces) -> None:
        x = np.concatenate([value.x, value.x + _SECOND_SURFACE_AT])
        blank = np.full(value.x.size, np.nan)
        curves = [
            Curve("before", np.concatenate([value.before, blank]), GREY, bold=False),
            Curve("after", np.concatenate([blank, value.after]), BLUE, bold=False),
        ]
        self.plot.show_curves("", "", x, curves)
        before, after = value.heights
        rows, columns = np.indices(before.shape).reshape(2, -1)
        self.plot.table = {
            "row": rows,
            "column": columns,
            "before": before.ravel(),
            "after": after.ravel(),
        }

    def present(self, result: str) -> None:
        self.note.value = result

    def _on_mode(self, mode: str) -> None:
        overlay = mode if mode in (RESIDUAL, EDGE_MAP) else None
        self.display.set_mode(split=mode == _SPLIT, overlay=overlay)

    def _show_mode(self) -> None:
        if self.display.overlay.kind in (RESIDUAL, EDGE_MAP):
            self.mode.select(self.display.overlay.kind)
        else:
            self.mode.select(_SPLIT if self.display.split else _PLAIN)
