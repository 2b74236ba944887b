"""A movie before and after: a kymograph and the speeds."""

from typing import Any

import numpy as np
from qtpy.QtCore import QRectF

from napari_aniso.widgets.controls.plot import before_and_after
from napari_aniso.widgets.layers.look import colour_table
from napari_aniso.widgets.layers.view import Array, Frame, View
from napari_aniso.widgets.preview.display import Display
from napari_aniso.widgets.tabs import movie
from napari_aniso.widgets.tabs.line_figures import pixel_size
from napari_aniso.widgets.tabs.page import NothingToShowError, PlotPage
from napari_aniso.widgets.tabs.profile import drawing_tools
from napari_aniso.widgets.work.lane import Work

_FEWEST_FRAMES_FOR_SPEEDS = 5


class MoviePage(PlotPage):
    def __init__(self, display: Display) -> None:
        super().__init__(display)
        self.time_unit = self.length_unit = ""

    def check_movie(self, frame: Frame) -> None:
        axis = movie.time_axis(frame)
        if axis is None:
            raise NothingToShowError("This needs a movie. If this is one, set its time axis to T.")
        self.time_unit, self.length_unit = frame.source.unit(axis), pixel_size(frame)[1]

    def box(self, frame: Frame, vertices: Array, margin: float) -> View:
        box = movie.around(frame, vertices, margin)
        if box is None:
            raise NothingToShowError("The shape lies outside the image.")
        return box

    def line(self) -> Array:
        if (line := self.display.line.line) is None:
            raise NothingToShowError("There is no line. Choose one under Draw.")
        return line


class KymographPage(MoviePage):
    title = "Kymograph"

    def __init__(self, display: Display) -> None:
        super().__init__(display)
        self.tools = drawing_tools(display)
        self.arrange(self.tools)

    def request(self, frame: Frame) -> tuple[object, Work[Any]]:
        self.check_movie(frame)
        line, width = self.line(), self.display.line_width
        box = self.box(frame, line, width / 2 + 1)
        key = (frame.source, frame.recipe, box, line.tolist(), width)
        return key, movie.kymograph(frame, box, line, width)

    def present(self, result: movie.Kymograph) -> None:
        time, before, after, distance = result
        layer, gap = self.session.layer, max(1, len(distance) // 30)
        planes = np.concatenate([before, np.full((*before.shape[:2], gap), np.nan), after], axis=2)
        pixels = planes[0] if len(planes) == 1 else np.moveaxis(planes[:3], 0, -1)
        self.plot.show_picture(pixels, layer.contrast_limits, colour_table(layer))
        interval, count = time[1] - time[0], len(distance)
        self.plot.picture.setRect(
            QRectF(0, time[0] - interval / 2, pixels.shape[1], len(time) * interval)
        )
        self.plot.getAxis("bottom").setTicks(
            [[(count / 2, "before"), (1.5 * count + gap, "after")]]
        )
        time_label = f"time ({self.time_unit})"
        self.plot.label(f"along the line, {distance[-1]:.3g} {self.length_unit}", time_label)
        self.plot.autoRange(padding=0)
        times, distances = np.meshgrid(time, distance, indexing="ij")
        curves = before_and_after(before.reshape(len(before), -1), after.reshape(len(after), -1))
        self.plot.table = {
            time_label: times.ravel(),
            f"distance ({self.length_unit})": distances.ravel(),
        } | {curve.name: curve.y for curve in curves}
        self.note.value = "Tracks should keep their slope, and events their start and end."


class SpeedsPage(MoviePage):
    title = "Speeds"

    def __init__(self, display: Display) -> None:
        super().__init__(display)
        self.arrange(None)

    def request(self, frame: Frame) -> tuple[object, Work[Any]]:
        self.check_movie(frame)
        if frame.source.length("T") < _FEWEST_FRAMES_FOR_SPEEDS:
            raise NothingToShowError(f"Speeds need {_FEWEST_FRAMES_FOR_SPEEDS} frames or more.")
        box = movie.over_time(frame, self.visible_part(frame, 256), 32)
        return (frame.source, frame.recipe, box), movie.speeds(frame, box)

    def present(self, result: Any) -> None:
        before, after = result
        unit = f"{self.length_unit}/{self.time_unit}"
        curves = before_and_after(before.counts[None], after.counts[None])
        self.plot.show_curves(f"speed ({unit})", "voxels", before.speed, curves)
        peaks = [", ".join(f"{peak:.3g}" for peak in one.peaks) or "none" for one in result]
        self.note.value = f"Peaks: {peaks[0]} → {peaks[1]} {unit}"
