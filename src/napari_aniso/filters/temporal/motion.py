"""How one frame has moved and brightened against another.

Every part of the estimate is kept only as far as it explains more of their difference than noise
could. So a still or a very dim specimen is not moved about.
"""

from __future__ import annotations

import dataclasses
import functools
import math

import numpy as np

from ...kernels import matching, pyramid, warping
from ...kernels.blocks import Block, Workspace
from ..base import Context
from .edges import Strips
from .frame import Features, Frame, blur_planes, noise_regained

# How many times smaller the frames are in each round, and the widths of its windows in cells.
_ROUNDS = [(4, (3.5,)), (2, (4.0, 1.5)), (2, (4.0, 1.5))]
# In noise variances explained. There are many windows, so one of them must show more.
_JUMP, _DRIFT, _LOCAL, _LIGHT = 4.0, 9.0, 14.0, 10.0
_NEGLIGIBLE = 1e-3  # for each matched pixel; following less would change nothing
_FEW_CELLS = 256
# px; a shorter step needs no second round. Some window nearly always takes a short one by chance.
_SETTLED, _SETTLED_LOCALLY = 0.15, 0.6
_MATCHING = 0.75  # the correlation of two frames' detail, above which no jump can do much better
_SLIGHT, _RARE = 1.0, 0.02  # px anywhere, and on average; chance gives a still frame that much
_THINNEST = 6  # matched pixels or slices; along a thinner axis nothing can be followed


@dataclasses.dataclass(frozen=True)
class Motion:
    """Where a frame's content lies in another, and ``other - own`` as a line in their mean."""

    flow: Block | None = None  # see kernels.warping
    depth: float = 0.0  # slices
    offset: float = 0.0
    slope: float = 0.0

    def inverse(self) -> Motion:
        flow = None
        if self.flow is not None:
            warping.invert(self.flow, flow := np.empty_like(self.flow))
        return Motion(flow, -self.depth, -self.offset, -self.slope)

    @functools.cached_property
    def _passes(self) -> Block:
        assert self.flow is not None
        warping.for_two_passes(self.flow, passes := np.empty_like(self.flow))
        return passes

    @functools.cached_property
    def longest(self) -> float:
        """In pixels or slices."""
        return max(abs(self.depth), 0.0 if self.flow is None else float(np.abs(self.flow).max()))

    @functools.cached_property
    def typical(self) -> float:
        """The same in most of the field, up to about a pixel."""
        if self.flow is None:
            return abs(self.depth)
        lengths = np.minimum(np.hypot(self.flow[0, ::3, ::3], self.flow[1, ::3, ::3]), 1)
        return math.hypot(self.depth, float(lengths.sum()) / lengths.size)

    @property
    def is_slight(self) -> bool:
        return self.longest < _SLIGHT and self.typical < _RARE

    def aligned(
        self, u: Block, nz: int, work: Workspace, name: str, shrink: int = 1, linear: bool = False
    ) -> Block:
        """Pictures of the other frame, each ``nz`` deep, moved to where this frame has them."""
        if self.depth:
            out = work.block(f"{name} in depth", u.shape)
            u = warping.shift_slices(u, out, nz, self.depth, linear)
        if self.flow is not None:
            u = warping.warp(u, work.block(name, u.shape), self._passes, work, shrink, linear)
        return u

    def aligned_within(self, u: Block, strips: Strips, work: Workspace, name: str) -> Block:
        """As ``aligned`` for one frame, whose strips along the edges stay where they are."""
        if self.flow is None or not any(strips):
            return self.aligned(u, len(u), work, name)
        top, bottom, left, right = strips
        inner = np.s_[:, top : u.shape[1] - bottom, left : u.shape[2] - right]
        is_even = self.flow[0].size == 1
        flow = self.flow if is_even else self.flow[:, top // warping.CELL :, left // warping.CELL :]
        moved = Motion(flow.copy(), self.depth).aligned(u[inner], len(u), work, f"inner {name}")
        out = work.block(name, u.shape)
        out[...] = u
        out[inner] = moved
        return out


def measure(own: Frame, other: Frame, kind: str, quick: bool, context: Context) -> Motion:
    """``kind`` is none, drift or local. ``quick`` leaves out what would change little."""
    a, b, nz = own.features, other.features, len(own.u)
    work, grain = context.work, (context.noise.grain_y, context.noise.grain_x)
    motion = Motion()
    if kind != "none":
        jump = motion if quick and _match_already(a, b) else _jump(a, b)
        motion = _refined(jump, a, b, kind == "local", quick, work)
    if quick and motion.is_slight:
        motion = Motion()
    theirs = motion.aligned(b.coarse[:nz], nz, work, "coarse partner", 8)
    rows, columns = noise_regained(own.u.shape[1:], 3, *grain)
    noise = (a.coarse[nz:] + b.coarse[nz:]) / (rows[:, np.newaxis] * columns)
    offset, slope = matching.fit_light(a.coarse[:nz], theirs, noise, _LIGHT)
    return Motion(motion.flow, motion.depth, offset, slope)


def _match_already(a: Features, b: Features) -> bool:
    agreement = float(np.einsum("zyx,zyx", a.tapered, b.tapered))
    return agreement > _MATCHING * (a.energy + b.energy) / 2


def _jump(a: Features, b: Features) -> Motion:
    """The shift in whole pixels at which the frames agree best, if clearly better than at none."""
    from scipy import fft

    shape = a.detail[a.shrink].shape
    agreement = fft.irfftn(a.spectrum.conj() * b.spectrum, shape, overwrite_x=True)
    agreement *= _within_reach(shape)
    peak = np.unravel_index(agreement.argmax(), shape)
    best, still = float(agreement[peak]), float(agreement[0, 0, 0])
    chance = ((a.energy + b.energy) / 2 - best) * math.sqrt(10 / agreement.size)
    if not best - still > _JUMP * abs(chance):
        return Motion()
    z, y, x = ((int(i) + n // 2) % n - n // 2 for i, n in zip(peak, shape, strict=True))
    flow = np.array([y, x], np.float32).reshape(2, 1, 1) * a.shrink
    return Motion(flow if y or x else None, float(z))


@functools.lru_cache(maxsize=16)
def _within_reach(shape: tuple[int, ...]) -> Block:
    """Shifts of up to a third of each axis."""
    z, y, x = (np.abs(np.fft.fftfreq(n)) <= (n >= _THINNEST) / 3 for n in shape)
    return np.asarray(np.multiply.outer(z, np.outer(y, x)), np.float32)


def _refined(
    motion: Motion, a: Features, b: Features, local: bool, quick: bool, work: Workspace
) -> Motion:
    """Lucas-Kanade steps: for the whole frame, and then in ever smaller windows."""
    nz, ny, nx = a.coarse.shape[0] // 2, *a.coarse.shape[1:]
    flow = work.block("flow", (2, ny, nx))
    flow[...] = 0 if motion.flow is None else motion.flow
    sums = work.block("cell sums", (matching.SUMS + 2, ny, nx))
    window = work.block("window sums", (matching.SUMS, ny, nx))
    whole = work.block("whole sums", (matching.SUMS, 1, nx))  # its one row stands for all
    is_even, is_settled = True, False
    for i, (shrink, widths) in enumerate(_ROUNDS):
        if shrink == _ROUNDS[i - 1][0] and is_settled:
            break
        own = a.detail[shrink]
        theirs = motion.aligned(b.detail[shrink], nz, work, f"partner {shrink}", shrink)
        spare, cell = pyramid.spare_rows(work, own.shape[2]), warping.CELL // shrink
        matching.cell_sums(own, theirs, sums, spare, cell, own.shape[1] >= _THINNEST)
        totals = sums.sum((1, 2))
        whole[...] = totals[: matching.SUMS, np.newaxis, np.newaxis]
        worthwhile = max(_DRIFT, _NEGLIGIBLE * float(totals[matching.SUMS - 1]))
        step = matching.follow(whole, sums, flow, 1.0, worthwhile, shrink)
        is_settled, further = step < _SETTLED, 0.0
        even = flow[:, :1, :1].copy() if is_even else None
        for width in widths if local else ():
            blur_planes(sums[: matching.SUMS], window, (0.0, width, width), matching.SUMS, work)
            cells = math.prod(min(2 * width * math.sqrt(math.pi), n) for n in (ny, nx))
            # The more windows there are, the more the best of them explains by chance.
            threshold = _LOCAL + 2 * math.log(max(ny * nx / _FEW_CELLS, 1))
            further = max(further, matching.follow(window, sums, flow, cells, threshold, shrink))
        if further and quick and even is not None and Motion(flow - even).is_slight:
            flow[...] = even  # a frame that moves as one is much quicker to follow
        elif further:
            is_even, step = False, max(step, further)
            is_settled &= further < _SETTLED_LOCALLY
        deeper = _step_in_depth(*map(float, totals[matching.SUMS - 2 :])) if nz >= _THINNEST else 0
        moved = (flow[:, :1, :1] if is_even else flow).copy() if step else motion.flow
        motion = Motion(moved, motion.depth + deeper)
        is_settled &= 2 * abs(deeper) < _SETTLED
    return motion


def _step_in_depth(squares: float, count: float, slopes: float, product: float) -> float:
    explained, chance = product**2 / (slopes + 1e-12), 3 * _DRIFT * squares / (count + 1e-3)
    if not explained > chance:
        return 0.0
    return min(max(-product / slopes * (1 - (chance / explained) ** 2), -1), 1)
