"""Keep a result out of sight until it is complete, and remember how far it has come."""

import errno
import os
import shutil
from contextlib import suppress
from pathlib import Path

import filelock

from napari_aniso.io.formats import is_zarr
from napari_aniso.io.limits import format_bytes

SUFFIX = ".partial"


class Staging:
    """The folder ``OUTPUT.partial``: the growing result, a journal of finished steps, a lock."""

    def __init__(self, output: Path) -> None:
        self.output = output
        self.folder = output.with_name(output.name + SUFFIX)
        self.result = self.folder / "result"
        self.done: set[int] = set()
        self._journal = self.folder / "journal"
        self._lock = filelock.FileLock(self.folder / "lock", timeout=0, thread_local=False)

    def check_space(self, needed: int) -> None:
        """Refuse at once a result that cannot fit, unless part of it is already there."""
        parent = next(path for path in self.output.absolute().parents if path.exists())
        free = shutil.disk_usage(parent).free
        if needed > free and not self._journal.exists():
            raise OSError(
                errno.ENOSPC,
                f"{self.output} needs {format_bytes(needed)}, and {format_bytes(free)} is free",
            )

    def claim(self, job: str | None) -> tuple[int, ...] | None:
        """Take the folder for a job. If an earlier run can be continued, return its block shape."""
        if self.folder.exists() and not self._is_ours():
            raise FileExistsError(f"{self.folder} is in the way. Move it, or pick another output.")
        self.folder.mkdir(parents=True, exist_ok=True)
        try:
            with suppress(NotImplementedError):  # some cluster file systems have no locks
                self._lock.acquire()
        except filelock.Timeout:
            raise FileExistsError(
                f"Another run is writing {self.output}. Wait for it, or pick another output."
            ) from None
        with suppress(OSError, ValueError):
            # The last line is empty, or was cut short by a kill.
            earlier_job, block, *steps, _ = self._journal.read_text(encoding="ascii").split("\n")
            if earlier_job == job and self.result.exists():
                self.done = set(map(int, steps))
                return tuple(map(int, block.split()))
        self._journal.unlink(missing_ok=True)
        _remove(self.result)
        return None

    def begin(self, job: str | None, block: tuple[int, ...]) -> None:
        """Start the journal afresh, once the result's file exists."""
        lines = [job or "", " ".join(map(str, block)), *map(str, self.done)]
        self._journal.write_text("".join(f"{line}\n" for line in lines), encoding="ascii")

    def mark_done(self, step: int) -> None:
        """Note a step whose pixels are all written."""
        with self._journal.open("a", encoding="ascii") as journal:
            journal.write(f"{step}\n")
        self.done.add(step)

    def publish(self) -> None:
        """Move the finished result into place. What it replaces is deleted only afterwards."""
        replaced = self.folder / "replaced"
        try:
            if self.output.is_dir() or (self.result.is_dir() and self.output.exists()):
                _remove(replaced)
                self.output.rename(replaced)  # a folder cannot be replaced in one step
            self.result.replace(self.output)
        except OSError as error:
            if replaced.exists() and not self.output.exists():
                replaced.rename(self.output)
            raise OSError(
                error.errno,
                f"{self.output} cannot be replaced ({error.strerror}). Close it in other programs "
                "and run again: the finished result is kept",
            ) from error

    def release(self, *, keep: bool) -> None:
        """Unlock the folder, and delete it unless it is to be continued."""
        self._lock.release()
        if not keep:
            shutil.rmtree(self.folder, ignore_errors=True)

    def _is_ours(self) -> bool:
        ours = {"result", "result.raw", "journal", "lock", "replaced", ".DS_Store"}
        return self.folder.is_dir() and {path.name for path in self.folder.iterdir()} <= ours


def check_output(output: Path, source: Path | None, overwrite: bool) -> None:
    """Refuse an output that would harm the source, or replace something unasked."""
    if source is not None and overlaps(output, source):
        raise ValueError(
            f"The output {output} would change the input {source}. Choose another output."
        )
    if output.is_dir() and not is_zarr(output) and any(output.iterdir()):
        raise FileExistsError(f"{output} is a folder with other contents. Choose another output.")
    if os.path.lexists(output) and not overwrite:
        raise FileExistsError(f"{output} exists. Choose another output, or add --overwrite.")


def overlaps(first: Path, second: Path) -> bool:
    """Whether one path is the other or lies in it, through links and any letter case too."""
    return any(
        outer.exists() and any(path.exists() and path.samefile(outer) for path in _lineage(inner))
        for inner, outer in ((first, second), (second, first))
    )


def _lineage(path: Path) -> list[Path]:
    resolved = path.resolve()
    return [resolved, *resolved.parents]


def _remove(path: Path) -> None:
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path)
    else:
        path.unlink(missing_ok=True)
