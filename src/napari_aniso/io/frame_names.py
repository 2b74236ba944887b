"""What the names of a folder's files say about their places in one recording."""

import itertools
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from napari_aniso.io.errors import UnreadableError

_NUMBER = re.compile(r"\d+")
_DYES = (
    r"dapi|hoechst|e?[bcgry]fp|fitc|tritc|mcherry|tdtomato|cy\d|txred|red|green|blue|dic|bf|"
    r"brightfield|phase|trans"
)
# How programs name a channel, the surest way first.
_CHANNELS = [
    re.compile(f"(?<![a-z])(?:{words})", re.IGNORECASE)
    for words in (
        r"(?:channel|chan|ch)[-_ ]?\d+|chan[a-h](?![a-z])",
        r"w\d[^_.]*",
        r"c\d+",
        rf"(?:{_DYES})(?![a-z])",
    )
] + [re.compile(r"(?<=^img_\d{9}_).+(?=_\d{3}$)")]  # Micro-Manager 1.4
# The word before a number -> the axis that it counts.
_COUNTS = {
    **dict.fromkeys(("t", "tp", "tm", "time", "frame", "sk", "img"), "T"),
    **dict.fromkeys(("z", "slice", "plane"), "Z"),
    "cycle": "cycle",
}
_THORIMAGE = re.compile(r"Chan[A-H](_\d+){4}")  # the last two numbers count slices and frames
# Prairie View's and ThorImage's pictures of the field, beside the frames.
_ASIDE = re.compile(r".*(Ch\dSource|[-_ ](preview|thumb(nail)?)\b.*)", re.IGNORECASE)


@dataclass(frozen=True)
class Arrangement:
    names: Any  # a table of the files' names, with one of ``axes`` for each of its own
    axes: list[str]
    channels: list[str]
    notes: tuple[str, ...]


def without_previews(files: list[Path]) -> list[Path]:
    return [file for file in files if not _ASIDE.fullmatch(file.stem)] or files


def arrange(folder: Path, files: list[Path]) -> Arrangement:
    """Refuse to pass off unrelated images as frames, and note what is missing."""
    stems = [re.sub(r"\.ome$", "", file.stem, flags=re.IGNORECASE) for file in files]
    channels, rest = _without_channels(stems)
    pattern = _NUMBER.split(rest[0])
    for file, stem in zip(files, rest, strict=True):
        if _NUMBER.split(stem) != pattern:
            raise UnreadableError(
                f"{folder} is no series of numbered frames: {files[0].name} and {file.name} "
                "differ in more than a number. Give each series a folder of its own, or treat "
                "the files one by one by giving a folder as the output."
            )
    counters = _counters(rest, is_thorimage=bool(_THORIMAGE.fullmatch(stems[0])))
    places = list(zip(*(counters or {}).values(), channels, strict=True))
    if counters is None or len(set(places)) < len(files):
        raise UnreadableError(
            f"{folder} has no one number that counts its frames ({files[0].name} to "
            f"{files[-1].name}). Give each position or series a folder of its own."
        )
    named = list(dict.fromkeys(channels))
    steps: list[list[Any]] = [*(sorted(set(numbers)) for numbers in counters.values()), named]
    by_place = {place: file.name for place, file in zip(places, files, strict=True)}
    # Only the slowest counter may lose a step: the others are complete at each one that stays.
    inner = (
        list(itertools.product(*steps[1:]))
        if np.prod(list(map(len, steps[1:]))) <= len(files)
        else []
    )
    steps[0] = [step for step in steps[0] if all((step, *place) in by_place for place in inner)]
    if not inner or not steps[0]:
        raise UnreadableError(
            f"{folder} has no time point with all of its channels and slices. Give each channel "
            "a folder of its own."
        )
    table = np.array([by_place[place] for place in itertools.product(*steps)], object)
    table = table.reshape(list(map(len, steps)))
    notes = _gaps(table, steps[:-1])
    if left := sorted(set(by_place.values()) - set(table.flat)):
        notes += (
            f"{len(left)} of the {len(files)} files are left out, from {left[0]} on, because a "
            "channel or slice that belongs with them is missing",
        )
    if len(named) == 1:
        return Arrangement(table.reshape(table.shape[:-1]), list(counters), [], notes)
    return Arrangement(table, [*counters, "C"], named, notes)


def _without_channels(stems: list[str]) -> tuple[list[str], list[str]]:
    for channel in _CHANNELS:
        found = [match for stem in stems if (match := channel.search(stem))]
        if len(found) == len(stems) and len({match[0] for match in found}) > 1:
            rest = [
                match.string[: match.start()] + "#" + match.string[match.end() :] for match in found
            ]
            if len(set(rest)) < len(rest):  # or it is a running number
                return [match[0] for match in found], rest
    return [""] * len(stems), stems


def _counters(stems: list[str], is_thorimage: bool) -> dict[str, Sequence[int]] | None:
    """Each file's number along each axis, slowest axis first. None if the names do not tell."""
    columns = list(zip(*(map(int, _NUMBER.findall(stem)) for stem in stems), strict=True))
    before = (re.findall("[a-z]*(?=[-_ ]?$)", text.lower())[0] for text in _NUMBER.split(stems[0]))
    axes = ["", "", "Z", "T"] if is_thorimage else [_COUNTS.get(word, "") for word in before]
    varying = [
        (a, column) for a, column in zip(axes, columns, strict=False) if len(set(column)) > 1
    ]
    if not varying:
        return {}
    labels = [axis for axis, _ in varying]
    is_stacks = sorted(labels) == ["T", "Z"]
    for axis, column in varying:
        if len(set(column)) == len(set(stems)) and not is_stacks:  # the others are a clock or such
            return {"Z" if axis == "Z" else "T": column}
    if labels == ["cycle", ""]:
        labels = ["cycle", "T"]
    elif labels in (["T", ""], ["", "Z"]) and (stems[0].startswith("img_") or labels[1]):
        labels = ["T", "Z"]
    elif not is_stacks:
        return None
    counters = dict(zip(labels, (column for _, column in varying), strict=True))
    return {axis: counters[axis] for axis in ("cycle", "T", "Z") if axis in counters}


def _gaps(table: Any, counters: list[list[int]]) -> tuple[str, ...]:
    for axis, numbers in enumerate(counters):
        steps = np.diff(numbers)
        for place in np.flatnonzero(steps != steps.min(initial=steps.max(initial=0))):
            return (f"the numbering has a gap after {table.take([place], axis).flat[0]}",)
    return ()
