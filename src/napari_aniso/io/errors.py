"""What can go wrong with a file, and how to say it."""

import errno
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from napari_aniso.io.quiet import quietly

# A damaged header causes these too, by sending a reader to an impossible place.
_NOT_THE_SYSTEMS_FAULT = (None, errno.EINVAL, errno.EOVERFLOW, errno.EFBIG)
_UNKNOWN = re.compile("cannot handle|not supported|unsupported|requires the", re.IGNORECASE)


class UnreadableError(ValueError):
    """A file is damaged, or holds no image that can be denoised."""


class ChangedError(UnreadableError):
    """A file is no longer what it was when it was opened."""

    def __init__(self, path: Path) -> None:
        super().__init__(path)

    def __str__(self) -> str:
        return (
            f"{self.args[0]} changed while it was in use, and old pixels must not mix with new "
            "ones. Wait until nothing writes to it, and start again."
        )


class NoSuchSeriesError(ValueError):
    """A sound file holds fewer images than were asked for."""


def truncated(path: Path, evidence: str) -> UnreadableError:
    """The error for a file that holds less than it promises."""
    return UnreadableError(f"{path} is truncated or damaged: {evidence}. Copy or export it again.")


def unsupported(path: Path, feature: str) -> UnreadableError:
    """The error for a sound file of a kind that cannot be read."""
    return UnreadableError(
        f"{path} holds {feature}, which napari-aniso cannot read. Export it as OME-TIFF."
    )


@contextmanager
def reading(path: Path, library: str | None = None) -> Iterator[None]:
    """Tell the system's failures from the file's, whatever a library or codec raises.

    A maker's format has many variants, so the failure of its ``library`` proves no damage.
    """
    try:
        with quietly():
            yield
    except (UnreadableError, NoSuchSeriesError, MemoryError, FileNotFoundError):
        raise
    except Exception as error:
        if isinstance(error, OSError) and error.errno not in _NOT_THE_SYSTEMS_FAULT:
            raise OSError(error.errno, error.strerror, error.filename or str(path)) from error
        cause = " ".join(str(error).split())[:200] or type(error).__name__
        is_unknown = isinstance(error, NotImplementedError | ImportError) or _UNKNOWN.search(cause)
        if library is None and not is_unknown:
            raise truncated(path, f"it cannot be read ({cause})") from error
        raise UnreadableError(
            f"{path} is incomplete, or of a kind that {library or 'its library'} does not know "
            f"({cause}). If it opens in other programs, export it as OME-TIFF; if not, copy it "
            "again."
        ) from error


def pick_series(path: Path, series: int | None, count: int, default: int = 0) -> int:
    """Which of a file's images to read."""
    if count == 0:
        raise UnreadableError(f"{path} holds no image.")
    if series is not None and not 0 <= series < count:
        raise NoSuchSeriesError(f"{path} has no series {series}; choose from 0 to {count - 1}.")
    return default if series is None else series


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
    if error.errno in (errno.EIO, errno.ESTALE, errno.ETIMEDOUT, errno.EHOSTDOWN, errno.ENOTCONN):
        return f"{cause} Check the drive or the network, and run again to continue."
    return cause
