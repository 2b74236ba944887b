"""Small magicgui controls and layout helpers."""

from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from magicgui.types import Separator
from magicgui.widgets import CheckBox, ComboBox, Label, PushButton, Widget, show_file_dialog
from psygnal import Signal
from qtpy.QtCore import QEvent, QObject, QPoint, Qt
from qtpy.QtWidgets import (
    QBoxLayout,
    QComboBox,
    QFrame,
    QHBoxLayout,
    QLayout,
    QScrollArea,
    QSizePolicy,
    QStyledItemDelegate,
    QVBoxLayout,
    QWidget,
)

from napari_aniso.widgets.work.subscriptions import Later

Part = Widget | QWidget | QLayout | None  # None is a stretch
Item = tuple[str, Any]
SEPARATOR: Item = ("—", Separator)
WARNING = "#d98a00"  # readable on both of napari's themes
LABEL_WIDTH = 52
Naming = Callable[[Widget], None]  # makes a control a named child of the panel, before it is placed


class Provisional:
    """A control that shows a placeholder until the noise is measured.

    A script that assigns that very value means it, so `changed` is sent all the same.
    """

    provisional = False
    changed: Any

    def set_value(self, value: Any) -> None:
        is_same = value == self.get_value()  # type: ignore[attr-defined]
        super().set_value(value)  # type: ignore[misc]
        if is_same and self.provisional:
            self.changed.emit(value)


class Switch(Provisional, CheckBox):
    pass


class _Longer(QStyledItemDelegate):
    def __init__(self, texts: Mapping[str, str], parent: QWidget) -> None:
        super().__init__(parent)
        self._texts = texts

    def displayText(self, value: Any, _locale: Any) -> str:
        return self._texts.get(value, "")


class Choice(Provisional, ComboBox):
    """A drop-down list that is filled and set without sending `changed`."""

    def __init__(self, name: str, tooltip: str = "", items: Iterable[Item] = ()) -> None:
        self._items = list(items)
        # A function, because magicgui goes back to its first choices on a change of parent.
        super().__init__(name=name, tooltip=tooltip, choices=lambda _: self._items)
        # A long layer name must not widen the dock.
        self.native.setSizeAdjustPolicy(
            QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon
        )
        self.native.setMinimumContentsLength(1)
        self.native.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)
        self.native.setMaxVisibleItems(24)

    def offer(self, items: Iterable[Item], value: Any) -> None:
        with self.changed.blocked():
            if (items := list(items)) != self._items:
                self._items = items
                self.native.clear()  # magicgui would keep the old order
                self.reset_choices()
            if any(value == held for _, held in self._items):
                self.set_value(value)

    def explain(self, remarks: Mapping[Any, str]) -> None:
        """In the open list, follow each item with the remark for its value."""
        longer = {text: f"{text} – {remarks[one]}" for text, one in self._items if one in remarks}
        self.native.setItemDelegate(_Longer(longer, self.native))
        widest = max(map(self.native.fontMetrics().horizontalAdvance, longer.values()))
        self.native.view().setMinimumWidth(widest + 40)

    def make_narrow(self) -> None:
        self.native.setStyleSheet(
            "QComboBox {padding: 3px 0 3px 6px} QComboBox::drop-down {width: 16px}"
        )

    def select(self, value: Any) -> None:
        self.offer(self._items, value)


class Note(Label):
    """Wrapped text that is never read as HTML: it may hold the name of a layer or a file."""

    def __init__(self, name: str = "", text: str = "") -> None:
        super().__init__(name=name, value=text)
        self.native.setTextFormat(Qt.TextFormat.PlainText)
        self.native.setWordWrap(True)
        self.native.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)


class Shared(QWidget):
    """Two widgets in a column. The upper one scrolls if it would leave the lower too little."""

    room_changed = Signal(int)  # the height that the upper one can have without scrolling

    def __init__(self, upper: QWidget, lower: QWidget, reserved: int) -> None:
        super().__init__()
        self._upper, self._reserved = upper, reserved
        self._target: QWidget | None = None
        self._scroll_soon = Later(self._scroll, 50)
        self.scroller = QScrollArea()
        self.scroller.setStyleSheet("QScrollArea {border: 0; padding: 0}")
        self.scroller.setFrameShape(QFrame.Shape.NoFrame)
        self.scroller.setWidgetResizable(True)
        self.scroller.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.scroller.setWidget(upper)
        upper.installEventFilter(self)
        # Even a dock that has to share its side with another must not make the window taller.
        self.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Ignored)
        self.setMinimumHeight(reserved // 2)
        layout = column(self.scroller, lower)
        layout.setStretch(1, 1)
        self.setLayout(layout)

    def reserve(self, height: int) -> None:
        self._reserved = height
        self._share()

    def bring_to_top(self, child: QWidget) -> None:
        """Scroll to it, once the layout has made room."""
        self._target = child
        self._scroll_soon.ask()

    def eventFilter(self, watched: QObject | None, event: QEvent | None) -> bool:
        if event is not None and event.type() == QEvent.Type.LayoutRequest:
            self._share()
        return False

    def resizeEvent(self, event: Any) -> None:
        self._share()

    def _scroll(self) -> None:
        with suppress(RuntimeError):  # the dock has been closed
            if self._target is not None:
                top = self._target.mapTo(self._upper, QPoint(0, 0)).y()
                self.scroller.verticalScrollBar().setValue(top)  # type: ignore[union-attr]

    def _share(self) -> None:
        room = max(self.height() - self._reserved, self.height() // 2)
        self.room_changed.emit(room)
        wanted = self._upper.heightForWidth(self.width())
        wanted = wanted if wanted > 0 else self._upper.sizeHint().height()
        self.scroller.setFixedHeight(min(wanted + 2 * self.scroller.frameWidth(), room))


def button(name: str, text: str, tooltip: str, action: Callable[[], object]) -> PushButton:
    made = PushButton(name=name, text=text, tooltip=tooltip)
    made.changed.connect(lambda _: action())
    return made


def set_quietly(control: Any, value: Any) -> None:
    with control.changed.blocked():
        control.value = value


def row(*parts: Part) -> QBoxLayout:
    return _filled(QHBoxLayout(), parts)


def column(*parts: Part) -> QBoxLayout:
    return _filled(QVBoxLayout(), parts)


def boxed(layout: QLayout) -> QWidget:
    widget = QWidget()
    widget.setLayout(layout)
    return widget


def ask_path(
    parent: QWidget | None, caption: str, mode: str, start: str = "", kinds: str = ""
) -> Path | None:
    """A file to read (mode "r") or write ("w"), or a folder ("d"). None if the user cancels."""
    chosen = show_file_dialog(mode, caption, start or None, kinds or None, parent)
    return Path(chosen) if chosen else None


def _filled(layout: QBoxLayout, parts: Iterable[Part]) -> QBoxLayout:
    layout.setContentsMargins(0, 0, 0, 0)
    layout.setSpacing(4)
    for part in parts:
        if part is None:
            layout.addStretch(1)
        elif isinstance(part, QLayout):
            layout.addLayout(part)
        else:
            layout.addWidget(part.native if isinstance(part, Widget) else part)
    return layout
