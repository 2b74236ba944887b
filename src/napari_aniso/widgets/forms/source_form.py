"""The top of the panel: layer, axes, filter and Auto, and the noise in words."""

from magicgui.widgets import CheckBox
from napari.layers import Image
from qtpy.QtWidgets import QGridLayout, QLabel, QWidget

from napari_aniso.engine import Recipe
from napari_aniso.engine.axes import INDEPENDENT
from napari_aniso.filters import FILTERS
from napari_aniso.widgets.apply.jobs import Jobs
from napari_aniso.widgets.controls.basic import (
    LABEL_WIDTH,
    SEPARATOR,
    WARNING,
    Choice,
    Item,
    Naming,
    Note,
    Switch,
    button,
    row,
    set_quietly,
)
from napari_aniso.widgets.controls.brief import Brief
from napari_aniso.widgets.controls.layer_choice import LayerChoice
from napari_aniso.widgets.forms import captions
from napari_aniso.widgets.layers.origin import RECIPE_KEY
from napari_aniso.widgets.layers.reading import is_calibrated, noted
from napari_aniso.widgets.layers.roles import user_images
from napari_aniso.widgets.opening import choose_file
from napari_aniso.widgets.session import reopening
from napari_aniso.widgets.session.snippets import layout, summary

_SPACING = 3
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


def _made_by(layer: Image) -> str:
    try:
        recipe = Recipe.from_dict(layer.metadata[RECIPE_KEY])
    except (ValueError, KeyError):
        return "This is denoised already."
    return f"This is denoised already, with {summary(recipe)}."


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
        self.method.make_narrow()
        self.method.explain({name: captions.purpose(name) for name in FILTERS})
        self.auto = button(
            "auto",
            "Auto",
            "Choose the filter and its settings from the image's own noise",
            jobs.auto,
        )
        self.auto.native.setMinimumWidth(44)
        self.faithful = Switch(
            name="faithful",
            text="Faithful",
            tooltip="Tick it if you will track or measure on the result. It gives up some\n"
            "smoothness to keep positions and amplitudes true.",
        )
        self.reopen = button(
            "reopen",
            "Reopen",
            "Open the file again in place of this layer, with a coloured layer for each channel\n"
            "and its true scale, which the 3-D view and the scale bar need",
            lambda: reopening.reopen(session, jobs.task),
        )
        self.reopen.native.setFixedWidth(58)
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
        self.noise = Brief("noise")
        self.origin = Note("origin")
        self.doubts = Brief("doubts")
        self.doubts.native.setStyleSheet(f"color: {WARNING}")
        for control in (self.layer, self.method, self.along, self.auto, self.faithful):
            name(control)
        self._room = 10_000
        self._axes_row = row()
        self._labels = {
            text: QLabel(text) for text in ("Layer", "Axes", "Filter", "Smooth", "Channel")
        }

        grid = QGridLayout(self)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setSpacing(_SPACING)
        grid.setColumnMinimumWidth(0, LABEL_WIDTH)
        grid.setColumnStretch(1, 1)
        rows = (
            row(self.layer, self.open),
            row(self._axes_row, self.together),
            row(self.method, self.auto, self.faithful),
            row(self.along),
            row(self.channel),
        )
        for index, (label, controls) in enumerate(zip(self._labels.values(), rows, strict=True)):
            grid.addWidget(label, index, 0)
            grid.addLayout(controls, index, 1)
        notes = row(self.origin, self.reopen), row(self.noise), row(self.doubts)
        for index, note in enumerate(notes, len(rows)):
            grid.addLayout(note, index, 0, 1, 2)

        self.layer.changed.connect(self._on_layer)
        self.together.changed.connect(self._on_together)
        self.method.changed.connect(session.editor.set_method)
        self.faithful.changed.connect(session.editor.set_faithful)
        self.along.changed.connect(session.editor.set_along)
        self.channel.changed.connect(
            lambda index: session.channels.set_only(None if index < 0 else index)
        )
        session.following.layers_changed.connect(self._show_layers)
        session.current.source_changed.connect(self._show_axes)
        session.adopting.finished.connect(self._show_origin)
        session.editor.changed.connect(self._show_settings)
        jobs.task.changed.connect(self._enable_auto)
        session.store.changed.connect(self._on_state)
        self._show_axes()
        self._show_settings()

    def keep_within(self, height: int) -> None:
        """Cut the notes short if they would take more. A warning has the first claim."""
        self._room = height
        rows = [self.layer, self.layer, self.method, self.along, self.channel]
        each = self.auto.native.sizeHint().height() + _SPACING
        used = each * sum(not one.native.isHidden() for one in rows)
        if not self.origin.native.isHidden():
            used += max(each, self.origin.native.heightForWidth(self.width() - 62))
        lines = max(2, int((height - used - 16) / self.noise.line_height))
        for_doubts = min(self.doubts.lines(), lines - 1)
        self.doubts.limit(for_doubts)
        self.noise.limit(lines - for_doubts)

    def _on_layer(self) -> None:
        if self.layer.layer is not None:
            self.session.following.choose(self.layer.layer)

    def _on_together(self, together: bool) -> None:
        following = self.session.following
        following.select(following.channels if together else [following.layer])

    def _on_state(self, changed: frozenset[str]) -> None:
        if "is_denoised" in changed:
            self._show_settings()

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
                text = f"The file has {steps}." if steps else "The axes are from the file."
                self.origin.tooltip = f"This layer still matches {file}, which gives these."
                if not steps and len(source.axes) - source.rgb == 2:
                    text = ""  # nothing that was not known
        gains = source is not None and reopening.would_gain(layer)
        if gains and source is not None and source.length("C") > 1 and not source.rgb:
            steps = source.describe_steps()
            text = f"The file has {source.length('C')} channels{', ' * bool(steps)}{steps}."
        self.reopen.native.setVisible(gains)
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
        choice.changed.connect(lambda letter: self.session.current.set_axis(axis, letter))
        self.axes.append(choice)
        self._axes_row.addWidget(choice.native)

    def _show_settings(self) -> None:
        session = self.session
        source, recipe = session.source, session.recipe
        self.method.select(session.editor.method)
        self.along.provisional = recipe is None
        self.method.provisional = recipe is None or session.editor.habits.is_remembered
        self.method.tooltip = FILTERS[session.editor.method].summary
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
            only = session.channels.only
            self.channel.offer([("All, in step", -1), *alone], -1 if only is None else only)
            if (survey := session.settings.survey) is not None:
                seen = survey.channels[session.channels.shown].after(session.params)
                noise = seen.estimate.model.describe()
                doubts = " ".join(seen.doubts([n for n, on in session.params.items() if on]))
            if parts := layout(recipe):
                noise = f"It is filtered as {' and '.join(parts)}. {noise}"
            if recipe.verdict is not None:
                noise, doubts = recipe.verdict.text, " ".join(recipe.verdict.doubts)
        elif source is not None and not session.store.state.problem:
            early = source.couplings(FILTERS[session.editor.method].max_axes)
            self.along.offer(
                [(_COUPLINGS.get(c, c), c) for c in early], session.editor.early.get("along")
            )
            noise = "Measuring the noise…"
        wish = session.editor.faithful
        set_quietly(self.faithful, wish)
        self.faithful.provisional = recipe is None
        if (
            wish
            and recipe is not None
            and recipe.verdict is None
            and "faithful" not in session.params
        ):
            doubts = "This filter cannot be faithful. Press Auto for one that can."
        if source is not None and session.store.state.is_denoised:
            noise, doubts = _made_by(session.layer), ""
        elif noise and session.editor.habits.is_remembered:
            noise += " The filter is the one that you last used; Reset undoes that."
        self.noise.value = noise
        self.doubts.value = f"Warning: {doubts}" if doubts else ""
        self.doubts.native.setVisible(bool(doubts))
        for label, control, needed in (
            ("Smooth", self.along, len(couplings) > 1),
            ("Channel", self.channel, channels > 1),
        ):
            self._labels[label].setVisible(needed)
            control.native.setVisible(needed)
        self.keep_within(self._room)

    def _enable_auto(self) -> None:
        self.auto.enabled = self.session.source is not None and not (
            self.session.store.state.problem or self.jobs.task.busy
        )
