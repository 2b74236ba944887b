"""What a user asks for, and how that becomes a recipe for one particular recording."""

from collections.abc import Generator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from napari_aniso.engine import Recipe
from napari_aniso.io.opening import open_recording
from napari_aniso.io.provenance import fingerprint, source_stamp
from napari_aniso.io.recording import Recording
from napari_aniso.tuning import resolve, search


@dataclass(frozen=True)
class Settings:
    """The arguments of `denoise`, for files. What is left out comes from each file."""

    method: str | Recipe = "auto"
    params: Mapping[str, Any] = field(default_factory=dict)
    axes: str | None = None
    along: str | None = None
    spacing: tuple[float, ...] | None = None
    dtype: str | None = None
    series: int | None = None
    ome_zarr_version: str = "0.5"

    def open(self, path: Path) -> Recording:
        """Open a file, correcting its axes and spacing as asked."""
        recording = open_recording(path, self.axes, series=self.series)
        recipe = self.method
        # Whoever tuned the recipe knew the axes; a file that does not name them knows less.
        if (
            isinstance(recipe, Recipe)
            and recording.axes_assumed
            and len(recipe.axes) == len(recording.axes)
            and ("C" in recipe.axes) == ("C" in recording.axes)
        ):
            recording = replace(
                open_recording(path, recipe.axes, series=self.series), axes_assumed=True
            )
        return recording if self.spacing is None else recording.with_spacing(self.spacing)

    def recipe_for(
        self, recording: Recording, *, tune: bool = False
    ) -> Generator[float, None, Recipe]:
        """Settle every parameter: by a search for Auto or on request, else by quick estimates."""
        method = self.method
        spacing: Any = recording.spacing
        uncalibrated = self.spacing is None and not any(map(recording.step, "ZYX"))
        if isinstance(method, Recipe) and uncalibrated and method.axes == recording.axes:
            spacing = method.spacing
        layout = {"axes": recording.axes, "along": self.along, "spacing": spacing}
        if isinstance(method, str) and (tune or method == "auto"):
            return (yield from search(recording.data, method, **layout, **self.params))
        return resolve(recording.data, method, **layout, **self.params)

    def request(self, path: Path) -> str:
        """A fingerprint of these settings together with this file as it is now."""
        method = self.method if isinstance(self.method, str) else self.method.to_dict()
        return fingerprint(source_stamp(path), {**vars(self), "method": method})
