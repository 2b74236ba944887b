"""Tell whether an input is still the one that a result, or part of one, was made from."""

import hashlib
import os
from collections.abc import Iterator, Sequence
from pathlib import Path

from napari_aniso.io.errors import reading
from napari_aniso.io.paths import is_litter

WHOLE_BYTES = 32 * 2**20
_MOST_FILES = 256
_SAMPLES, _SAMPLE_BYTES = 32, 2**16


def stamp(paths: Sequence[Path]) -> str:
    """A text that differs between two inputs, and changes when one does.

    A small input is known by its names and all of its bytes, wherever it is moved. Reading a
    large one twice would cost too much: it is known by its place, dates and a sample of its bytes.
    """
    digest = hashlib.sha256()
    if not paths:
        return digest.hexdigest()
    with reading(paths[0]):
        files = [(name, file, file.stat()) for path in paths for name, file in _files_in(path)]
        is_small = len(files) <= _MOST_FILES and sum(s.st_size for *_, s in files) <= WHOLE_BYTES
        for name, _, status in files:
            digest.update(ascii((name, status.st_size, is_small or status.st_mtime_ns)).encode())
        if not is_small:
            digest.update(ascii(os.path.realpath(paths[0])).encode())
            files = files[:: len(files) // _SAMPLES + 1]
        for _, file, status in files:
            with file.open("rb") as opened:
                if is_small:
                    digest.update(opened.read())
                    continue
                for start in range(0, status.st_size, status.st_size * len(files) // _SAMPLES + 1):
                    opened.seek(start)
                    digest.update(opened.read(_SAMPLE_BYTES))
    return digest.hexdigest()


def _files_in(path: Path) -> Iterator[tuple[str, Path]]:
    if not path.is_dir():
        yield path.name, path
        return
    for folder, subfolders, names in os.walk(path, onerror=_raise):
        subfolders[:] = sorted(name for name in subfolders if not is_litter(name))
        within = Path(folder).relative_to(path).as_posix()
        for name in sorted(names):
            if not is_litter(name):
                yield f"{within}/{name}", Path(folder, name)


def _raise(error: OSError) -> None:
    raise error
