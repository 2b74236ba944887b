"""A pyqtgraph plot in napari's colours, which can be exported."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import zip_longest
from pathlib import Path
from typing import Any

import numpy as np
import pyqtgraph as pg
from napari.utils.theme import get_theme
from qtpy.QtCore import QRectF, Qt
from qtpy.QtGui import QColor, QImage, QPainter
from qtpy.QtSvg import QSvgGenerator
from qtpy.QtWidgets import QSizePolicy

from napari_aniso.tables import write_csv
from napari_aniso.widgets.controls.mosaic import coloured
from napari_aniso.widgets.layers.view import Array

EXPORT_KINDS = "Table (*.csv);;Picture (*.png);;Drawing (*.svg)"
# Readable on both of napari's themes.
GREY, BLUE, AMBER, GREEN, PINK = "#8b949e", "#2196f3", "#e69500", "#1fa87a", "#d8659f"
_RGBA = {"red": "#ef5350", "green": "#2fb457", "blue": "#4285f4", "alpha": GREY}


@dataclass(frozen=True)
class Curve:
    name: str
    y: Array
    colour: str
    bold: bool = True
    filled: bool = False


def before_and_after(before: Array, after: Array) -> list[Curve]:
    """Two curves for each colour. Both arrays are (colour, position)."""
    if len(before) == 1:
        return [Curve("before", before[0], GREY, bold=False), Curve("after", after[0], BLUE)]
    colours = list(_RGBA.items())[: len(before)]
    return [
        Curve(f"{name} {stage}", values[index], colour, bold=stage == "after")
        for stage, values in (("before", before), ("after", after))
        for index, (name, colour) in enumerate(colours)
    ]


class Plot(pg.PlotWidget):  # type: ignore[misc]
    """Shows curves or one picture. `table` holds the numbers behind it, by column."""

    def __init__(self) -> None:
        super().__init__(enableMenu=False)
        self.table: dict[str, Any] = {}
        self._curves: dict[str, pg.PlotCurveItem] = {}
        self._styles: list[tuple[str, str]] = []
        self._ink = GREY
        self._has_legend = True
        self.picture = pg.ImageItem(axisOrder="row-major")
        self.picture.hide()  # even an empty one would pull the range to the origin
        self.addItem(self.picture)
        self._legend = pg.LegendItem(horSpacing=4, verSpacing=-4)
        self._legend.layout.setContentsMargins(0, 0, 0, 0)
        self.plotItem.layout.removeItem(self.plotItem.titleLabel)
        self.plotItem.layout.addItem(self._legend, 0, 1, Qt.AlignmentFlag.AlignRight)
        self.plotItem.layout.setRowFixedHeight(0, 0)
        self.plotItem.layout.setContentsMargins(1, 4, 8, 4)
        self.setMouseEnabled(False, False)
        self.hideButtons()
        for side in ("left", "bottom"):
            self.getAxis(side).enableAutoSIPrefix(False)
            self.getAxis(side).setStyle(maxTickLevel=1, maxTextLevel=1)
        self.setMinimumSize(200, 90)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)

    def set_theme(self, name: str) -> None:
        theme = get_theme(name)
        self._ink = theme.text.as_hex()
        self.setBackground(theme.background.as_hex())
        for side in ("left", "bottom"):
            self.getAxis(side).setPen(theme.secondary.as_hex())
            self.getAxis(side).setTextPen(self._ink)
        self._fill_legend()

    def label(self, x: str, y: str) -> None:
        for side, text in (("bottom", x), ("left", y)):
            if self.getAxis(side).labelText != text:
                self.getAxis(side).setLabel(text, color=self._ink)

    def show_curves(
        self, x_label: str, y_label: str, x: Array, curves: Sequence[Curve], legend: bool = True
    ) -> None:
        self._has_legend = legend
        if (styles := [(curve.name, curve.colour) for curve in curves]) != self._styles:
            self._replace_curves(curves)
            self._styles = styles
        for curve in curves:
            item = self._curves[curve.name]
            # Qt takes very long to stroke a wide, long and jagged path in one piece.
            item.setSegmentedLineMode("on" if len(x) > 200 and curve.bold else "off")
            item.setData(x, np.asarray(curve.y, float), connect="finite")
        self.label(x_label, y_label)
        self.plotItem.show()
        self.table = {x_label: x} | {curve.name: curve.y for curve in curves}

    def show_picture(self, pixels: Array, limits: Sequence[float], colours: Array | None) -> None:
        """Show (row, column) or (row, column, colour) pixels, with the first row on top."""
        self.invertY(True)
        self.picture.show()
        self.plotItem.show()
        self.picture.setImage(coloured(pixels, limits, colours), levels=None, autoLevels=False)

    def empty(self) -> None:
        self._replace_curves([])
        self.plotItem.hide()
        self.table, self._styles = {}, []

    def add_marker(self, colour: str, *, movable: bool, text: str = "") -> pg.InfiniteLine:
        """A vertical line that does not count towards the plot's range."""
        line = pg.InfiniteLine(
            movable=movable,
            pen=pg.mkPen(colour, width=2 if movable else 1),
            hoverPen=pg.mkPen(colour, width=4),
            label=text or None,
            labelOpts={"color": colour, "position": 0.92, "anchors": [(0, 0.5), (0, 0.5)]},
        )
        line.setZValue(10)
        if movable:
            line.setCursor(Qt.CursorShape.SplitHCursor)
        self.addItem(line, ignoreBounds=True)
        return line

    def add_curve(self, colour: str, *, dashed: bool = False) -> pg.PlotCurveItem:
        """A curve over the others, which is in neither the legend nor the table."""
        style = Qt.PenStyle.DashLine if dashed else Qt.PenStyle.SolidLine
        item = pg.PlotCurveItem(pen=pg.mkPen(colour, width=1.5, style=style), antialias=True)
        item.setZValue(5)
        self.addItem(item)
        return item

    def export(self, path: Path) -> None:
        """Write a CSV, PNG or SVG file, as the suffix says."""
        suffix = path.suffix.lower()
        if not self.table:
            raise ValueError("The plot is empty, so there is nothing to export.")
        if suffix == ".csv":
            rows = zip_longest(*self.table.values(), fillvalue="")
            write_csv(path, [list(self.table), *rows])
        elif suffix == ".png":
            image = QImage(self.size() * 3, QImage.Format.Format_ARGB32)
            self._paint_on(image, 3)
            if not image.save(str(path), "PNG"):
                raise OSError(f"Cannot write {path}. Choose a folder that you may write to.")
        elif suffix == ".svg":
            path.touch()  # Qt would fail silently
            drawing = QSvgGenerator()
            drawing.setFileName(str(path))
            drawing.setSize(self.size())
            drawing.setViewBox(self.rect())
            drawing.setResolution(self.logicalDpiX())
            self._paint_on(drawing, 1)
        else:
            raise ValueError(f"Cannot export to {path.name}: end the name in .csv, .png or .svg.")

    def _paint_on(self, device: Any, zoom: int) -> None:
        target = QRectF(0, 0, zoom * self.width(), zoom * self.height())
        painter = QPainter(device)
        try:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.fillRect(target, self.backgroundBrush())
            self.scene().render(painter, target, self.mapToScene(self.rect()).boundingRect())
        finally:
            painter.end()

    def _replace_curves(self, curves: Sequence[Curve]) -> None:
        for item in self._curves.values():
            self.removeItem(item)
        self._curves = {}
        for curve in curves:
            colour = QColor(curve.colour)
            if not curve.bold and len(curves) > 2 and (self._has_legend or curve.colour == GREY):
                colour.setAlpha(110)
            item = pg.PlotCurveItem(pen=pg.mkPen(colour, width=1 + curve.bold), antialias=True)
            if curve.filled:
                item.setFillLevel(0)
                item.setBrush(colour)
            self.addItem(item)
            self._curves[curve.name] = item
        self._fill_legend()

    def _fill_legend(self) -> None:
        self._legend.clear()
        named = self._curves if self._has_legend and 1 < len(self._curves) <= 4 else {}
        self._legend.setColumnCount(max(1, len(named)))
        self._legend.setLabelTextColor(self._ink)
        for name, item in named.items():
            self._legend.addItem(item, name)
        self.plotItem.layout.setRowFixedHeight(0, 20 if named else 0)
