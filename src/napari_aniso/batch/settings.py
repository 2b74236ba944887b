"""What a user asks for, and how that becomes a recipe for one particular recording."""

import math
from collections.abc import Generator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from napari_aniso.batch.guarding import paths_of
from napari_aniso.batch.stamps import stamp
from napari_aniso.engine import Recipe
from napari_aniso.io.opening import open_recording
from napari_aniso.io.provenance import fingerprint
from napari_aniso.io.recording import Recording
from napari_aniso.tuning import resolve, search

_FIRST_UPRIGHT_FORMAT = 3
_DARK_PIXELS = 2**27  # further frames would add little but memory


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
    dark: Path | None = None
    also_read: tuple[Path, ...] = ()  # such as the recipe's file: never to be replaced

    def open(self, path: Path) -> Recording:
        """Open a file, correcting its axes and spacing as asked."""
        recording = self._opened(path, self.axes, self.series)
        recipe = self.method
        # Whoever tuned the recipe knew the axes; a file that does not name them knows less.
        if (
            isinstance(recipe, Recipe)
            and recording.axes_assumed
            and len(recipe.axes) == len(recording.axes)
            and ("C" in recipe.axes) == ("C" in recording.axes)
        ):
            recording = replace(self._opened(path, recipe.axes, self.series), axes_assumed=True)
        return recording if self.spacing is None else recording.with_spacing(self.spacing)

    def _opened(self, path: Path, axes: str | None = None, series: int | None = None) -> Recording:
        """An earlier recipe's black level and pattern hold for the pixels as they are stored."""
        as_stored = (
            isinstance(self.method, Recipe) and self.method.stored_format < _FIRST_UPRIGHT_FORMAT
        )
        return open_recording(path, axes, series=series, as_stored=as_stored)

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
        if self.dark is not None:
            layout["dark"] = dark_frames(self._opened(self.dark), recording)
        if isinstance(method, str) and (tune or method == "auto"):
            return (yield from search(recording.data, method, **layout, **self.params))
        return resolve(recording.data, method, **layout, **self.params)

    def other_inputs(self) -> list[Path]:
        """What a run reads beside its recordings."""
        return [*self.also_read, *(paths_of(open_recording(self.dark)) if self.dark else [])]

    def request(self, recording: Recording, input_stamp: str) -> str:
        """A fingerprint of these settings together with this recording as it is now."""
        asked = vars(self) | {"also_read": None, "series": recording.series}
        if isinstance(self.method, Recipe):
            asked["method"] = self.method.to_dict() | {"verdict": None}
        if self.dark is not None:
            asked["dark"] = stamp(open_recording(self.dark).files)
        return fingerprint(input_stamp, asked)


def dark_frames(dark: Recording, image: Recording) -> NDArray[Any]:
    """A dark recording as frames, channels if the image has that axis, rows and columns."""
    wanted = {axis: image.length(axis) for axis in "CYX" if axis in image.axes}
    if dark.axes_assumed and "C" not in dark.axes and dark.data.shape == tuple(wanted.values()):
        dark = replace(dark, axes="".join(wanted))
    sizes = {axis: dark.length(axis) for axis in "CYX"}
    if any(sizes[a] != image.length(a) and (a, sizes[a]) != ("C", 1) for a in sizes):
        raise ValueError(
            f"The dark frame {dark.path} is {dark.describe()}, and the image is "
            f"{image.describe()}. Record it with the same region, binning and channels."
        )
    most = max(_DARK_PIXELS // math.prod(sizes.values()), 1)
    index = [slice(None)] * len(dark.axes)
    for axis in reversed(range(len(index))):
        if dark.axes[axis] not in sizes:
            index[axis] = slice(most)
            most = max(most // dark.data.shape[axis], 1)
    order = sorted(range(len(index)), key=lambda axis: "CYX".find(dark.axes[axis]))
    frames = np.asarray(dark.data[tuple(index)]).transpose(order).reshape(-1, *sizes.values())
    if "C" not in wanted:
        frames = frames[:, 0]
    frames = np.broadcast_to(frames, (len(frames), *wanted.values()))  # one camera for all channels
    return frames[0] if len(frames) == 1 else frames
