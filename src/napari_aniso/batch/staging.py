"""Keep a result out of sight until it is complete, and remember how far it has come."""

import errno
import re
import shutil
import sys
import uuid
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path

import filelock

from napari_aniso.atomic import move_into_place, write_atomically
from napari_aniso.io.limits import format_bytes
from napari_aniso.io.paths import is_litter

SUFFIX = ".partial"
_RESULT = r"result(-[0-9a-f]+)?"
_OURS = rf"{_RESULT}(\.raw|\.[0-9a-f]+\.block)?|journal|lock|owner|replaced|\.[0-9a-f]+\.partial"


def folder_for(output: Path) -> Path:
    """Where an output grows."""
    return output.parent / (output.name + SUFFIX)


class Staging:
    """The folder ``OUTPUT.partial``: the growing result, a journal of finished steps, a lock.

    Each fresh start gives the result a new name. A cluster's worker may still be busy with a block
    of an abandoned run, which then has nowhere to land.
    """

    def __init__(self, output: Path) -> None:
        self.output = output
        self.folder = folder_for(output)
        self._token = uuid.uuid4().hex[:8]
        self.result = self.folder / f"result-{self._token}"
        self.done: set[int] = set()
        self._journal, self._owner = self.folder / "journal", self.folder / "owner"
        self._lock = filelock.FileLock(self.folder / "lock", timeout=0, thread_local=False)

    def check_space(self, needed: int) -> None:
        """Refuse at once a result that cannot fit, unless part of it is already there."""
        parent = next((p for p in self.output.absolute().parents if p.exists()), self.output)
        usage = shutil.disk_usage(parent)
        # Some network and cloud drives report a size of zero.
        if needed > usage.free and usage.total and not self._journal.exists():
            sizes = f"needs {format_bytes(needed)}, and {format_bytes(usage.free)} is free"
            raise OSError(errno.ENOSPC, f"{self.output} {sizes}")

    def claim(self, jobs: Collection[str]) -> tuple[int, ...] | None:
        """Take the folder. If it holds part of one of ``jobs``, return that part's block shape."""
        if self.folder.exists() and not self._is_ours():
            raise FileExistsError(f"{self.folder} is in the way. Move it, or pick another output.")
        self.folder.mkdir(parents=True, exist_ok=True)
        try:
            if _has_locks(self.folder / "lock"):
                self._lock.acquire()
        except filelock.Timeout:
            raise FileExistsError(
                f"Another run is writing {self.output}. Wait for it, or pick another output."
            ) from None
        # Where locks are missing or do not reach other machines, the run that came last wins.
        write_atomically(self._owner, self._token)
        with suppress(FileNotFoundError, ValueError):
            # The last line is empty, or was cut short by a kill.
            head, block, *steps, _ = self._journal.read_text(encoding="ascii").split("\n")
            job, _, name = head.partition(" ")
            earlier = self.folder / (name or "result")
            if job in jobs and re.fullmatch(_RESULT, earlier.name) and earlier.exists():
                shape, done = tuple(map(int, block.split())), set(map(int, steps))
                self.result, self.done = earlier, done
                return shape
        self._journal.unlink(missing_ok=True)
        for stale in self.folder.glob("result*"):
            with suppress(OSError):  # a worker may still hold it; it goes with the folder
                _remove(stale)
        return None

    def begin(self, job: str | None, block: tuple[int, ...]) -> None:
        """Start the journal afresh, once the result's file exists."""
        self._check_owner()
        lines = [f"{job} {self.result.name}", " ".join(map(str, block)), *map(str, self.done)]
        write_atomically(self._journal, "".join(f"{line}\n" for line in lines))

    def mark_done(self, step: int) -> None:
        """Note a step whose pixels are all written."""
        with self._journal.open("a", encoding="ascii") as journal:
            self._check_owner()
            journal.write(f"{step}\n")
        self.done.add(step)

    def publish(self) -> None:
        """Move the finished result into place. What it replaces is deleted only afterwards."""
        self._check_owner()
        replaced = self.folder / "replaced"
        try:
            if self.output.is_dir() or (self.result.is_dir() and self.output.exists()):
                _remove(replaced)
                move_into_place(self.output, replaced)  # a folder cannot be replaced in one step
            move_into_place(self.result, self.output)
        except OSError as error:
            if replaced.exists() and not self.output.exists():
                move_into_place(replaced, self.output)
            raise OSError(
                error.errno,
                f"{self.output} cannot be replaced ({error.strerror}). Close it in other programs "
                "and run again: the finished result is kept",
            ) from error

    def release(self, *, keep: bool) -> None:
        """Unlock the folder, and delete it unless it is to be continued."""
        self._lock.release()
        if not keep and not self.was_taken_over():
            shutil.rmtree(self.folder, ignore_errors=True)

    def was_taken_over(self) -> bool:
        """Whether a later run has claimed the folder."""
        try:
            return self._owner.read_text(encoding="ascii") != self._token
        except (OSError, ValueError):
            return False

    def _check_owner(self) -> None:
        if self.was_taken_over():
            raise FileExistsError(f"Another run has taken over {self.output}.")

    def _is_ours(self) -> bool:
        return self.folder.is_dir() and all(
            re.fullmatch(_OURS, path.name) or is_litter(path.name) for path in self.folder.iterdir()
        )


def _has_locks(path: Path) -> bool:
    """Without them filelock would leave a marker, which after a kill no other machine can clear."""
    if sys.platform != "win32":
        import fcntl

        with path.open("ab") as file:
            try:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except OSError as error:
                return error.errno in (errno.EAGAIN, errno.EACCES)
    return True


def _remove(path: Path) -> None:
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path)
    else:
        path.unlink(missing_ok=True)
