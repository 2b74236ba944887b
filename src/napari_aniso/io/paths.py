"""Names and identities of files, the same on Linux, macOS and Windows."""

import os
import unicodedata
from collections.abc import Hashable
from pathlib import Path

from natsort import natsorted, ns

_LITTER = ("thumbs.db", "ehthumbs.db", "desktop.ini", "@eadir", "icon\r")
_LITTER_PREFIXES = ("._", ".ds_store", ".nfs", ".smbdelete", ".fuse_hidden", ".directory")


def user_path(text: str | os.PathLike[str]) -> Path:
    """A path as typed. ``~`` means a home only as a folder that does not exist by that name."""
    path = Path(text)
    first = path.parts[0] if path.parts else ""
    names_a_home = first == "~" or (first.startswith("~") and len(path.parts) > 1)
    if names_a_home and not os.path.lexists(first):
        return Path(os.path.expanduser(path))  # noqa: PTH111 (pathlib's raises for an unknown user)
    return path


def is_litter(name: str) -> bool:
    """Whether a file is one that file browsers and network drives leave in any folder."""
    return name.lower() in _LITTER or name.lower().startswith(_LITTER_PREFIXES)


def folded(path: Path | str) -> str:
    """A name as Windows and macOS compare it: without regard to case or to how é is encoded."""
    return unicodedata.normalize("NFC", str(path)).casefold()


def identity(path: Path) -> Hashable:
    """Equal for all names of one file or folder, through links and any letter case."""
    try:
        status = path.stat()
    except OSError:
        return os.path.realpath(path)
    # Cloud and WebDAV drives on Windows give every file the id 0.
    return (status.st_dev, status.st_ino) if status.st_ino else folded(os.path.realpath(path))


def in_natural_order(paths: list[Path]) -> list[Path]:
    """Sort so that frame 2 comes before frame 10."""
    return natsorted(paths, key=str, alg=ns.IGNORECASE)
