"""Read a MetaMorph or VisiView experiment: an .nd file, and a TIFF for each of its parts."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from napari_aniso.io.contents import Contents
from napari_aniso.io.errors import UnreadableError, pick_series, reading
from napari_aniso.io.frames import FileStack
from napari_aniso.io.tiff import reader

_CLOCKS_READ = 16


def read(path: Path, series: int | None = None) -> Contents:
    """Read one stage position. Its channels without a z-stack are a series of their own."""
    plan = _entries(path)
    waves = range(1, _count(plan, "DoWave", "NWavelengths") + 1)
    stacked = {
        w: plan.get("DoZSeries") == "TRUE" and plan.get(f"WaveDoZ{w}") != "FALSE" for w in waves
    }
    groups = [g for kind in (True, False) if (g := [w for w in waves if stacked[w] == kind])]
    count = _count(plan, "DoStage", "NStagePositions") * len(groups)
    index = pick_series(path, series, count)
    stage, group = index // len(groups) + 1, groups[index % len(groups)]

    parts = _parts(path, plan)
    planned = _count(plan, "DoTimelapse", "NTimePoints")
    names: list[list[str]] = []
    while len(names) < planned and all((w, stage, len(names) + 1) in parts for w in group):
        names.append([parts[w, stage, len(names) + 1] for w in group])
    if not names or any(s == stage and w in group and t > len(names) + 1 for w, s, t in parts):
        raise UnreadableError(
            f"{path} lacks a file of position {stage} at time point {len(names) + 1}. Put the "
            "whole experiment into one folder, or denoise its TIFF files one by one."
        )

    first = _read_part(path.with_name(names[0][0]))
    inner = list(first.axes)
    if stacked[group[0]] and inner[0] != "Y":
        inner[0] = "Z"
    outer = [axis for axis, length in zip("TC", np.shape(names), strict=True) if length > 1]
    contents = replace(
        first,
        levels=[FileStack(path.parent, np.squeeze(names), first.levels[0], _read_part)],
        axes=[*outer, *("stream" if axis in outer else axis for axis in inner)],
        channel_names=[plan.get(f"WaveName{w}", "") for w in group] if "WaveName1" in plan else (),
        doubtful_axes=False,
        series=index,
        series_count=count,
        series_name=plan.get(f"Stage{stage}", ""),
        files=[path, *(path.with_name(name) for name in parts.values())],
    )
    if stacked[group[0]]:
        with contents.optional("number of slices"):
            contents.mind_count("slices", plan.get("NZSteps"), contents.length("Z"))
    if "Z" in inner:
        contents.steps.pop("T", None)
        contents.set_step("Z", plan.get("ZStepSize", "").replace(",", "."), "µm")
    clocks = [_read_part(path.with_name(row[0])).taken_at for row in names[:_CLOCKS_READ]]
    contents.set_intervals(np.diff([clock for clock in clocks if clock is not None]).round(3))
    if len(names) < planned:
        contents.notes += (f"only the first {len(names)} of {planned} time points are there",)
    return contents


def _read_part(path: Path) -> Contents:
    with reading(path):
        return reader.read(path)


def _entries(path: Path) -> dict[str, str]:
    """Lines of the form ``"Key", value``, in Windows's code page unless marked otherwise."""
    data = path.read_bytes()
    try:
        text = data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except UnicodeDecodeError:
        text = data.decode("cp1252", "replace")
    lines = (re.fullmatch(r'\s*"(\w+)"\s*,\s*"?(.*?)"?\s*', line) for line in text.splitlines())
    entries = {line[1]: line[2] for line in lines if line}
    if "NDInfoFile" not in entries:
        raise UnreadableError(f"{path} is no MetaMorph experiment file.")
    return entries


def _count(plan: dict[str, str], switch: str, number: str) -> int:
    return min(int(plan.get(number, 1)), 10**6) if plan.get(switch) == "TRUE" else 1


def _parts(path: Path, plan: dict[str, str]) -> dict[tuple[int, int, int], str]:
    """The file of each wavelength, position and time point, all counted from 1."""
    # A name follows its wavelength's number directly, with some characters replaced.
    waves = {}
    for wave in range(1, _count(plan, "DoWave", "NWavelengths") + 1):
        waves[_letters(f"{wave}{plan.get(f'WaveName{wave}', '')}")] = waves[str(wave)] = wave
    pattern = re.escape(path.stem) + r"(?:_w(.+?))??(?:_s(\d+))?(?:_t(\d+))?\.(?:tiff?|stk)"
    parts = {}
    for file in sorted(path.parent.iterdir()):
        if (match := re.fullmatch(pattern, file.name, re.IGNORECASE)) and (
            found := waves.get(_letters(match[1] or "1"))
        ):
            parts[found, int(match[2] or 1), int(match[3] or 1)] = file.name
    return parts


def _letters(text: str) -> str:
    return re.sub(r"[\W_]", "", text).casefold()
