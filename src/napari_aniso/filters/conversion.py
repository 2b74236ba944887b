"""From the user's values to the kernels' float32 and back."""

from __future__ import annotations

import dataclasses
import math
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from ..artefacts import ARTEFACTS, Artefact
from ..kernels.blocks import Block
from ..noise.model import NoiseModel
from ..runtime.cache import Cache
from ..runtime.regions import Region
from .base import Context, Filter
from .stabilizer import Stabilizer

_ENTRY_BYTES, _PIXEL_BYTES = 1000, 20  # of a plane's repairs


def result_dtype(dtype: DTypeLike | None, source: np.dtype[Any]) -> np.dtype[Any]:
    if dtype is None:
        return np.dtype(np.float64 if source.kind == "f" and source.itemsize > 4 else np.float32)
    if isinstance(dtype, str) and dtype == "input":
        return source.newbyteorder("=")
    refusal = f"dtype={dtype!r:.60} is not accepted: use 'input', or an integer or float type"
    try:
        wanted = np.dtype(dtype)
    except (TypeError, ValueError, SyntaxError):
        raise TypeError(refusal) from None
    if wanted.kind not in "buif":
        raise ValueError(refusal)
    return wanted.newbyteorder("=")


def exceeds_float32(dtype: np.dtype[Any]) -> bool:
    return not np.can_cast(dtype, np.float32)


class Conversion:
    """One channel's way into the filter's working scale and out again.

    It serves one run, whose raw arrays stay as they are. A run loads a frame up to four times, so
    what was mended in it is kept.
    """

    def __init__(self, settings: Filter, noise: NoiseModel, source: np.dtype[Any]) -> None:
        # float32 would round the signal away on top of a very large offset.
        is_far = exceeds_float32(source) and abs(noise.offset) > 1000 * noise.sd
        self._origin = noise.offset if is_far else 0.0
        stabilizes = settings.stabilize and noise.gain > 0 and noise.sd > 0
        self._stabilizer = Stabilizer(noise, self._origin) if stabilizes else None
        self.black = noise.offset - self._origin
        self.noise = noise.rescaled(self._origin, 1.0)
        if self._stabilizer:
            self.black = self._stabilizer.black
            self.noise = dataclasses.replace(self.noise, read_noise=noise.sd, gain=0.0, curve=())
        steps = [a for a in ARTEFACTS.values() if a.reach and getattr(settings, a.name)]
        steps = [step for step in steps if step.is_known(noise)]
        self._before = [step for step in steps if not step.gives_back]
        self._after = [step for step in steps if step.gives_back]
        self._raw_noise, self._repairs = noise, Cache(16 << 20)
        reach = Stabilizer.REACH * stabilizes + sum(step.reach for step in steps)
        self.margin = 0, reach, reach

    def load(self, raw: NDArray[Any], u: Block) -> bool:
        """Fill ``u`` from the user's values, and tell whether there are holes."""
        holes = self._mended(raw, u)
        if self._stabilizer:
            self._stabilizer.forward(u)
        return holes

    def _mended(self, raw: NDArray[Any], u: Block) -> bool:
        from ..kernels.borders import mark_holes

        with np.errstate(over="ignore", invalid="ignore"):
            np.copyto(u, raw - self._origin if self._origin else raw, casting="unsafe")
        holes = raw.dtype.kind == "f" and mark_holes(u)
        for step in self._before:
            for source, plane in zip(raw, u, strict=True):
                self._mend(step, source, plane)
        return holes

    def _mend(self, step: Artefact, source: NDArray[Any], plane: Block) -> None:
        key = step.name, source.ctypes.data, source.shape, source.strides
        if kept := self._repairs.get(key):
            at, values, _ = kept
            plane[at] = values
            return
        at = step.mend(plane, self._raw_noise, self._origin)
        # The source is kept too, so that no other array can take its address.
        self._repairs.put(key, (at, plane[at], source), _ENTRY_BYTES + _PIXEL_BYTES * len(at[0]))

    def restore(self, u: Block, raw: NDArray[Any], context: Context) -> Block:
        """Undo the stabilisation of ``u``, which was filtered from ``raw``, and give back."""
        if self._stabilizer:
            before = context.work.block("before", u.shape)
            self.load(raw, before)
            self._stabilizer.inverse(u, before, context)
        for step in self._after:
            self._mended(raw, before := context.work.block("before", u.shape))
            for result, plane in zip(u, before, strict=True):
                step.give_back(result, plane, self._raw_noise, self._origin)
        return u

    def store(
        self, u: Block, raw: NDArray[Any], core: Region, out: NDArray[Any], holes: bool
    ) -> None:
        """Write the core of ``u`` to ``out``. Holes get their old values, or 0 as integers."""
        values: NDArray[Any] = u[core]
        if self._origin:
            values = values.astype(float) + self._origin
        if holes:
            values = np.where(np.isnan(values), raw[core], values)
        write(values, out, holes)


def write(values: NDArray[Any], out: NDArray[Any], holes: bool = True) -> None:
    """Copy, rounding and clipping to the type of ``out``."""
    if out.dtype.kind != "f":
        low, high = _integer_range(out.dtype)
        values = np.rint(values, dtype=float if out.dtype.itemsize > 2 else None)
        values = np.clip(np.nan_to_num(values, copy=False) if holes else values, low, high)
    elif out.dtype.itemsize < 4:
        largest = float(np.finfo(out.dtype).max)
        values = np.where(np.isinf(values), values, np.clip(values, -largest, largest))
    with np.errstate(over="ignore"):
        np.copyto(out, values, casting="unsafe")


def _integer_range(dtype: np.dtype[Any]) -> tuple[float, float]:
    if dtype.kind == "b":
        return 0.0, 1.0
    limits = np.iinfo(dtype)
    high = float(limits.max)
    return float(limits.min), math.nextafter(high, 0) if high > limits.max else high
