"""Keep an output away from what a run reads, and from what the user has not offered to replace."""

import os
from collections.abc import Iterable
from pathlib import Path

from napari_aniso.batch.staging import folder_for
from napari_aniso.io import Recording
from napari_aniso.io.formats import is_zarr
from napari_aniso.io.paths import identity, is_litter


class Inputs:
    """The files and folders that a run reads, by whatever name an output may reach them."""

    def __init__(self, paths: Iterable[Path] = ()) -> None:
        self._paths = {identity(path): path for path in paths}

    def harmed_by(self, output: Path) -> Path | None:
        """An input that writing ``output`` would replace or alter."""
        for place in (output, folder_for(output)):
            for outer in _lineage(place):
                if found := self._paths.get(identity(outer)):
                    return found
            if place.is_dir():
                inside = (
                    p for p in self._paths.values() if identity(place) in map(identity, _lineage(p))
                )
                if found := next(inside, None):
                    return found
        return None


def paths_of(recording: Recording) -> list[Path]:
    """Everything that reading a recording touches."""
    return [*([recording.path] if recording.path else []), *recording.files]


def check_output(output: Path, inputs: Inputs, overwrite: bool) -> None:
    """Refuse an output that would harm an input, or replace something unasked."""
    if harmed := inputs.harmed_by(output):
        raise ValueError(
            f"The output {output} would change the input {harmed}. Choose another output."
        )
    if (
        output.is_dir()
        and not is_zarr(output)
        and not all(is_litter(p.name) for p in output.iterdir())
    ):
        raise FileExistsError(f"{output} is a folder with other contents. Choose another output.")
    if os.path.lexists(output) and not overwrite:
        raise FileExistsError(f"{output} exists. Choose another output, or add --overwrite.")


def _lineage(path: Path) -> list[Path]:
    resolved = Path(os.path.realpath(path))  # Path.resolve fails on some Windows drives
    return [resolved, *resolved.parents]
