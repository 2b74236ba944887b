"""One control for each parameter that the chosen filter declares."""

from functools import partial
from typing import Any

from magicgui.widgets import CheckBox, TupleEdit, Widget
from psygnal import Signal
from qtpy.QtWidgets import QGridLayout, QLabel, QWidget

from napari_aniso.filters import FILTERS, Filter, Parameter
from napari_aniso.tuning import K_RULES
from napari_aniso.widgets.apply.jobs import Jobs
from napari_aniso.widgets.controls.basic import (
    SEPARATOR,
    Choice,
    Naming,
    Switch,
    boxed,
    button,
    column,
    row,
    set_quietly,
)
from napari_aniso.widgets.controls.layer_choice import LayerChoice, key_of
from napari_aniso.widgets.controls.number import Number, Scale
from napari_aniso.widgets.forms import captions
from napari_aniso.widgets.layers.geometry import array_shape
from napari_aniso.widgets.layers.reading import pixels_of
from napari_aniso.widgets.layers.roles import RESULTS, user_images
from napari_aniso.widgets.layers.source import fits_dark

_LABEL_WIDTH = 112
_RULES = {
    "canny": "The steepest 10% are edges",
    "mean_gradient": "The mean gradient",
    "mad": "The typical gradient (robust SD)",
    "gradient_sd": "A sixth of the gradients' SD",
}
_K_SPAN = 30  # the slider runs from the estimate over this to the estimate times this
_SEARCH = "search"


class ParameterForm(QWidget):
    """`controls` holds them by name. They are shared between filters, so switching is quick."""

    unfolded = Signal(object)  # what should now be in view

    def __init__(self, jobs: Jobs, name: Naming) -> None:
        super().__init__()
        self._name = name
        self.jobs, self.session = jobs, jobs.session
        self.controls: dict[str, Any] = {}
        self._labels: dict[str, QLabel] = {}
        self._arranged: object = None
        self._unused: list[str] = []
        self._scaled_for: object = None
        self._scales: dict[str, Scale] = {}
        self._main, self._advanced = _grid(), _grid()
        self.dark = LayerChoice(
            "dark",
            "A layer with one or more frames taken in the dark, at the same size and exposure.\n"
            "The camera's fixed pattern is measured there, and subtracted.",
            self.session.viewer,
            "No dark frame",
        )
        name(self.dark)
        self.dark.changed.connect(self._on_dark)
        self._folded = boxed(column(self._advanced, self.dark))
        self._folded.hide()
        self.more = CheckBox(name="more", text="More settings", tooltip="Show the rarely used ones")
        self.more.changed.connect(self._on_more)
        rules = [(_RULES.get(key, rule.label), key) for key, rule in K_RULES.items()]
        self.k_rule = Choice(
            "k_rule",
            "\n".join(rule.help for rule in K_RULES.values()),
            [("Set K by…", ""), *rules, SEPARATOR, ("Searching, for this filter", _SEARCH)],
        )
        self.k_rule.native.view().setMinimumWidth(230)
        self.k_rule.changed.connect(self._on_rule)
        self.reset = button(
            "reset",
            "Reset",
            "Go back to this filter's defaults. Press again for the filter that suits the layer.",
            self.session.editor.reset,
        )
        self.reset.native.setFixedWidth(58)
        self.setLayout(column(self._main, row(self.more, self.k_rule, self.reset), self._folded))
        self.session.preferences.bind("more", self.more)
        declared = {p.name: p for kind in FILTERS.values() for p in kind.parameters()}
        for always in captions.ALWAYS_SHOWN:
            self._make(declared[always])
        self.session.editor.changed.connect(self._show)
        self.session.current.source_changed.connect(self._show_darks)
        self.session.following.layers_changed.connect(self._show_darks)
        self._show()

    def _show(self) -> None:
        session = self.session
        source, recipe = session.source, session.recipe
        in_depth = source is not None and source.length("Z") > 1
        if recipe is not None and source is not None:
            in_depth = in_depth and ("Z" in recipe.along or source.length("T") == 1)
            in_depth = in_depth and "T" not in recipe.along
        if (session.editor.method, in_depth) != self._arranged:
            self._arranged = session.editor.method, in_depth
            self._arrange(*self._arranged)
        params = session.params or session.editor.early
        self.setEnabled(session.recipe is not None)
        self.k_rule.enabled = "k" in params
        for control in self.controls.values():
            control.provisional = session.recipe is None
        for name in self._unused:
            self.controls[name].blank()
        for parameter in _parameters(session.editor.method):
            value = params.get(parameter.name, parameter.default)
            control = self.controls[parameter.name]
            if isinstance(control, Number):
                control.display(value or 0, self._scale(parameter, value))
            elif isinstance(control, Choice):
                items = [(captions.choice(parameter, one), one) for one in parameter.choices]
                control.offer(items, value)
            elif value is not None and value != control.value:
                set_quietly(control, value)

    def _show_darks(self) -> None:
        session, source = self.session, self.session.source
        layers = [
            layer
            for layer in user_images(session.viewer)
            if source is not None
            and layer is not session.layer
            and layer not in RESULTS
            and fits_dark(source, array_shape(layer))
        ]
        key = "" if source is None else session.settings.dark_key
        chosen = next((layer for layer in layers if key_of(layer) == key), None)
        self.dark.offer_layers(layers, chosen)
        if key and chosen is None:  # it was deleted
            session.current.set_dark(None, "")

    def _on_dark(self) -> None:
        layer = self.dark.layer
        self.session.current.set_dark(None if layer is None else pixels_of(layer), self.dark.key)
        self.session.editor.edited.emit()

    def _scale(self, parameter: Parameter, value: float | None) -> Scale:
        if parameter.unit != "intensity":
            low, high = parameter.slider or parameter.limits
            return Scale(low, high, step=(parameter.kind == "int") * (1 + parameter.odd))
        session = self.session
        if session.source is None or session.recipe is None or value is None:
            return Scale()
        if (
            subject := (session.source.token, session.editor.method, session.channels.shown)
        ) != self._scaled_for:
            self._scaled_for = subject
            estimate = session.settings.start_of(session.source, session.editor.method)
            self._scales = {
                name: _around(start)
                for name, start in estimate.for_channel(session.channels.shown).params.items()
                if isinstance(start, float) and start > 0
            }
        scale = self._scales.get(parameter.name)
        if scale is None or (value > 0 and not scale.low <= value <= scale.high):
            scale = self._scales[parameter.name] = _around(value or 1)
        return scale

    def _arrange(self, method: str, in_depth: bool) -> None:
        kind = FILTERS[method]
        parameters = {parameter.name: parameter for parameter in _parameters(method)}
        first = list(captions.ALWAYS_SHOWN)
        if (stand_in := captions.window_stand_in(kind)) is not None:
            first[first.index("window")] = stand_in.name
        self._unused = [name for name in first if name not in parameters]
        for name, control in self.controls.items():
            for widget in (control.native, self._labels[name]):
                self._main.removeWidget(widget)
                self._advanced.removeWidget(widget)
                widget.hide()
        for index, name in enumerate(dict.fromkeys((*first, *parameters))):
            if (parameter := parameters.get(name)) is None:
                text, help = captions.unused(kind, name)
            else:
                text, help = captions.label(parameter, in_depth), parameter.help
                if parameter.name not in Filter.__dataclass_fields__:  # those speak of the camera
                    help = captions.for_planes(help, in_depth)
                if parameter is stand_in:
                    text = f"Window: {text[0].lower()}{text[1:]}"
                if name not in self.controls:
                    self._make(parameter)
            control, label = self.controls[name], self._labels[name]
            label.setText(text)
            is_main = name in first or not parameters[name].advanced
            grid = self._main if is_main else self._advanced
            if isinstance(control, CheckBox):
                control.text = text
                grid.addWidget(control.native, index, 0, 1, 2)
            else:
                grid.addWidget(label, index, 0)
                grid.addWidget(control.native, index, 1)
                label.show()
            control.native.show()
            for widget in (label, control.native):
                widget.setEnabled(parameter is not None)
                widget.setToolTip(f"<p>{help}</p>")  # as rich text, it is wrapped

    def _make(self, parameter: Parameter) -> None:
        name = parameter.name
        control: Widget
        if parameter.kind == "bool":
            control = Switch(name=name)
        elif parameter.kind == "choice":
            control = Choice(name)
        elif parameter.kind == "ranks":
            control = TupleEdit(
                (1, 1), name=name, options={"min": 1, "max": int(parameter.limits[1])}
            )
            control.margins = (0, 0, 0, 0)
        else:
            control = Number(name)
        control.changed.connect(partial(self.session.editor.set_parameter, name))
        self._name(control)
        self.controls[name], self._labels[name] = control, QLabel()

    def _on_more(self, shown: bool) -> None:
        self._folded.setVisible(shown)
        if shown:
            self.unfolded.emit(self.more.native)

    def _on_rule(self, rule: str) -> None:
        self.k_rule.select("")
        if rule == _SEARCH:
            self.jobs.auto(self.session.editor.method)
        elif rule:
            self.session.editor.use_k_rule(rule)


def _parameters(method: str) -> list[Parameter]:
    """All but Faithful, whose place is beside Auto."""
    return [one for one in FILTERS[method].parameters() if one.name != "faithful"]


def _around(value: float) -> Scale:
    return Scale(value / _K_SPAN, value * _K_SPAN, log=True)


def _grid() -> QGridLayout:
    grid = QGridLayout()
    grid.setContentsMargins(0, 0, 0, 0)
    grid.setHorizontalSpacing(4)
    grid.setVerticalSpacing(1)
    grid.setColumnMinimumWidth(0, _LABEL_WIDTH)
    grid.setColumnStretch(1, 1)
    return grid
