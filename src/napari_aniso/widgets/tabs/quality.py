"""Quality against iteration: measured against a reference, or estimated without one."""

import math
from collections.abc import Callable, Generator, Iterator
from contextlib import closing
from typing import Any

import numpy as np

from napari_aniso.engine import Job, Preview, Progress, Recipe, share
from napari_aniso.tuning import risk_curve
from napari_aniso.widgets.controls.basic import Choice
from napari_aniso.widgets.controls.layer_choice import ReferenceChoice
from napari_aniso.widgets.controls.plot import AMBER, BLUE, GREEN, GREY, PINK, Curve
from napari_aniso.widgets.layers.view import Array, Frame, View
from napari_aniso.widgets.preview.display import Display
from napari_aniso.widgets.tabs.page import NothingToShowError, PlotPage
from napari_aniso.widgets.work.lane import Work

_SIDE, _SMALLEST_SIDE = 256, 8
_SEPARATE_RUNS = 9
_INDICES = {
    "Q": ("overall", BLUE),
    "Q₁": ("pattern", AMBER),
    "Q₂": ("mean", GREEN),
    "Q₃": ("contrast", GREY),
}


class QualityPage(PlotPage):
    title = "Quality"

    def __init__(self, display: Display) -> None:
        super().__init__(display)
        self._columns: dict[str, Array] = {}
        self._subject: object = None
        self._horizon = 0
        self.reference = ReferenceChoice(display.viewer)
        self.reference.changed.connect(self.ask_again)
        self.measure = Choice(
            "measure",
            "How close the result is to the reference.\n"
            "The quality index Q is 1 for a perfect result. It is the product of the agreement in\n"
            "pattern (Q₁), in mean intensity (Q₂) and in contrast (Q₃).\n"
            "PSNR: the peak signal-to-noise ratio, in which 6 dB is half the error.",
            [("Quality index Q", "Q"), ("PSNR", "PSNR")],
        )
        self.measure.make_narrow()
        self.measure.changed.connect(self._draw)
        self.iteration_line = self.plot.add_marker(PINK, movable=True)
        self.iteration_line.sigPositionChangeFinished.connect(self._on_drop)
        self.session.following.layers_changed.connect(self._on_layers)
        self.arrange(self.reference, self.measure)
        self._on_layers()
        self.clear("")

    def request(self, frame: Frame) -> tuple[object, Work[Any]]:
        session, params = self.session, self.session.params
        if "iterations" not in params:
            raise NothingToShowError("This filter runs once, so it has no iterations to plot.")
        view, reference = self.visible_part(frame, _SIDE), self.reference.data
        if min(view.size) < _SMALLEST_SIDE:
            raise NothingToShowError("Too few pixels are in view. Zoom out.")
        # The curve runs on past the current setting, to show whether more would be better.
        subject = (
            frame.source.token,
            view,
            session.editor.varied({"iterations": 1}),
            self.reference.key,
        )
        if subject != self._subject or params["iterations"] > self._horizon:
            limit = next(p for p in session.filter.parameters() if p.name == "iterations").limits[1]
            self._subject = subject
            self._horizon = int(min(limit, 10 * math.ceil(params["iterations"] / 5 + 0.5)))
        recipe = session.editor.varied({"iterations": self._horizon})
        if reference is None:
            return (subject, self._horizon), risk(frame, view, recipe)
        return (subject, self._horizon), quality(frame, view, recipe, reference)

    def present(self, result: dict[str, Array]) -> None:
        self._columns = result
        self._draw()

    def clear(self, reason: str) -> None:
        super().clear(reason)
        self._columns = {}
        self.iteration_line.hide()

    def mark(self) -> None:
        if self._columns and not self.iteration_line.moving:
            self.iteration_line.setValue(self.session.params.get("iterations", 0))
            self.iteration_line.show()

    def _draw(self) -> None:
        if not (columns := self._columns):
            return
        if "Q" not in columns:
            name = label = "estimated MSE"
            curves, score = [Curve(name, columns[name], BLUE)], -columns[name]
        elif self.measure.value == "PSNR":
            name, label = "PSNR", "PSNR (dB)"
            curves, score = [Curve(name, columns[name], BLUE)], columns[name]
        else:
            name, label, score = "Q", "quality index Q", columns["Q"]
            curves = [Curve(text, columns[key], ink) for key, (text, ink) in _INDICES.items()]
        self.plot.show_curves("iteration", label, columns["iteration"], curves)
        self.plot.table = dict(columns)
        best = int(np.argmax(np.nan_to_num(score, nan=-np.inf)))
        at = columns["iteration"][best]
        where = f"still improving at {at}" if best == len(score) - 1 else f"best at iteration {at}"
        subject = {"Q": "Quality", "PSNR": "PSNR"}.get(name, "The estimated squared error")
        self.note.value = f"{subject} is {where}: {columns[name][best]:.3g}."

    def _on_drop(self, _line: object = None) -> None:
        self.session.editor.set_parameter("iterations", max(1, round(self.iteration_line.value())))
        self.mark()

    def _on_layers(self) -> None:
        before = self.reference.key
        self.reference.offer_for(self.session.layer)
        self.measure.enabled = self.reference.layer is not None
        if self.reference.key != before:
            self.ask_again()

    def ask_again(self, *_: object) -> None:
        self.measure.enabled = self.reference.layer is not None
        super().ask_again()


def quality(
    frame: Frame, view: View, recipe: Recipe, reference: Any
) -> Generator[float | None, None, dict[str, Array]]:
    """Q, its factors and PSNR after each iteration, as columns."""
    from napari_aniso import measure

    clean = view.planes(np.asarray(reference[view.region]))[:3]
    total = recipe.params["iterations"]
    scores: dict[int, tuple[float, ...]] = {}

    def score(block: Array) -> tuple[float, ...]:
        planes = view.planes(block)[:3]
        return *measure.quality_index(planes, clean), measure.psnr(planes, clean)

    if recipe.channels[0].filter.is_one_step:
        scores[0] = score(np.asarray(frame.source.cached[view.region]))
        for count, work in _separate_runs(
            recipe, lambda one: Job(frame.source.cached, one).run(view.region)
        ):
            scores[count] = score((yield from work))
    else:
        # Its own Preview, so that the live one can still continue from its last state.
        run = Preview(frame.source.cached).run(recipe, view.region, every_iteration=True)
        with closing(run):
            for snapshot in run:
                if snapshot is not None:
                    if not scores:
                        scores[0] = score(snapshot.before)
                    scores[snapshot.iteration] = score(snapshot.after)
                yield None if snapshot is None else snapshot.iteration / total
    columns = zip(("Q", "Q₁", "Q₂", "Q₃", "PSNR"), np.transpose(list(scores.values())), strict=True)
    return {"iteration": np.array(list(scores))} | dict(columns)


def risk(frame: Frame, view: View, recipe: Recipe) -> Generator[float, None, dict[str, Array]]:
    """The blind estimate of the mean squared error after each iteration."""

    def curve(one: Recipe) -> Progress[Array]:
        return risk_curve(frame.source.cached, one, view.region)

    if recipe.channels[0].filter.is_one_step:
        errors = {}
        for count, work in _separate_runs(recipe, curve):
            errors[0], *_, errors[count] = yield from work
    else:
        errors = dict(enumerate((yield from curve(recipe))))
    return {"iteration": np.array(list(errors)), "estimated MSE": np.array(list(errors.values()))}


def _separate_runs(
    recipe: Recipe, run: Callable[[Recipe], Progress[Array]]
) -> Iterator[tuple[int, Progress[Array]]]:
    """For a filter that cannot be looked at between its iterations: some counts, and the work."""
    counts = np.unique(np.rint(np.geomspace(1, recipe.params["iterations"], _SEPARATE_RUNS)))
    for index, count in enumerate(map(int, counts)):
        work = run(recipe.with_params(iterations=count))
        yield count, share(work, index / len(counts), (index + 1) / len(counts))
