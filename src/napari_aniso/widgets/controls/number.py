"""A slider beside a box that takes typed values."""

import math
from dataclasses import dataclass

from magicgui.widgets import LineEdit, Slider
from magicgui.widgets.bases import ValuedContainerWidget
from napari.utils.notifications import show_error
from qtpy.QtCore import Qt

_TICKS = 400


@dataclass(frozen=True)
class Scale:
    """Which value each position of a slider stands for."""

    low: float = 0
    high: float = 1
    step: int = 0  # between whole numbers; 0 for a continuous value
    log: bool = False

    @property
    def ticks(self) -> int:
        return round((self.high - self.low) / self.step) if self.step else _TICKS

    def value(self, tick: int) -> float:
        if self.step:
            return round(self.low) + tick * self.step
        share = tick / _TICKS
        if self.log:
            exact = self.low * (self.high / self.low) ** share
        else:
            exact = self.low + share * (self.high - self.low)
        return min(max(float(f"{exact:.3g}"), self.low), self.high)

    def tick(self, value: float) -> int:
        """The nearest position. A typed value may lie beyond either end."""
        value = min(max(value, self.low), self.high)
        if self.log:
            return round(_TICKS * math.log(value / self.low) / math.log(self.high / self.low))
        return round(self.ticks * (value - self.low) / (self.high - self.low))


class Number(ValuedContainerWidget[float]):
    """Holds its value exactly, whatever the slider and the box round it to."""

    def __init__(self, name: str) -> None:
        self._value: float = 0
        self._scale = Scale()
        self.provisional = False  # as for `Provisional`
        self.slider = Slider(name=f"{name}_slider", min=0, max=_TICKS, readout=False)
        self.box = LineEdit(name=f"{name}_box")
        super().__init__(
            widgets=[self.slider, self.box], layout="horizontal", labels=False, name=name
        )
        self.margins = (0, 0, 0, 0)
        self.box.native.setFixedWidth(58)
        self.box.native.setAlignment(Qt.AlignmentFlag.AlignRight)
        self.slider.changed.connect(self._on_slide)
        self.box.native.editingFinished.connect(self._on_typed)

    def get_value(self) -> float:
        return self._value

    def set_value(self, value: float) -> None:
        changed = value != self._value or self.provisional
        self.display(value, self._scale)
        if changed:
            self.changed.emit(value)

    def blank(self) -> None:
        """Show that there is no value."""
        self.display(0, Scale())
        self.box.value = "–"

    def display(self, value: float, scale: Scale) -> None:
        """Show a value without sending `changed`."""
        self._value = value
        with self.slider.changed.blocked():
            if scale != self._scale:
                self._scale = scale
                self.slider.max = scale.ticks
            if scale.value(self.slider.value) != value:
                self.slider.value = scale.tick(value)
        if not (self.box.native.hasFocus() and self.box.native.isModified()):
            self.box.value = f"{value:.4g}" if not 1e4 <= value < 1e6 else f"{value:.0f}"

    def _on_slide(self, tick: int) -> None:
        self.box.native.setModified(False)
        self.set_value(self._scale.value(tick))

    def _on_typed(self) -> None:
        if not self.box.native.isModified():
            return  # merely leaving the box must not round the value
        self.box.native.setModified(False)
        try:
            value = float(self.box.value.replace(",", "."))
        except ValueError:
            show_error(f"{self.box.value!r} is not a number. Type one such as 12, 0.5 or 1e-3.")
            value = self._value
        if self._scale.step and float(value).is_integer():
            value = int(value)
        if math.isfinite(value):
            self.set_value(value)
        else:
            show_error(f"{self.box.value!r} is not a finite number.")
            self.set_value(self._value)
