"""A frame on its way up the scales. It is a plane or a volume, in units of the noise SD."""

from __future__ import annotations

import dataclasses
import functools
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...kernels import blur, mixing, pointwise, pyramid
from ...kernels.blocks import Block, Taps, Triple, Workspace
from ...kernels.borders import mark_holes
from .. import local_noise
from ..base import Context
from ..holes import fill_holes
from .edges import Strips, dark_strips

_SMOOTH, _BACKGROUND = 0.6, 4.0  # frames are matched on the detail between these two widths
_LARGEST_SPECTRUM = 1 << 15  # pixels
_TAPER = 4.0  # pixels


@dataclasses.dataclass
class Features:
    """What a frame is matched by."""

    detail: dict[int, Block]  # by how many times smaller it is
    coarse: Block  # an eighth of the size: the picture, then its noise variance
    tapered: NDArray[np.float32]  # the detail that is ``shrink`` times smaller
    shrink: int
    energy: float
    _spectrum: NDArray[np.complex64] | None = None

    @property
    def spectrum(self) -> NDArray[np.complex64]:
        from scipy import fft

        if self._spectrum is None:
            self._spectrum = fft.rfftn(self.tapered)
        return self._spectrum


class Frame:
    """Its memory can be used again for another frame. Once filled, it is only read."""

    features: Features

    def __init__(self, shape: tuple[int, ...], memory: Workspace | None = None) -> None:
        self.memory = memory or Workspace()
        self.u = self.memory.block("values", shape, dense=True)
        # At half size: the noise variance of a raw frame, then the share of it that is left.
        self.noise = self.memory.block("noise", pyramid.halved_shape(shape, 2), dense=True)
        self.holes = False
        self.travel = 0.0  # px; the furthest that a frame in it was moved, in most of the field

    def load(self, u: Block, context: Context) -> None:
        """Start from raw values in the working scale."""
        variance = local_noise.relative_variance(
            u, context, context.work.block("variance", u.shape)
        )
        if context.holes:
            np.nan_to_num(variance, copy=False, nan=1.0)
        raw = pyramid.halve(variance, self.noise[: len(u)], context.work)
        np.fmin(np.fmax(raw, 1e-4, out=raw), 1e9, out=raw)
        self.noise[len(u) :] = 1
        mixing.normalise(u, self.u, context.noise.sd or 1.0)
        self.holes = mark_holes(self.u)

    @functools.cached_property
    def strips(self) -> Strips:
        return dark_strips(self.u)

    def variance(self, out: Block, work: Workspace, spares_dim: bool = False) -> Block:
        """The noise variance that is left in each pixel.

        With ``spares_dim`` it counts for less where the light is dimmer than usual.
        """
        half = work.block("half variance", pyramid.halved_shape(self.u.shape))
        pointwise.multiply(self.noise[: len(half)], self.noise[len(half) :], half)
        if spares_dim:
            half *= np.sqrt(self.noise[: len(half)])
        return pyramid.double(half, out, work)

    def frames_averaged(self, work: Workspace) -> NDArray[np.float32]:
        share = work.block("share", self.u.shape)
        return np.reciprocal(pyramid.double(self.noise[len(self.u) :], share, work))

    def describe(self, work: Workspace, moves: bool) -> None:
        """Work out the features. Without ``moves``, only those for matching the light."""
        nz = len(self.u)
        half = work.block("half", pyramid.halved_shape(self.u.shape, 2))
        self._halve(half[:nz], work)
        pointwise.multiply(self.noise[:nz], self.noise[nz:], half[nz:])
        quarter = pyramid.halve(half, work.block("quarter", pyramid.halved_shape(half.shape)), work)
        coarse = self.memory.block("coarse", pyramid.halved_shape(quarter.shape), dense=True)
        pyramid.halve(quarter, coarse, work)
        if not moves:
            self.features = Features({}, coarse, coarse[:0], 1, 0.0)
            return
        detail = {2: self._detail(half[:nz], 2, work), 4: self._detail(quarter[:nz], 4, work)}
        shrink = 2 if detail[2].size <= _LARGEST_SPECTRUM else 4
        tapered = detail[shrink] * _taper(detail[shrink].shape)
        energy = float(np.einsum("zyx,zyx", tapered, tapered))
        self.features = Features(detail, coarse, tapered, shrink, energy)

    def _halve(self, out: Block, work: Workspace) -> None:
        """Holes take the value around them, so that their edges are not matched."""
        if not self.holes:
            pyramid.halve(self.u, out, work)
            return
        filled = work.block("filled frame", self.u.shape)
        filled[...] = self.u
        fill_holes(filled, work)
        pyramid.halve(filled, out, work)

    def _detail(self, picture: Block, shrink: int, work: Workspace) -> Block:
        detail = self.memory.block(f"detail {shrink}", picture.shape, dense=True)
        background = work.block(f"background {shrink}", picture.shape)
        for width, out in ((_SMOOTH, detail), (_BACKGROUND, background)):
            blur_planes(picture, out, (0.0, width, width), len(picture), work)
        pointwise.add(detail, background, detail, -1.0)
        return detail


def blur_planes(u: Block, out: Block, widths: Triple, pictures: int, work: Workspace) -> Block:
    return blur.blur(u, out, blur.gaussian_taps(widths), work, pictures)


@functools.lru_cache(maxsize=16)
def _taper(shape: tuple[int, ...]) -> NDArray[Any]:
    inside = (np.minimum(np.arange(n), np.arange(n)[::-1]) + 0.5 for n in shape[1:])
    return np.outer(*(np.minimum(depth / _TAPER, 1) for depth in inside)).astype(np.float32)


@functools.lru_cache(maxsize=64)
def noise_regained(
    shape: tuple[int, ...], halvings: int, grain_y: tuple[float, ...], grain_x: tuple[float, ...]
) -> tuple[Taps, Block]:
    """One over the noise variance that these halvings leave, as a factor by row and by column."""
    factors = []
    for size, grain in zip(shape, (grain_y, grain_x), strict=True):
        weights = np.eye(size, dtype=np.float32)
        for _ in range(halvings):
            rows = np.pad(weights, ((1, 2), (0, 0)), "edge")
            weights = (rows[:-3:2] + 3 * (rows[1:-2:2] + rows[2:-1:2]) + rows[3::2]) / 8
        left = white = np.sum(weights**2, 1)
        for lag, correlation in enumerate(grain, 1):
            left = left + 2 * correlation * np.sum(weights[:, lag:] * weights[:, :-lag], 1)
        factors.append(np.asarray(1 / np.maximum(left, 0.05 * white), np.float32))
    columns = Workspace().block("columns", (1, 1, len(factors[1])))
    columns[0, 0] = factors[1]
    return factors[0], columns
