"""One control for each parameter that the chosen filter declares."""

from functools import partial
from typing import Any

from magicgui.widgets import CheckBox, TupleEdit, Widget
from qtpy.QtWidgets import QGridLayout, QLabel, QWidget

from napari_aniso.filters import FILTERS, Parameter
from napari_aniso.tuning import K_RULES
from napari_aniso.widgets.control.jobs import Jobs
from napari_aniso.widgets.views.controls import (
    LABEL_WIDTH,
    SEPARATOR,
    Choice,
    boxed,
    button,
    column,
    row,
    set_quietly,
)
from napari_aniso.widgets.views.number import Number, Scale

_K_SPAN = 30  # the slider runs from the estimate over this to the estimate times this
_SEARCH = "search"


class ParameterForm(QWidget):
    """`controls` holds them by name. They are shared between filters, so switching is quick."""

    def __init__(self, jobs: Jobs) -> None:
        super().__init__()
        self.jobs, self.session = jobs, jobs.session
        self.controls: dict[str, Any] = {}
        self._labels: dict[str, QLabel] = {}
        self._method = ""
        self._scaled_for: object = None
        self._scales: dict[str, Scale] = {}
        self._main, self._advanced = _grid(), _grid()
        self._folded = boxed(self._advanced)
        self._folded.hide()
        self.more = CheckBox(name="more", text="More settings", tooltip="Show the rarely used ones")
        self.more.changed.connect(lambda shown: self._folded.setVisible(shown))
        rules = [(rule.label, name) for name, rule in K_RULES.items()]
        self.k_rule = Choice(
            "k_rule",
            "\n".join(f"{rule.label}: {rule.help}" for rule in K_RULES.values()),
            [("Set K by…", ""), *rules, SEPARATOR, ("Searching, for this filter", _SEARCH)],
        )
        self.k_rule.native.view().setMinimumWidth(230)
        self.k_rule.changed.connect(self._on_rule)
        self.reset = button(
            "reset", "Reset", "Go back to this filter's defaults", self.session.reset
        )
        self.reset.native.setFixedWidth(62)
        self.setLayout(column(self._main, row(self.more, self.k_rule, self.reset), self._folded))
        self.session.settings_changed.connect(self._show)
        self._show()

    def _show(self) -> None:
        session = self.session
        if session.method != self._method:
            self._arrange(session.method)
        params = session.params
        self.setEnabled(bool(params))
        self.k_rule.enabled = "k" in params
        for parameter in FILTERS[session.method].parameters():
            value, control = (
                params.get(parameter.name, parameter.default),
                self.controls[parameter.name],
            )
            if isinstance(control, Number):
                control.display(value or 0, self._scale(parameter, value))
            elif isinstance(control, Choice):
                control.offer([(choice, choice) for choice in parameter.choices], value)
            elif value is not None and value != control.value:
                set_quietly(control, value)

    def _scale(self, parameter: Parameter, value: float | None) -> Scale:
        if parameter.unit != "intensity":
            low, high = parameter.slider or parameter.limits
            return Scale(low, high, step=(parameter.kind == "int") * (1 + parameter.odd))
        session = self.session
        if session.source is None or value is None:
            return Scale()
        if (subject := (session.source.token, session.method, session.channel)) != self._scaled_for:
            self._scaled_for = subject
            estimate = session.settings.estimated(session.source, session.method)
            self._scales = {
                name: _around(start)
                for name, start in estimate.for_channel(session.channel).params.items()
                if isinstance(start, float) and start > 0
            }
        scale = self._scales.get(parameter.name)
        if scale is None or (value > 0 and not scale.low <= value <= scale.high):
            scale = self._scales[parameter.name] = _around(value or 1)
        return scale

    def _arrange(self, method: str) -> None:
        self._method = method
        parameters = FILTERS[method].parameters()
        for name, control in self.controls.items():
            for widget in (control.native, self._labels[name]):
                self._main.removeWidget(widget)
                self._advanced.removeWidget(widget)
                widget.hide()
        for index, parameter in enumerate(parameters):
            if parameter.name not in self.controls:
                self._make(parameter)
            control, label = self.controls[parameter.name], self._labels[parameter.name]
            label.setText(parameter.label)
            grid = self._advanced if parameter.advanced else self._main
            if parameter.kind == "bool":
                control.text = parameter.label
                grid.addWidget(control.native, index, 0, 1, 2)
            else:
                grid.addWidget(label, index, 0)
                grid.addWidget(control.native, index, 1)
                label.show()
            control.native.show()
            for widget in (label, control.native):
                widget.setToolTip(f"<p>{parameter.help}</p>")  # as rich text, it is wrapped

    def _make(self, parameter: Parameter) -> None:
        name = parameter.name
        control: Widget
        if parameter.kind == "bool":
            control = CheckBox(name=name)
        elif parameter.kind == "choice":
            control = Choice(name)
        elif parameter.kind == "ranks":
            control = TupleEdit(
                (1, 1), name=name, options={"min": 1, "max": int(parameter.limits[1])}
            )
            control.margins = (0, 0, 0, 0)
        else:
            control = Number(name)
        control.changed.connect(partial(self.session.set_parameter, name))
        self.controls[name], self._labels[name] = control, QLabel()

    def _on_rule(self, rule: str) -> None:
        self.k_rule.select("")
        if rule == _SEARCH:
            self.jobs.auto(self.session.method)
        elif rule:
            self.session.use_k_rule(rule)


def _around(value: float) -> Scale:
    return Scale(value / _K_SPAN, value * _K_SPAN, log=True)


def _grid() -> QGridLayout:
    grid = QGridLayout()
    grid.setContentsMargins(0, 0, 0, 0)
    grid.setHorizontalSpacing(4)
    grid.setVerticalSpacing(2)
    grid.setColumnMinimumWidth(0, LABEL_WIDTH)
    grid.setColumnStretch(1, 1)
    return grid
