"""The one way in which a file takes its name: whole, or not at all."""

import errno
import os
import sys
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

# On Windows, virus scanners and the search index hold a new file open for a moment.
_WAITS = (0.05, 0.2, 0.5, 1.0) if sys.platform == "win32" else ()


def write_atomically(
    path: str | os.PathLike[str], content: str | bytes, *, flush: bool = True
) -> None:
    """Write bytes, or text as UTF-8. A failed write leaves an existing file as it was.

    Without ``flush`` it does not wait for the drive, which for thousands of files takes long.
    """
    path = Path(path)
    # A file name from the system can hold bytes that are not text.
    data = content.encode("utf-8", "replace") if isinstance(content, str) else content
    with replacing(path) as partial, partial.open("xb") as file:
        file.write(data)
        if flush:
            wait_for_drive(file)


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A name to write to. It becomes ``path`` if the block ends well, and else is removed."""
    partial = path.parent / f".{uuid.uuid4().hex[:12]}.partial"
    try:
        yield partial
        move_into_place(partial, path)
    except OSError as error:
        if error.errno is None:
            raise
        raise OSError(error.errno, error.strerror, str(path)) from None
    finally:
        with suppress(OSError):
            partial.unlink()


def wait_for_drive(file: BinaryIO) -> None:
    """Have a file's bytes stored. A network drive may report a full disk only now."""
    file.flush()
    try:
        os.fsync(file.fileno())
    except OSError as error:  # some shares and virtual drives cannot do this at all
        if error.errno not in (errno.EINVAL, errno.ENOTSUP, errno.ENOSYS):
            raise


def move_into_place(finished: Path, path: Path) -> None:
    """Give a finished file or folder its name, in one step."""
    for seconds in _WAITS:
        with suppress(PermissionError):
            finished.replace(path)
            return
        time.sleep(seconds)
    finished.replace(path)
