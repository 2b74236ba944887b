"""A contact sheet of the region in view over K × iterations."""

from collections.abc import Generator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pyqtgraph as pg
from qtpy.QtWidgets import QGraphicsRectItem

from napari_aniso.engine import Job, Recipe, share
from napari_aniso.filters import Parameter
from napari_aniso.widgets.controls.basic import button
from napari_aniso.widgets.controls.mosaic import as_on_screen, mosaic
from napari_aniso.widgets.controls.plot import AMBER
from napari_aniso.widgets.layers.look import colour_table
from napari_aniso.widgets.layers.view import Array, Frame, View
from napari_aniso.widgets.preview.display import Display
from napari_aniso.widgets.tabs.page import NothingToShowError, PlotPage
from napari_aniso.widgets.work.lane import Work

_SIDES = 96, 256  # in the dock and enlarged: shrunk much further, a tile would hide the noise
_ACROSS, _DOWN = (1 / 4, 1 / 2, 1, 2, 4), (1 / 3, 1, 3)


class _Sweep(NamedTuple):
    parameter: Parameter
    values: list[float]


class SheetPage(PlotPage):
    title = "Contact sheet"

    def __init__(self, display: Display) -> None:
        super().__init__(display)
        self._subject: object = None
        self._planned: list[_Sweep] = []
        self._shown: list[_Sweep] = []
        self._pitch = np.ones(2)
        self._frame = QGraphicsRectItem()
        self._frame.setPen(pg.mkPen(AMBER, width=3))
        self.plot.addItem(self._frame, ignoreBounds=True)
        self.plot.setAspectLocked(True)
        self.plot.scene().sigMouseClicked.connect(self._on_click)
        self.centre = button(
            "centre_sheet", "Centre", "Make a new sheet round the current settings", self._centre
        )
        self.arrange(self.centre, None)

    def request(self, frame: Frame) -> tuple[object, Work[Any]]:
        session, params = self.session, self.session.params
        numbers = [p for p in session.filter.parameters() if p.kind in ("float", "int")]
        swept = sorted(numbers, key=lambda p: (p.name != "k", p.name != "iterations", p.advanced))[
            :2
        ]
        if not swept:
            raise NothingToShowError("This filter has no number to vary.")
        # Clicking a tile must leave the sheet as it is.
        fixed = {name: params[name] for name in params.keys() - {p.name for p in swept}}
        subject = (
            frame.source.token,
            session.channels.shown,
            frame.recipe.method,
            frame.recipe.along,
            fixed,
        )
        if subject != self._subject:
            self._subject = subject
            self._planned = [
                _Sweep(p, sorted({_nearest(p, factor * params[p.name]) for factor in factors}))
                for p, factors in zip(swept, (_ACROSS, _DOWN), strict=False)
            ]
        view, sweeps = self.visible_part(frame, _SIDES[self.width() > 600]), self._planned
        rows = [{s.parameter.name: value} for s in sweeps[1:] for value in s.values] or [{}]
        across = sweeps[0]
        recipes = [
            [session.editor.varied({across.parameter.name: value} | row) for value in across.values]
            for row in rows
        ]

        def work() -> Generator[float, None, tuple[list[_Sweep], list[list[Array]]]]:
            tiles = yield from contact_sheet(frame, view, recipes)
            return sweeps, [[as_on_screen(tile, view) for tile in row] for row in tiles]

        return (subject, view, sweeps), work()

    def present(self, result: tuple[list[_Sweep], list[list[Array]]]) -> None:
        self._shown, tiles = result
        pixels, self._pitch = mosaic(tiles)
        layer = self.session.layer
        self.plot.show_picture(pixels, layer.contrast_limits, colour_table(layer))
        self.plot.getAxis("left").setTicks([[]])
        for side, sweep, pitch in zip(
            ("bottom", "left"), self._shown, self._pitch[::-1], strict=False
        ):
            ticks = [
                ((at + 0.5) * pitch, f"{float(f'{value:.2g}'):g}")
                for at, value in enumerate(sweep.values)
            ]
            self.plot.getAxis(side).setTicks([ticks])
        labels = [sweep.parameter.label for sweep in self._shown]
        self.plot.label(labels[0], "".join(labels[1:]))
        self.plot.autoRange(padding=0.01)
        self.plot.table = {sweep.parameter.name: sweep.values for sweep in self._shown}
        self.note.value = "The middle of the view. Click a tile to adopt it."

    def clear(self, reason: str) -> None:
        super().clear(reason)
        self._shown = []
        self._frame.hide()

    def mark(self) -> None:
        params, place = self.session.params, [0, 0]
        for axis, (parameter, values) in enumerate(self._shown):
            if params.get(parameter.name) not in values:
                self._frame.hide()
                return
            place[axis] = values.index(params[parameter.name])
        height, width = self._pitch
        self._frame.setRect(place[0] * width, place[1] * height, width, height)
        self._frame.setVisible(bool(self._shown))

    def _on_click(self, event: Any) -> None:
        point = self.plot.getViewBox().mapSceneToView(event.scenePos())
        place = np.floor(np.array([point.x(), point.y()]) / self._pitch[::-1]).astype(int)
        chosen = {
            sweep.parameter.name: sweep.values[at]
            for sweep, at in zip(self._shown, place, strict=False)
            if 0 <= at < len(sweep.values)
        }
        if (
            chosen
            and len(chosen) == len(self._shown)
            and chosen.keys() <= self.session.params.keys()
        ):
            self.session.editor.set_parameters(chosen)

    def resizeEvent(self, event: Any) -> None:
        super().resizeEvent(event)
        self.ask_again()

    def _centre(self) -> None:
        self._subject = None
        self.ask_again()


def _nearest(parameter: Parameter, value: float) -> float:
    low, high = parameter.limits
    if parameter.kind == "int":
        value = round(value) | parameter.odd
    return min(max(value, low), high)


def contact_sheet(
    frame: Frame, view: View, recipes: Sequence[Sequence[Recipe]]
) -> Generator[float, None, list[list[Array]]]:
    """One (colour, row, column) tile for each recipe."""
    source, count = frame.source, sum(map(len, recipes))
    tiles: list[list[Array]] = []
    for row in recipes:
        tiles.append([])
        for recipe in row:
            job = Job(source.cached, recipe, dtype=source.result_dtype)
            done = sum(map(len, tiles)) / count
            block = yield from share(job.run(view.region), done, done + 1 / count)
            tiles[-1].append(view.planes(block))
    return tiles
