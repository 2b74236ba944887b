"""Captioned pictures that pan and zoom together."""

import html
import math
from collections.abc import Sequence

import pyqtgraph as pg
from napari.utils.theme import get_theme
from qtpy.QtWidgets import QSizePolicy

from napari_aniso.widgets.layers.view import Array


class Gallery(pg.GraphicsLayoutWidget):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__()
        self.boxes: list[pg.ViewBox] = []
        self._captions: list[pg.LabelItem] = []
        self._ink = "gray"
        self.ci.setContentsMargins(0, 0, 0, 0)
        self.ci.setSpacing(2)
        self.setMinimumSize(200, 160)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)

    def set_theme(self, name: str) -> None:
        theme = get_theme(name)
        self._ink = theme.text.as_hex()
        self.setBackground(theme.background.as_hex())
        for caption in self._captions:
            caption.setText(caption.text, color=self._ink)

    def show_pictures(self, pictures: Sequence[tuple[str, Array]]) -> None:
        """Each is a caption and RGBA bytes."""
        self.clear()
        self.boxes, self._captions = [], []
        columns = self._best_columns(len(pictures))
        for index, (text, pixels) in enumerate(pictures):
            row, column = divmod(index, columns)
            caption = self.addLabel(html.escape(text), 2 * row, column, color=self._ink, size="8pt")
            # A long caption must not make its picture larger than the others.
            caption.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
            caption.setMinimumWidth(1)
            box = self.addViewBox(
                2 * row + 1, column, lockAspect=True, invertY=True, enableMenu=False
            )
            box.addItem(pg.ImageItem(pixels, axisOrder="row-major", autoLevels=False))
            box.autoRange(padding=0)
            box.sigRangeChangedManually.connect(lambda _, box=box: self._follow(box))
            self.boxes.append(box)
            self._captions.append(caption)

    def _best_columns(self, count: int) -> int:
        def side(columns: int) -> float:
            return float(
                min(self.width() / columns, self.height() / math.ceil(count / columns) - 18)
            )

        return max(range(1, count + 1), key=side)

    def _follow(self, leader: pg.ViewBox) -> None:
        for box in self.boxes:
            if box is not leader:
                box.setRange(leader.viewRect(), padding=0)
