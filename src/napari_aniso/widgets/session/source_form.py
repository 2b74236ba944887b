"""The top of the panel: layer, axes, filter and Auto, and the noise in words."""

from magicgui.widgets import CheckBox
from qtpy.QtWidgets import QGridLayout, QLabel, QWidget

from napari_aniso.engine.axes import INDEPENDENT
from napari_aniso.filters import FILTERS
from napari_aniso.widgets.apply.jobs import Jobs
from napari_aniso.widgets.controls.basic import (
    LABEL_WIDTH,
    SEPARATOR,
    Choice,
    Item,
    Naming,
    Note,
    button,
    row,
    set_quietly,
)
from napari_aniso.widgets.controls.layer_choice import LayerChoice
from napari_aniso.widgets.opening import choose_file
from napari_aniso.widgets.preview.helper import user_images
from napari_aniso.widgets.session.reading import is_calibrated, noted

WARNING = "#d98a00"  # readable on both of napari's themes
_MEANINGS = "T: time, Z: depth, C: channel, Y and X: the image plane, –: independent planes"
_COUPLINGS = {
    "YX": "Plane by plane",
    "ZYX": "Volume by volume (Z, Y, X)",
    "TYX": "Through time (T, Y, X)",
    "TZYX": "Volumes through time (T, Z, Y, X)",
}


def filter_items() -> list[Item]:
    """The filters, and below a line the baselines that the papers compare them with."""
    main = [(kind.label, name) for name, kind in FILTERS.items() if not kind.baseline]
    others = [(f"Baseline: {kind.label}", name) for name, kind in FILTERS.items() if kind.baseline]
    return [*main, SEPARATOR, *others]


class SourceForm(QWidget):
    def __init__(self, jobs: Jobs, name: Naming) -> None:
        super().__init__()
        self.jobs, self.session = jobs, jobs.session
        session = self.session
        self.layer = LayerChoice(
            "layer", "The image to denoise. It follows the selected layer.", session.viewer
        )
        self.open = button(
            "open",
            "Open…",
            "Open a file with its axes, calibration and channels, without loading it whole.\n"
            "For an OME-Zarr or a folder, see File > IO Utilities.",
            lambda: choose_file(session.viewer),
        )
        self.open.native.setMinimumWidth(58)
        self.axes: list[Choice] = []
        self.method = Choice("method", items=filter_items())
        self.auto = button(
            "auto",
            "Auto",
            "Choose the filter and its settings from the image's own noise",
            jobs.auto,
        )
        self.auto.native.setMinimumWidth(58)
        self.along = Choice(
            "along",
            "Which neighbours are averaged: those in the plane, or also the next slices or frames",
        )
        self.channel = Choice(
            "channel", "Each channel has its own K. Move them all in step, or set one alone."
        )
        self.together = CheckBox(
            name="together",
            text="All channels",
            tooltip="Select the layers of all channels, to preview and apply them together",
        )
        self.noise = Note("noise")
        self.origin = Note("origin")
        self.doubts = Note("doubts")
        self.doubts.native.setStyleSheet(f"color: {WARNING}")
        for control in (self.layer, self.method, self.along, self.auto):
            name(control)
        self._axes_row = row()
        self._labels = {
            text: QLabel(text) for text in ("Layer", "Axes", "Filter", "Smooth", "Channel")
        }

        grid = QGridLayout(self)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setSpacing(3)
        grid.setColumnMinimumWidth(0, LABEL_WIDTH)
        grid.setColumnStretch(1, 1)
        rows = (
            row(self.layer, self.open),
            row(self._axes_row, self.together),
            row(self.method, self.auto),
            row(self.along),
            row(self.channel),
        )
        for index, (label, controls) in enumerate(zip(self._labels.values(), rows, strict=True)):
            grid.addWidget(label, index, 0)
            grid.addLayout(controls, index, 1)
        for index, note in enumerate((self.origin, self.noise, self.doubts), len(rows)):
            grid.addWidget(note.native, index, 0, 1, 2)

        self.layer.changed.connect(self._on_layer)
        self.together.changed.connect(self._on_together)
        self.method.changed.connect(session.set_method)
        self.along.changed.connect(session.set_along)
        self.channel.changed.connect(
            lambda index: session.set_only_channel(None if index < 0 else index)
        )
        session.following.layers_changed.connect(self._show_layers)
        session.source_changed.connect(self._show_axes)
        session.adopting.finished.connect(self._show_origin)
        session.settings_changed.connect(self._show_settings)
        jobs.task.changed.connect(self._enable_auto)
        self._show_axes()
        self._show_settings()

    def _on_layer(self) -> None:
        if self.layer.layer is not None:
            self.session.following.choose(self.layer.layer)

    def _on_together(self, together: bool) -> None:
        following = self.session.following
        following.select(following.channels if together else [following.layer])

    def _show_layers(self) -> None:
        following = self.session.following
        self.layer.offer_layers(user_images(self.session.viewer), following.layer)
        channels = following.channels
        self.together.native.setVisible(len(channels) > 1)
        set_quietly(self.together, set(channels) <= set(following.targets))

    def _show_origin(self) -> None:
        layer, source, text = self.session.layer, self.session.source, ""
        if source is not None:
            text = self.session.adopting.refusals.get(layer, "")
            self.origin.tooltip = ""
            if file := noted(layer).get("taken_from"):
                steps = "" if is_calibrated(layer) else source.describe_steps()
                # One line, or it would push the sliders off a small screen.
                text = f"From the file: axes, {steps}." if steps else "The axes are from the file."
                self.origin.tooltip = f"This layer still matches {file}, which gives these."
                if not steps and len(source.axes) - source.rgb == 2:
                    text = ""  # nothing that was not known
        self.origin.value = text
        self.origin.native.setVisible(bool(text))

    def _show_axes(self) -> None:
        self._show_layers()
        self._show_origin()
        source = self.session.source
        count = 0 if source is None else len(source.axes) - source.rgb
        while len(self.axes) < count:
            self._add_axis(len(self.axes))
        for axis, choice in enumerate(self.axes):
            choice.native.setVisible(axis < count)
            if source is not None and axis < count:
                letters = "TZYX" if source.rgb else "TZCYX"
                items = [*((letter, letter) for letter in letters), ("–", INDEPENDENT)]
                choice.offer(items, source.axes[axis])
                choice.tooltip = f"The axis of length {source.shape[axis]}.\n{_MEANINGS}"

    def _add_axis(self, axis: int) -> None:
        choice = Choice(f"axis_{axis}")
        choice.make_narrow()
        choice.changed.connect(lambda letter: self.session.set_axis(axis, letter))
        self.axes.append(choice)
        self._axes_row.addWidget(choice.native)

    def _show_settings(self) -> None:
        session = self.session
        source, recipe = session.source, session.recipe
        self.method.select(session.method)
        self.method.provisional = self.along.provisional = recipe is None
        self.method.tooltip = FILTERS[session.method].summary
        self._enable_auto()
        couplings, channels, noise, doubts = [], 1, "", ""
        if source is not None and recipe is not None:
            couplings = source.couplings(session.filter.most_axes(session.params))
            couplings += [recipe.along] * (recipe.along not in couplings)
            self.along.offer([(_COUPLINGS.get(c, c), c) for c in couplings], recipe.along)
            channels = source.length("C")
            names = ["Red", "Green", "Blue", "Alpha"] if source.rgb else range(channels)
            alone = [
                (f"{name} only" if source.rgb else f"Channel {name} only", i)
                for i, name in enumerate(names[:channels])
            ]
            only = session.only_channel
            self.channel.offer([("All, in step", -1), *alone], -1 if only is None else only)
            if (survey := session.settings.survey) is not None:
                noise = (
                    survey.channels[session.channel].after(session.params).estimate.model.describe()
                )
            if recipe.verdict is not None:
                noise, doubts = recipe.verdict.text, " ".join(recipe.verdict.doubts)
        elif source is not None and not session.problem:
            early = source.couplings(FILTERS[session.method].max_axes)
            self.along.offer([(_COUPLINGS.get(c, c), c) for c in early], session.early.get("along"))
            noise = "Measuring the noise…"
        self.noise.value = noise
        self.doubts.value = f"Warning: {doubts}" if doubts else ""
        self.doubts.native.setVisible(bool(doubts))
        for label, control, needed in (
            ("Smooth", self.along, len(couplings) > 1),
            ("Channel", self.channel, channels > 1),
        ):
            self._labels[label].setVisible(needed)
            control.native.setVisible(needed)

    def _enable_auto(self) -> None:
        self.auto.enabled = self.session.source is not None and not (
            self.session.problem or self.jobs.task.busy
        )
