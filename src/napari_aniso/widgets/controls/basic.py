"""Small magicgui controls and layout helpers."""

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from magicgui.types import Separator
from magicgui.widgets import CheckBox, ComboBox, Label, PushButton, Widget, show_file_dialog
from qtpy.QtCore import QEvent, QObject, QPoint, QSize, Qt
from qtpy.QtWidgets import (
    QBoxLayout,
    QComboBox,
    QFrame,
    QHBoxLayout,
    QLayout,
    QScrollArea,
    QSizePolicy,
    QVBoxLayout,
    QWidget,
)

Part = Widget | QWidget | QLayout | None  # None is a stretch
Item = tuple[str, Any]
SEPARATOR: Item = ("—", Separator)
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

    def select(self, value: Any) -> None:
        self.offer(self._items, value)


class Note(Label):
    """Wrapped text that is never read as HTML: it may hold the name of a layer or a file."""

    def __init__(self, name: str = "", text: str = "") -> None:
        super().__init__(name=name, value=text)
        self.native.setTextFormat(Qt.TextFormat.PlainText)
        self.native.setWordWrap(True)
        self.native.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)


class Fitted(QScrollArea):
    """As tall as its contents where there is room, and scrolling where there is not."""

    def __init__(self, contents: QWidget) -> None:
        super().__init__()
        self._contents = contents
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setWidgetResizable(True)
        self.setWidget(contents)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Preferred)
        self._target: QWidget | None = None

    def sizeHint(self) -> QSize:
        contents = self._contents
        height = contents.heightForWidth(self.width())
        return QSize(self.minimumWidth(), height if height > 0 else contents.sizeHint().height())

    def bring_to_top(self, child: QWidget) -> None:
        """Scroll to it, once the layout has made room."""
        self._target = child

    def eventFilter(self, watched: QObject | None, event: QEvent | None) -> bool:
        handled = bool(super().eventFilter(watched, event))
        kind = None if event is None else event.type()
        if kind in (QEvent.Type.LayoutRequest, QEvent.Type.Resize):
            self.updateGeometry()
        if kind == QEvent.Type.Resize and self._target is not None:
            top = self._target.mapTo(self._contents, QPoint(0, 0)).y()
            self.verticalScrollBar().setValue(top)  # type: ignore[union-attr]
            self._target = None
        return handled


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
    parent: QWidget, caption: str, mode: str, start: str = "", kinds: str = ""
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
