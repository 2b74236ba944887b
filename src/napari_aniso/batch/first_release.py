"""Recognise what release 0.1.0 left behind: its finished and its part-written results.

It named a piece of work by a hash of its own stamp and recipe format. Both are rebuilt here, and
must never change.
"""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from napari_aniso.batch.staging import folder_for
from napari_aniso.engine import Job, Recipe, finish
from napari_aniso.io import Recording, open_recording
from napari_aniso.io.formats import FRAME_SUFFIXES
from napari_aniso.io.provenance import fingerprint

_SETTINGS = ("params", "axes", "along", "spacing", "dtype", "series", "ome_zarr_version")
_NOISE = ("sd", "read_noise", "gain", "offset", "correlation", "spikes")
_PARAMETERS = (
    *("k", "rate", "iterations", "diffusivity", "sigma", "time_scale", "stabilize", "despike"),
    *("window", "cleanup", "rho", "chi", "softness", "floor", "keep_detail", "frame_gate"),
    *("ranks", "threshold", "gate", "scheme", "prefilter_sigma", "prefilter_window"),
)
_CHECKED_SIDE = 64


def request(path: Path, settings: Mapping[str, Any]) -> str:
    """The entry "request" that it stored in a result."""
    method = settings["method"]
    method = method if isinstance(method, str) else _as_version_1(method)
    return fingerprint(
        _stamp(path), {name: settings[name] for name in _SETTINGS} | {"method": method}
    )


def job(
    recording: Recording, recipe: Recipe, request: str | None, dtype: Any, zarr_version: str
) -> str | None:
    """The first line of its journal, unless it read or stored this recording in another way."""
    path = recording.path
    if path is None or recording.inverted or recording.independent not in ((), ("",)):
        return None
    if not path.is_dir() and path.suffix.lower() not in FRAME_SUFFIXES:
        return None
    record = {"format": 1, "version": "0.1.0", "recipe": _as_version_1(recipe)}
    record |= {"source": path.name, "request": request}
    source = _stamp(path), recording.series, recording.describe()
    return fingerprint(source, record, dtype, zarr_version)


def begun_recipe(output: Path, request: str) -> Recipe | None:
    """The recipe of a part-written TIFF. Today's noise estimate would give a slightly other one."""
    try:
        begun = open_recording(folder_for(output) / "result")
        return begun.recipe if begun.record.get("request") == request else None
    except (OSError, ValueError):
        return None


def was_made_from(result: Recording, source: Recording) -> bool:
    """Its stamp confused files of one name, size and date, so a patch is computed again."""
    recipe, shape = result.recipe, source.data.shape
    if recipe is None or recipe.axes != source.axes:
        return False

    def patch(recording: Recording) -> tuple[slice, ...]:
        return tuple(
            slice(n // 2, n // 2 + (_CHECKED_SIDE if axis in "YX" else 1))
            for axis, n in zip(recording.axes, recording.data.shape, strict=True)
        )

    if sorted(n for n in shape if n > 1) != sorted(n for n in result.data.shape if n > 1):
        return False
    expected = finish(Job(source.data, recipe, dtype=result.data.dtype).run(patch(source)))
    found = np.asarray(result.data[patch(result)])
    expected, found = (np.sort(pixels, None).astype(float) for pixels in (expected, found))
    # A bounded overlap lets a patch differ by a little, and rounding can make a whole step of it.
    slack = max(0.02 * np.nan_to_num(expected, posinf=0, neginf=0).std(), 1e-30)
    close = np.isclose(found, expected, rtol=1e-5, atol=slack, equal_nan=True)
    return bool(close.mean() > 0.98)


def _as_version_1(recipe: Recipe) -> dict[str, Any] | None:
    stored: dict[str, Any] = recipe.to_dict() | {"version": 1}
    stored.pop("verdict", None)
    for channel in stored["channels"]:
        for part, names in (("params", _PARAMETERS), ("noise", _NOISE)):
            channel[part] = {name: v for name, v in channel[part].items() if name in names}
    try:
        return stored if Recipe.from_dict(stored) == recipe else None
    except ValueError:
        return None


def _stamp(path: Path) -> tuple[str, int, int]:
    files = path.rglob("*") if path.is_dir() else [path]
    size = changed = 0
    for status in (file.stat() for file in files if file.is_file()):
        size += status.st_size
        changed = max(changed, status.st_mtime_ns)
    return path.name, size, changed
