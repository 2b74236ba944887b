"""A note that is cut to the lines that there is room for, and unfolds on a click."""

import bisect
import html
import weakref
from typing import Any

from qtpy.QtCore import QEvent, QObject, Qt

from napari_aniso.widgets.controls.basic import Note

_MORE = "… (more)"


class Brief(Note):
    """`value` is always the whole text."""

    def __init__(self, name: str) -> None:
        self._text, self._most_lines, self._is_unfolded = "", 100, False
        super().__init__(name)
        self.native.setAlignment(Qt.AlignmentFlag.AlignTop)
        self._watcher = _Watcher(self)
        self.native.installEventFilter(self._watcher)

    def get_value(self) -> str:
        return self._text

    def set_value(self, value: Any) -> None:
        if value != self._text:
            self._text, self._is_unfolded = str(value), False
            self._show()

    def lines(self, text: str | None = None) -> int:
        """How many the text takes, by default the whole of it."""
        if not (text := self._text if text is None else text):
            return 0
        return round(self._height(text) / self.line_height)

    @property
    def line_height(self) -> float:
        """As Qt lays text out, which rounds differently from the font's own spacing."""
        return self._height("x\n" * 9 + "x") / 10

    def _height(self, text: str) -> int:
        metrics, width = self.native.fontMetrics(), max(100, self.native.width() - 4)
        return int(metrics.boundingRect(0, 0, width, 9999, Qt.TextFlag.TextWordWrap, text).height())

    def limit(self, lines: int) -> None:
        if lines != self._most_lines:
            self._most_lines = lines
            self._show()

    def _show(self) -> None:
        text, is_long = self._text, self.lines() > self._most_lines
        if is_long and not self._is_unfolded:
            words = text.split(" ")
            starts = [" ".join(words[:count]) + _MORE for count in range(1, len(words))] or [text]
            text = starts[max(0, bisect.bisect(starts, self._most_lines, key=self.lines) - 1)]
        self.native.setText(text)
        self.native.setFixedHeight(self._height(text) + 4)
        self.native.setToolTip(f"<p>{html.escape(self._text)}</p>" * is_long)
        self.native.setCursor(
            Qt.CursorShape.PointingHandCursor if is_long else Qt.CursorShape.ArrowCursor
        )


class _Watcher(QObject):
    def __init__(self, note: Brief) -> None:
        super().__init__(note.native)
        self._note = weakref.ref(note)

    def eventFilter(self, watched: QObject | None, event: QEvent | None) -> bool:
        kind = None if event is None else event.type()
        if (
            kind in (QEvent.Type.MouseButtonPress, QEvent.Type.Resize)
            and (note := self._note()) is not None
        ):
            note._is_unfolded ^= kind == QEvent.Type.MouseButtonPress
            note._show()
        return False
