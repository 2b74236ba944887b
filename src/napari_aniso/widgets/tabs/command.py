"""A command that gives the panel's pixels and calibration, or the reason why none can."""

import json
import math
import re
import shlex
import sys
from collections.abc import Generator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from napari_aniso.engine import Recipe, share
from napari_aniso.widgets.apply.saving import joined_recipe
from napari_aniso.widgets.layers import origin
from napari_aniso.widgets.layers.source import Source
from napari_aniso.widgets.session.session import Session

if TYPE_CHECKING:
    from napari_aniso.io import Recording

_LONGEST_ARGUMENT = 100_000  # Linux takes 128 KiB
_INSTEAD = "Use Save… or Copy as Python instead."
WINDOWS = sys.platform == "win32"


@dataclass(frozen=True)
class Command:
    recipe: Recipe
    file: Path | None  # None stands for one that the user will name
    options: Sequence[str] = ()

    @property
    def needs_recipe_file(self) -> bool:
        """No quoting brings JSON whole through both of Windows' shells."""
        return WINDOWS or len(self._json) > _LONGEST_ARGUMENT

    def text(self, recipe_file: Path | None = None) -> tuple[str, str]:
        """The command, and what the user must know about it."""
        from napari_aniso.io.formats import bare_name

        given = self.file or Path("INPUT.tif")
        output = given.with_name(f"{bare_name(given)}_denoised.ome.tif")
        words = ["napari-aniso", "denoise", str(given), "-o", str(output), *self.options]
        words += ["--recipe", str(recipe_file or self._json)]
        remark = "" if self.file else "This layer has no file: put its name for INPUT.tif."
        if not WINDOWS:
            return shlex.join(words), remark
        # Between double quotes, one shell or the other still expands these.
        if any(re.search(r"[$`%!“”„]", word) for word in words):
            quoted = (re.sub(r"(['‘’‚‛])", r"\1\1", word) for word in words[1:])
            text = " ".join([words[0], *(f"'{word}'" for word in quoted)])
            return text, f"Run it in PowerShell. {remark}".strip()
        return " ".join(w if re.fullmatch(r"[\w-]+", w) else f'"{w}"' for w in words), remark

    @property
    def _json(self) -> str:
        return json.dumps(self.recipe.to_dict(), separators=(",", ":"))


class _Layer(NamedTuple):
    source: Source
    fitting: Generator[float, None, Recipe]
    is_as_read: bool


def commanding(session: Session, recipe: Recipe) -> Generator[float, None, Command | str]:
    """Work that checks the selected layers of one file against it, pixel by pixel."""
    layer, file = session.layer, origin.file_of(session.layer)
    series = layer.metadata.get(origin.SERIES_KEY)
    others = [
        other
        for other in session.following.targets
        if other is not layer and file is not None and origin.file_of(other) == file
    ]
    layers = []
    for one in (layer, *others):
        source = session.current.source_of(one)
        layers.append(_Layer(source, session.fitting(one, source)(recipe), origin.is_as_read(one)))
    return _command(layers, recipe, file, series)


def _command(
    layers: list[_Layer], recipe: Recipe, file: Path | None, series: int | None
) -> Generator[float, None, Command | str]:
    source = layers[0].source
    dtype = ["--dtype", source.result_dtype] if source.result_dtype else []
    if file is None:
        spacing = _spacing(recipe.spacing) if set(recipe.spacing) != {1} else []
        return Command(recipe, None, ["--axes", source.axes, *spacing, *dtype])

    from napari_aniso.io import open_recording

    try:
        recording = open_recording(file, series=series)
    except (ValueError, OSError) as error:
        return f"No command can give this result. {error} {_INSTEAD}"
    matches = []
    for index, layer in enumerate(layers):
        work = origin.matching(layer.source.data, recording, everywhere=not layer.is_as_read)
        match = yield from share(work, index / len(layers), (index + 1) / len(layers))
        if match is None:
            return (
                f"No command can give this result: the layer is cropped, edited or otherwise "
                f"different from {file.name}. {_INSTEAD}"
            )
        matches.append(match)

    letters = list(recording.axes)
    for axis, letter in zip(matches[0].file_axes, source.axes, strict=True):
        if axis is not None:
            letters[axis] = letter
    paired = set(matches[0].file_axes)
    for axis, letter in enumerate(letters):  # an axis of length 1 that the layer lacks
        if axis not in paired and letter in source.axes:
            letters[axis] = "_"
    axes = "".join(letters)
    if matches[0].channel is not None:
        by_channel = {match.channel: layer for match, layer in zip(matches, layers, strict=True)}
        count = recording.length("C")
        if set(by_channel) != set(range(count)):
            return (
                f"No command can give this result: it takes all {count} channels of {file.name}. "
                f"Tick All channels and copy again. Or use Save… or Copy as Python."
            )
        recipes = []
        for channel in range(count):
            recipes.append((yield from share(by_channel[channel].fitting, 1, 1)))
        recipe = joined_recipe(recipes, [1] * count, axes) or recipe

    recording = open_recording(file, axes, series=series)
    steps = _steps(source, recording, matches[0])
    if steps is None:
        return (
            "No command can give this result: the layer's units are not those of "
            f"{file.name}, and a command cannot set units. {_INSTEAD}"
        )
    options = [
        "--axes",
        axes,
        *(["--series", str(recording.series)] * (recording.series_count > 1)),
    ]
    if not all(map(math.isclose, steps, map(abs, recording.spacing))):
        options += _spacing(steps)
    return Command(recipe.for_data(axes), file.absolute(), [*options, *dtype])


def _steps(source: Source, recording: "Recording", match: origin.Match) -> list[float] | None:
    """The layer's spacing in the units that the command would write, if it can be put in them."""
    from napari_aniso.io import Recording
    from napari_aniso.io.units import convert

    own = Recording(source.data, source.axes, source.spacing, source.units)
    steps = [abs(step) for step in recording.spacing]
    for step, unit, axis in zip(own.spacing, own.units, match.file_axes, strict=True):
        if axis is not None:
            theirs = recording.units[axis]
            if recording.axes[axis] == "Z" and unit:  # `--spacing` lends it the unit of X
                theirs = theirs or recording.units[recording.axes.index("X")]
            if bool(unit) != bool(theirs):
                return None
            steps[axis] = convert(step, unit, theirs) if unit and theirs else step
    return steps


def _spacing(steps: Sequence[float]) -> list[str]:
    return ["--spacing", ",".join(map(repr, steps))]
