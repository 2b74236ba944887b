"""What a file may claim to hold. The limits lie far above any real recording."""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import DTypeLike

from napari_aniso.io.errors import UnreadableError

MAX_AXES = 8
MAX_AXIS_LENGTH = 10**7
MAX_PLANES = 10**8
MAX_BYTES = 2**50
MAX_CHUNK_BYTES = 2**32
_REMEDY = "Its header is probably damaged: copy or export the file again."


def format_bytes(count: float) -> str:
    """Write a size as people read it, such as '1.5 GiB'."""
    for unit in ("bytes", "KiB", "MiB", "GiB", "TiB"):
        if count < 1000:
            return f"{count:.3g} {unit}"
        count /= 1024
    return f"{count:.3g} PiB"


def check_claim(
    path: Path, shape: Sequence[int], dtype: DTypeLike, chunk: Sequence[int] = ()
) -> None:
    """Refuse a shape, pixel type or chunk size before anything is allocated for it."""
    pixel = np.dtype(dtype)
    claim = f"{path} claims the shape {tuple(shape)}"
    if pixel.kind not in "buif":
        raise UnreadableError(f"{path} holds {pixel} values; only real numbers can be denoised.")
    if len(shape) < 2 or min(shape) < 1:
        raise UnreadableError(f"{claim}, which is no image: that needs two axes, none empty.")
    for value, limit, text in (
        (len(shape), MAX_AXES, f"{MAX_AXES} axes"),
        (max(shape), MAX_AXIS_LENGTH, f"{MAX_AXIS_LENGTH:,} pixels along an axis"),
        (math.prod(sorted(shape)[:-2]), MAX_PLANES, f"{MAX_PLANES:,} planes"),
        (math.prod(shape) * pixel.itemsize, MAX_BYTES, format_bytes(MAX_BYTES)),
        (
            math.prod(chunk) * pixel.itemsize,
            MAX_CHUNK_BYTES,
            f"{format_bytes(MAX_CHUNK_BYTES)} in one compressed piece",
        ),
    ):
        if value > limit:
            raise UnreadableError(f"{claim}, past the limit of {text}. {_REMEDY}")
