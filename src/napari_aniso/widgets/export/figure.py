"""Draws one picture of an export: before and after, with labels, a scale bar and a time stamp."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from qtpy.QtCore import QPointF, QRect, QRectF, Qt
from qtpy.QtGui import QColor, QFont, QFontMetricsF, QImage, QPainter, QPainterPath, QPen

from napari_aniso.widgets.export.scene import Scene
from napari_aniso.widgets.layers.view import Array

SIDE_BY_SIDE, SPLIT = "side by side", "split"
_LEAST_SIDE = 512  # a smaller picture is enlarged, by a whole factor so that its pixels stay even
_GAP = 6


@dataclass(frozen=True)
class Style:
    layout: str = SIDE_BY_SIDE
    scale_bar: bool = True
    time_stamp: bool = True


class Figure:
    """It paints on a QImage, which Qt allows in any thread."""

    def __init__(self, scene: Scene, style: Style, widest: int) -> None:
        self._scene, self._style = scene, style
        source, view = scene.source, scene.view
        down = next(axis for axis in view.shown if axis != view.across)
        rows, columns = (view.region[a].stop - view.region[a].start for a in (down, view.across))
        is_comparable = source.units[down] == source.units[view.across]
        aspect = source.spacing[down] / source.spacing[view.across] if is_comparable else 1
        longest = max(columns, rows * aspect)
        panels = 1 + (style.layout == SIDE_BY_SIDE)
        self._zoom = min(math.ceil(_LEAST_SIDE / longest), widest / max(panels * columns, longest))
        self._width = max(2, round(columns * self._zoom))
        self._height = max(2, round(rows * aspect * self._zoom))
        # Video codecs need even sides.
        self.size = tuple(
            side + side % 2 for side in (panels * self._width + (panels - 1) * _GAP, self._height)
        )
        self._font = QFont()
        self._font.setPixelSize(max(12, round(max(self._width, self._height) / 26)))
        self._margin = self._font.pixelSize() / 2

    def draw(self, before: Array, after: Array, index: int | None) -> Array:
        """RGB bytes, from two such pictures and their place along the played axis."""
        width, height = self.size
        canvas = QImage(width, height, QImage.Format.Format_RGBX8888)
        canvas.fill(QColor("white"))
        painter = QPainter(canvas)
        try:
            self._pictures(painter, before, after)
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            top, bottom = self._margin + self._font.pixelSize(), height - 1.5 * self._margin
            self._write(painter, "Raw", self._margin, top, 0)
            self._write(painter, "Denoised", width - self._margin, top, 1)
            if self._style.time_stamp and index is not None:
                self._write(painter, stamp(self._scene, index), self._margin, bottom, 0)
            if self._style.scale_bar:
                self._scale_bar(painter, width - 2 * self._margin, bottom)
        finally:
            painter.end()
        bits: Any = canvas.constBits()  # a pointer in PyQt, and a buffer in PySide
        data = bits.asstring(4 * width * height) if hasattr(bits, "asstring") else bytes(bits)
        return np.frombuffer(data, np.uint8).reshape(height, width, 4)[..., :3].copy()

    def _pictures(self, painter: QPainter, before: Array, after: Array) -> None:
        width, height = self.size[0], self.size[1]
        if self._style.layout == SIDE_BY_SIDE:
            _paint(painter, before, QRect(0, 0, self._width, height))
            _paint(painter, after, QRect(width - self._width, 0, self._width, height))
            return
        column = round(self._scene.divide_at * before.shape[1])
        _paint(
            painter, np.hstack([before[:, :column], after[:, column:]]), QRect(0, 0, width, height)
        )
        painter.fillRect(round(column * self._zoom) - 1, 0, 2, height, QColor("white"))

    def _scale_bar(self, painter: QPainter, right: float, bottom: float) -> None:
        source, axis = self._scene.source, self._scene.view.across
        step = source.spacing[axis] / self._zoom
        length = round_length(step * self._width / 4)
        thickness = max(3, self._font.pixelSize() / 4)
        bar = QRectF(right - length / step, bottom - thickness, length / step, thickness)
        painter.fillRect(bar.adjusted(-1, -1, 1, 1), QColor("black"))
        painter.fillRect(bar, QColor("white"))
        unit = source.unit(axis).replace("scaled units", "")
        self._write(painter, f"{length:g} {unit}".strip(), right, bar.top() - self._margin, 1)

    def _write(self, painter: QPainter, text: str, x: float, y: float, anchor: float) -> None:
        """White with a dark rim, which reads on any picture. `anchor` is 1 to end at `x`."""
        path = QPainterPath()
        start = x - anchor * QFontMetricsF(self._font).horizontalAdvance(text)
        path.addText(QPointF(start, y), self._font, text)
        rim = QPen(QColor(0, 0, 0, 200), self._font.pixelSize() / 7)
        rim.setJoinStyle(Qt.PenJoinStyle.RoundJoin)
        painter.strokePath(path, rim)
        painter.fillPath(path, QColor("white"))


def round_length(most: float) -> float:
    """The longest 1, 2 or 5 times a power of ten that is no more than `most`."""
    power = 10.0 ** math.floor(math.log10(most))
    return max(factor * power for factor in (1, 2, 5) if factor == 1 or factor * power <= most)


def stamp(scene: Scene, index: int) -> str:
    """Such as "1.25 s". Every picture has as many decimals, so that the text does not jump."""
    source, axis = scene.source, scene.played_axis
    assert axis is not None
    letter, step, unit = source.axes[axis], source.spacing[axis], source.units[axis]
    if not unit:
        return f"{ {'T': 'frame', 'Z': 'slice'}.get(letter, 'plane') } {index}"
    most = max(0, 1 - math.floor(math.log10(step)))
    decimals = next((n for n in range(most) if math.isclose(round(step, n), step)), most)
    return f"{'z = ' * (letter == 'Z')}{index * step:.{decimals}f} {unit}"


def _paint(painter: QPainter, pixels: Array, target: QRect) -> None:
    rows, columns, _ = pixels.shape
    data = pixels.tobytes()
    # Shrinking picks pixels too: averaging them would hide the noise of the raw half.
    painter.drawImage(target, QImage(data, columns, rows, 3 * columns, QImage.Format.Format_RGB888))
