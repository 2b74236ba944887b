"""The intensity along a line, before and after."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from napari_aniso.widgets.controls.basic import Choice
from napari_aniso.widgets.controls.plot import AMBER, before_and_after
from napari_aniso.widgets.layers.view import Frame
from napari_aniso.widgets.preview.display import Display
from napari_aniso.widgets.tabs.line_figures import Figures, Profiles, profiles
from napari_aniso.widgets.tabs.page import NothingToShowError, PlotPage
from napari_aniso.widgets.work.lane import Work

if TYPE_CHECKING:
    from napari_aniso.measure import PeakFit

_FITTING = "Fitting the peak…"
_TOOLS = [
    ("Draw…", ""),
    ("Line", "line"),
    ("Polyline", "path"),
    ("Region", "rectangle"),
    ("Line across the view", "centre"),
]


def drawing_tools(display: Display) -> Choice:
    tools = Choice(
        "draw",
        "Draw a new line, a polyline (double-click to end it), or a region for the SNR",
        _TOOLS,
    )

    def use(kind: str) -> None:
        tools.select("")
        if kind == "centre":
            display.centre_line()
        elif kind:
            display.draw_shape(kind)

    tools.changed.connect(use)
    return tools


class ProfilePage(PlotPage):
    title = "Profile"
    instant = shows_every_step = True

    def __init__(self, display: Display) -> None:
        super().__init__(display)
        self.tools = drawing_tools(display)
        self.line_width = Choice(
            "line_width",
            "Average over this many pixels across the line",
            [(f"Width {width} px", width) for width in (1, 3, 5, 7, 9, 15, 25, 51)],
        )
        self.line_width.changed.connect(display.set_line_width)
        self.session.preferences.bind("line_width", self.line_width)
        self.note.tooltip = (
            "Before → after, for the strongest peak on the line. Click another peak to choose it.\n"
            "Width: the full width at half maximum (FWHM) over its local baseline,\n"
            "with the standard error that the noise gives it before.\n"
            "Peak SNR: its height over the SD of what the fit leaves.\n"
            "Region SNR: (mean inside − mean outside) / SD inside the drawn region."
        )
        self.fits: Sequence[PeakFit] = ()
        self._chosen: tuple[object, float] | None = None  # a line, and a distance along it
        self._fit = self.plot.add_curve(AMBER)
        self._baseline = self.plot.add_curve(AMBER, dashed=True)
        self.plot.scene().sigMouseClicked.connect(self._on_click)
        self.arrange(self.tools, self.line_width)

    def request(self, frame: Frame) -> tuple[object, Work[Any]]:
        shapes, width = self.display.line, self.display.line_width
        line, region = shapes.line, shapes.region
        if line is None:
            raise NothingToShowError("There is no line. Choose one under Draw.")
        if self._chosen is not None and self._chosen[0] != line.tolist():
            self._chosen = None
        near = None if self._chosen is None else self._chosen[1]
        return object(), profiles(frame, line, width, region, near)

    def advance(self, value: Any) -> None:
        self._draw_fit(())
        self.note.value = self.note.value or _FITTING
        curves = before_and_after(value.before, value.after)
        self.plot.show_curves(f"distance ({value.unit})", "intensity", value.distance, curves)
        self.plot.setXRange(0, value.distance[-1] or 1, padding=0)

    def set_working(self, working: bool) -> None:
        super().set_working(working)
        if working:
            self.note.value = _FITTING

    def present(self, result: tuple[Profiles, Figures]) -> None:
        curves, figures = result
        self._draw_fit(figures.fits)
        parts = [_peak_in_words(figures.fits, curves.unit)] if figures.fits else []
        if figures.gave_up:
            parts.append("Too many bumps overlap for a width. Draw a shorter line.")
        if not any(map(math.isnan, figures.region_snr)):
            parts.append("Region SNR {:.3g} → {:.3g}.".format(*figures.region_snr))
        if not np.isfinite(curves.after).any():
            self.note.value = "The line lies outside the preview. Draw another."
        else:
            self.note.value = " ".join(parts) or "No clear peak. Drag the line across an object."

    def _draw_fit(self, fits: Sequence["PeakFit"]) -> None:
        """That of the result, or else of the original: its curve, baseline and half height."""
        self.fits = fits
        sound = [fit for fit in fits if not math.isnan(fit.peak.fwhm)]
        for item in (self._fit, self._baseline):
            item.setVisible(bool(sound))
        if sound:
            fit = sound[-1]
            centre, width, height, level = fit.peak
            x = np.r_[fit.distance, centre, centre - width / 2, centre + width / 2]
            y = np.r_[fit.curve, np.nan, [level + height / 2] * 2]
            self._fit.setData(x, y, connect="finite")
            self._baseline.setData(fit.distance, fit.baseline)

    def _on_click(self, event: Any) -> None:
        if (line := self.display.line.line) is not None:
            at = self.plot.getViewBox().mapSceneToView(event.scenePos()).x()
            self._chosen = line.tolist(), at
            self.ask_again()


def _peak_in_words(fits: Sequence["PeakFit"], unit: str) -> str:
    before, after = fits
    old, new = before.peak.fwhm, after.peak.fwhm
    if math.isnan(old) and math.isnan(new):
        return "This peak is too noisy or crowded for a width."
    if math.isnan(old):
        return f"Width (FWHM) {new:.3g} {unit} after; too noisy before."
    if math.isnan(new):
        return f"Width (FWHM) {old:.3g} {unit} before; no clear peak after."
    words = f"Width (FWHM) {old:.3g}±{before.fwhm_error:.1g} → {new:.3g} {unit}"
    snr = [abs(fit.peak.height) / fit.noise if fit.noise else math.inf for fit in (before, after)]
    return words + (", SNR {:.0f} → {:.0f}.".format(*snr) if max(snr) < 1e4 else ".")
