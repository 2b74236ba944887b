"""Turn files, folders and patterns into a list of inputs, each with its output."""

import glob
import os
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from napari_aniso.io.formats import (
    OUTPUT_FORMATS,
    bare_name,
    in_natural_order,
    is_plain_folder,
    is_recording,
    output_format,
    recordings_in,
)


@dataclass(frozen=True)
class Task:
    """One recording, and where its result goes."""

    source: Path
    output: Path


def plan_batch(
    inputs: Sequence[str | os.PathLike[str]],
    output: str | os.PathLike[str],
    *,
    format: str | None = None,
    frames: bool = False,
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
    """
    output = Path(output).expanduser()
    paths = [path for item in inputs for path in _expand(item, output)]
    if kind := output_format(output):
        if len(paths) != 1:
            raise ValueError(
                f"{len(paths)} inputs cannot go into the one file {output}. Give a folder as the "
                "output, or, for the frames of one movie, their folder as the input."
            )
        if format not in (None, kind):
            raise ValueError(f"The output {output} is not named for the format {format}.")
        return [Task(paths[0], output)]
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
    sources = list({source.resolve(): source for source in found}.values())
    if not sources:
        raise ValueError(
            f"No TIFF, PNG, OME-Zarr, CZI, ND2 or LIF files are in {', '.join(map(str, inputs))}. "
            "For subfolders, give a pattern such as FOLDER/**/*.tif."
        )
    tasks = [Task(source, output / _result_name(source, format)) for source in sources]
    if _clash(tasks):
        # Equal names from several folders: keep the folders.
        parents = [source.absolute().parent for source in sources]
        root = os.path.commonpath(parents)
        tasks = [
            Task(task.source, output / parent.relative_to(root) / task.output.name)
            for task, parent in zip(tasks, parents, strict=True)
        ]
    if clash := _clash(tasks):
        raise ValueError(f"Several inputs would be written to {clash}. Rename one of them.")
    originals = {_identity(source) for source in sources}
    for task in tasks:
        if task.output.exists() and _identity(task.output) in originals:
            raise ValueError(f"{task.output} is an input. Choose another folder as the output.")
    return tasks


def _expand(item: str | os.PathLike[str], output: Path) -> list[Path]:
    """A path that exists is taken literally, brackets and all. Windows shells expand nothing."""
    path = Path(item).expanduser()
    if os.path.lexists(path):
        return [path]
    root = next((parent for parent in path.parents if parent.is_dir()), Path())
    pattern = str(path.relative_to(root))
    matches = (root / name for name in glob.iglob(pattern, root_dir=root, recursive=True))  # noqa: PTH207
    wanted = [match for match in matches if is_recording(match) or match.is_dir()]
    if root.resolve() in output.resolve().parents:  # leave out the results of an earlier run
        wanted = [match for match in wanted if not match.resolve().is_relative_to(output.resolve())]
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
    counts = Counter(str(task.output).casefold() for task in tasks)
    return next((str(t.output) for t in tasks if counts[str(t.output).casefold()] > 1), None)


def _identity(path: Path) -> object:
    try:
        status = path.stat()
    except OSError:
        return path
    return (status.st_dev, status.st_ino) if status.st_ino else path.resolve()
