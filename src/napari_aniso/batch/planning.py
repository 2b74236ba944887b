"""Turn files, folders and patterns into a list of inputs, each with its output."""

import glob
import itertools
import os
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path, PurePath

from napari_aniso.io.formats import (
    OUTPUT_FORMATS,
    bare_name,
    is_plain_folder,
    is_recording,
    output_format,
    recordings_in,
)
from napari_aniso.io.opening import open_recording
from napari_aniso.io.paths import folded, identity, in_natural_order, user_path


@dataclass(frozen=True)
class Task:
    """One recording, and where its result goes."""

    source: Path
    output: Path
    series: int | None = None  # in place of that of the settings


def plan_batch(
    inputs: Sequence[str | os.PathLike[str]],
    output: str | os.PathLike[str],
    *,
    format: str | None = None,
    frames: bool = False,
    all_series: bool = False,
) -> list[Task]:
    """Pair each input with an output, refusing at once a plan that would lose data.

    Parameters
    ----------
    inputs
        Files, folders and patterns.
    output
        A file for one recording, or a folder in which results keep their inputs' names.
    format
        The format of results in a folder. By default, that of each input.
    frames
        Read each folder as the numbered frames of one recording. A file as output implies it.
    all_series
        Take every image of a file that holds several. Their results end in ``_s0``, ``_s1``...
    """
    output = user_path(output)
    paths = [path for item in inputs for path in _expand(item, output)]
    if kind := output_format(output):
        if len(paths) != 1:
            raise ValueError(
                f"{len(paths)} inputs cannot go into the one file {output}. Give a folder as the "
                "output, or, for the frames of one movie, their folder as the input."
            )
        if format not in (None, kind):
            raise ValueError(f"The output {output} is not named for the format {format}.")
        tasks = [Task(paths[0], output)]
        return _checked(_each_series(tasks)) if all_series else tasks
    if output.is_file() or (
        not output.is_dir() and re.fullmatch(r"\.[a-z][a-z0-9]{1,3}", output.suffix.lower())
    ):
        raise ValueError(
            f"The output {output} must be a folder, or end in .{', .'.join(OUTPUT_FORMATS)}."
        )

    found = [
        source
        for path in paths
        for source in (recordings_in(path) if is_plain_folder(path) and not frames else [path])
    ]
    sources = list({_real(source): source for source in found}.values())
    if not sources:
        raise ValueError(
            f"No files of a format that napari-aniso reads are in {', '.join(map(str, inputs))}. "
            "For subfolders, give a pattern such as FOLDER/**/*.tif."
        )
    tasks = [Task(source, output / _result_name(source, format)) for source in sources]
    if _clash(tasks):
        # Equal names from several folders: keep the folders.
        folders = distinct_parts([Path(os.path.abspath(source)).parent for source in sources])  # noqa: PTH100
        tasks = [
            Task(task.source, output.joinpath(*parts, task.output.name))
            for task, parts in zip(tasks, folders, strict=True)
        ]
    return _checked(_each_series(tasks) if all_series else tasks)


def distinct_parts(folders: Sequence[PurePath]) -> list[list[str]]:
    """Each folder's path without what all share. Windows drives have no folder in common."""
    paths = [[re.sub(r"\W+", "_", f.drive).strip("_"), *f.parts[1:]] for f in folders]
    columns = zip(*paths, strict=False)
    shared = len(list(itertools.takewhile(lambda names: len(set(names)) == 1, columns)))
    return [parts[shared:] for parts in paths]


def _each_series(tasks: list[Task]) -> list[Task]:
    expanded = []
    for task in tasks:
        try:
            count = open_recording(task.source).series_count
        except (OSError, ValueError):
            count = 1  # the run will name the file and its fault
        if count == 1:
            expanded.append(task)
            continue
        name, digits = bare_name(task.output), len(str(count - 1))
        suffixes = task.output.name.removeprefix(name)
        for series in range(count):
            output = task.output.with_name(f"{name}_s{series:0{digits}}{suffixes}")
            expanded.append(Task(task.source, output, series))
    return expanded


def _checked(tasks: list[Task]) -> list[Task]:
    if clash := _clash(tasks):
        raise ValueError(f"Several inputs would be written to {clash}. Rename one of them.")
    originals = {identity(task.source) for task in tasks}
    for task in tasks:
        if task.output.exists() and identity(task.output) in originals:
            raise ValueError(f"{task.output} is an input. Choose another folder as the output.")
    return tasks


def _expand(item: str | os.PathLike[str], output: Path) -> list[Path]:
    """A path that exists is taken literally, brackets and all. Windows shells expand nothing."""
    path = user_path(item)
    if os.path.lexists(path):
        return [path]
    root = next((parent for parent in path.parents if parent.is_dir()), Path())
    pattern = str(path.relative_to(root))
    matches = (root / name for name in glob.iglob(pattern, root_dir=root, recursive=True))  # noqa: PTH207
    wanted = [match for match in matches if is_recording(match) or match.is_dir()]
    if _real(root) in _real(output).parents:  # leave out the results of an earlier run
        wanted = [match for match in wanted if not _real(match).is_relative_to(_real(output))]
    if not wanted:
        raise FileNotFoundError(f"Nothing matches {path}. Check the name and the working folder.")
    return in_natural_order(wanted)


def _result_name(source: Path, format: str | None) -> str:
    if format is None and output_format(source):
        return source.name
    default = "ome.zarr" if source.is_dir() and not is_plain_folder(source) else "ome.tif"
    return f"{bare_name(source)}.{format or default}"


def _clash(tasks: list[Task]) -> str | None:
    """An output that is wanted twice. Windows and macOS ignore letter case."""
    counts = Counter(folded(task.output) for task in tasks)
    return next((str(t.output) for t in tasks if counts[folded(t.output)] > 1), None)


def _real(path: Path) -> Path:
    return Path(os.path.realpath(path))  # Path.resolve fails on some Windows drives
