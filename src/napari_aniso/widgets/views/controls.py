"""Small magicgui controls and layout helpers."""

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from magicgui.types import Separator
from magicgui.widgets import ComboBox, Label, PushButton, Widget, show_file_dialog
from qtpy.QtCore import Qt
from qtpy.QtWidgets import (
    QBoxLayout,
    QComboBox,
    QHBoxLayout,
    QLayout,
    QSizePolicy,
    QVBoxLayout,
    QWidget,
)

Part = Widget | QWidget | QLayout | None  # None is a stretch
Item = tuple[str, Any]
SEPARATOR: Item = ("—", Separator)
LABEL_WIDTH = 66


class Choice(ComboBox):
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
            if value in self.choices:
                self.value = value

    def select(self, value: Any) -> None:
        self.offer(self._items, value)


class Note(Label):
    """Wrapped text that is never read as HTML: it may hold the name of a layer or a file."""

    def __init__(self, name: str = "", text: str = "") -> None:
        super().__init__(name=name, value=text)
        self.native.setTextFormat(Qt.TextFormat.PlainText)
        self.native.setWordWrap(True)
        self.native.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)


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
