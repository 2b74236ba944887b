"""Ways to see what the filter changed in the plane in view, and Liu's surface view."""

from collections.abc import Generator
from typing import Any, NamedTuple

import numpy as np
from magicgui.widgets import PushButton

from napari_aniso.widgets.controls.basic import Choice
from napari_aniso.widgets.controls.plot import BLUE, GREY, Curve
from napari_aniso.widgets.layers.view import Array, Frame
from napari_aniso.widgets.preview.display import Display
from napari_aniso.widgets.preview.gestures import HOLD_KEY
from napari_aniso.widgets.preview.maps import grey, residual
from napari_aniso.widgets.preview.overlay import AVERAGED, EDGE_MAP, RESIDUAL
from napari_aniso.widgets.tabs.page import PlotPage
from napari_aniso.widgets.work.lane import Work

_PLAIN, _SPLIT = "plain", "split"
_MAPS = RESIDUAL, EDGE_MAP, AVERAGED
_SECOND_SURFACE_AT = 1.2
_SURFACE_ROWS, _SURFACE_COLUMNS = 40, 96
_SLANT, _DEPTH, _HEIGHT = 0.25, 0.55, 0.6  # of the oblique view, as shares of its width


class Surfaces(NamedTuple):
    """Wire frames in which NaN lifts the pen, and the (row, column) heights that they show."""

    x: Array
    before: Array
    after: Array
    heights: tuple[Array, Array]


class CheckPage(PlotPage):
    title = "This plane"
    shows_every_step = True

    def __init__(self, display: Display) -> None:
        super().__init__(display)
        self.mode = Choice(
            "show",
            "Split: the original on the left of a divider that you can drag.\n"
            "Residual: what was removed. It should look like noise.\n"
            "Edge map: the gradient of the result. Outlines should be thin and unbroken.\n"
            "Planes averaged: how many frames or slices, from one (purple) to the most (yellow).",
            [
                ("Show denoised", _PLAIN),
                ("Show split view", _SPLIT),
                ("Show residual", RESIDUAL),
                ("Show edge map", EDGE_MAP),
                ("Show planes averaged", AVERAGED),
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
        overlay = mode if mode in _MAPS else None
        self.display.set_mode(split=mode == _SPLIT, overlay=overlay)

    def _show_mode(self) -> None:
        if self.display.overlay.kind in _MAPS:
            self.mode.select(self.display.overlay.kind)
        else:
            self.mode.select(_SPLIT if self.display.split else _PLAIN)


def residual_verdict(frame: Frame) -> Generator[None, None, str]:
    from napari_aniso import measure

    yield
    return measure.residual_structure(residual(frame)).describe()


def surfaces(frame: Frame, line: Array | None) -> Generator[None, None, Surfaces]:
    """Liu's view of intensity as height, for a patch round the middle of the line."""
    yield
    size = np.array(frame.view.size)
    patch = np.minimum(size, (_SURFACE_ROWS, _SURFACE_COLUMNS))
    middle = size / 2 if line is None else line.mean(axis=0) - frame.view.origin
    top, left = np.clip(middle - patch / 2, 0, size - patch).astype(int)
    before, after = (
        grey(frame, block)[top : top + patch[0], left : left + patch[1]]
        for block in (frame.before, frame.after)
    )
    known = before[np.isfinite(before)]
    low, span = (known.min(), np.ptp(known) or 1) if known.size else (0, 1)
    (x, noisy), (_, smooth) = (_wire_frame((plane - low) / span) for plane in (before, after))
    return Surfaces(x, noisy, smooth, (before, after))


def _wire_frame(heights: Array) -> tuple[Array, Array]:
    """Draw rows from the front, each only where it rises above all the rows before it."""
    rows, columns = heights.shape
    x = np.linspace(0, 1 + _SLANT, 3 * columns)
    horizon = np.full(x.size, -np.inf)
    lines = []
    for depth, values in zip(np.linspace(0, 1, rows), heights[::-1], strict=True):
        along = np.linspace(0, 1, columns) + _SLANT * depth
        y = np.interp(x, along, _HEIGHT * values + _DEPTH * depth, left=np.nan, right=np.nan)
        lines.append(np.append(np.where(y > horizon, y, np.nan), np.nan))
        horizon = np.fmax(horizon, y)
    return np.tile(np.append(x, x[-1]), rows), np.concatenate(lines)
