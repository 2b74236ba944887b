"""What can go wrong with a file, and how to say it."""

import errno
from pathlib import Path


class UnreadableError(ValueError):
    """A file is damaged, or holds no image that can be denoised."""


class NoSuchSeriesError(ValueError):
    """A sound file holds fewer images than were asked for."""


def truncated(path: Path, evidence: str) -> UnreadableError:
    """The error for a file that holds less than it promises."""
    return UnreadableError(f"{path} is truncated or damaged: {evidence}. Copy or export it again.")


def pick_series(path: Path, series: int | None, count: int) -> tuple[int, tuple[str, ...]]:
    """Return which of a file's images to read, and a note if others go unmentioned."""
    if series is None:
        note = f"the file holds {count} images and this is the first; --series picks another"
        return 0, (note,) if count > 1 else ()
    if not 0 <= series < count:
        raise NoSuchSeriesError(f"{path} has no series {series}; choose from 0 to {count - 1}.")
    return series, ()


def explain(error: BaseException) -> str:
    """An error's cause and remedy in one sentence or two, without Python's decoration."""
    if isinstance(error, MemoryError):
        return "There is not enough memory. Close other programs and run again."
    if not isinstance(error, OSError) or not error.strerror:
        return str(error)
    cause = f"{error.strerror}: {error.filename}." if error.filename else f"{error.strerror}."
    if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        return f"{cause} Free some space and run again, or write to another disk."
    if error.errno in (errno.EACCES, errno.EROFS) and error.filename:
        return f"{cause} Check its permissions, or choose another place."
    return cause
