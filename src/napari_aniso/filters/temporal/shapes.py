"""Smoothing along the shapes that are active together.

A dendrite's pixels rise and fall as one over hundreds of frames, which no few frames show. A long
movie is cut into stretches. In each square of a stretch, the leading principal components of the
blurred raw frames are its shapes, and the raw frames give their strengths. The mean picture plus
the shapes at their smoothed strengths is a second estimate of each frame.

It rests on the raw frames alone, so one frame needs no other frame's result.
"""

from __future__ import annotations

import functools
import math
import threading
from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from ...kernels import pointwise, pyramid, shapes
from ...kernels.blocks import Block, Workspace
from ...kernels.shapes import SIDE
from .. import local_noise
from ..base import Context
from ..holes import fill_holes
from . import traces
from .frame import Frame, blur_planes
from .partners import variance_of

Values: TypeAlias = NDArray[np.float32]
Loader: TypeAlias = Callable[[int, Context], Block]  # a raw frame in noise SDs, by its number

RANK = 8
BIN = 8  # frames between the pictures that the shapes are found in; each spans twice as many
BLUR = 0.9  # px
OFFSETS = (0, SIDE // 2)  # of the two grids of squares
# A shape counts from nothing to fully between these energies. Noise gives at most 1.
ONSET, FAITHFUL_ONSET = (0.55, 1.2), (0.2, 0.7)
LEADER_ONSET = (1.15, 1.45)  # likewise a whole square, by its strongest shape
_ROUNDS, _SPARE = 3, 4  # of the subspace iteration, and its vectors beyond RANK
_FRAMES_AT_ONCE = 64
_FADE = 6  # frames
_STILL, _MOVING = 0.45, 0.9  # px that a frame lies from those it was averaged with


def weight_of(frame: Frame, t: int, stretch: slice, length: int) -> float:
    """Shapes stay in place, so they cannot serve a specimen that moves.

    They also fade out between two stretches, whose estimates differ a little.
    """
    inside = [t - stretch.start + 0.5] * (stretch.start > 0)
    inside += [stretch.stop - t - 0.5] * (stretch.stop < length)
    stillness = min(max((_MOVING - frame.travel) / (_MOVING - _STILL), 0.0), 1.0)
    return float(stillness * min([_FADE, *inside]) / _FADE)


class _Grid:
    """The squares of one plane that start ``offset`` pixels before its corner."""

    def __init__(self, z: int, offset: int, plane: tuple[int, ...], frames: int) -> None:
        self.z, self.offset, self.plane = z, offset, plane
        self.down, self.across = (-(-(size + offset) // SIDE) for size in plane)
        count = self.down * self.across
        self.shapes = np.zeros((count, RANK, SIDE**2), np.float32)
        self.strengths = np.zeros((frames, count, RANK), np.float32)
        self.energies = np.zeros((count, RANK), np.float32)  # over the most that noise gives
        self.counts = np.zeros(count, np.int64)

    def squares(self, pictures: Values, row: int) -> Values:
        """One row of squares, indexed (square, picture, pixel), with zeros beyond the plane."""
        top, (ny, nx) = row * SIDE - self.offset, self.plane
        band = np.zeros((len(pictures), SIDE, self.across * SIDE), np.float32)
        rows = pictures[:, max(top, 0) : min(top + SIDE, ny)]
        band[:, max(-top, 0) :][:, : rows.shape[1], self.offset : self.offset + nx] = rows
        cut = band.reshape(len(pictures), SIDE, self.across, SIDE).transpose(2, 0, 1, 3)
        return cut.reshape(self.across, len(pictures), SIDE**2)


class Stretch:
    """The shapes of some frames of one panel. They are found when a frame first needs them."""

    def __init__(self, frames: slice, shape: tuple[int, ...], faithful: bool) -> None:
        self._start, self._length = frames.start, frames.stop - frames.start
        self._shape, self._faithful = shape, faithful
        self._grids = [
            _Grid(z, offset, shape[1:], self._length) for z in range(shape[0]) for offset in OFFSETS
        ]
        self._mean = Workspace().block("mean", shape)
        self._sd = np.empty(shape, np.float32)
        self._bins = np.empty((-(-self._length // BIN), *shape), np.float32)
        runs = range(0, self._length, _FRAMES_AT_ONCE)
        self._work = _SharedWork(
            [(Stretch._bin, start) for start in runs],
            [(Stretch._find_mean,)],
            [(Stretch._centre, start) for start in runs],
            [(Stretch._find_shapes, grid, row) for grid in self._grids for row in range(grid.down)],
            [(Stretch._project, start) for start in runs],
            [(Stretch._smooth, grid, row) for grid in self._grids for row in range(grid.down)],
        )

    def blended(self, frame: Frame, t: int, weight: float, load: Loader, context: Context) -> Frame:
        """``frame``, moved by up to ``weight`` towards the estimate from the shapes.

        Where the two differ by more than their errors explain, the shapes have missed something.
        """
        if not self._work.finish(lambda step, *part: step(self, load, context, *part), context):
            return frame
        work, nz = context.work, len(frame.u)
        d, weights = (work.block(name, self._shape) for name in ("shapes' change", "its weight"))
        pointwise.add(self._mean, frame.u, d, -1.0)
        for grid in self._grids:
            plane = d[grid.z : grid.z + 1]
            shapes.expand(
                plane, grid.shapes, grid.counts, grid.offset, grid.strengths, t - self._start
            )
        half, apart = (
            work.block(name, frame.noise[:nz].shape) for name in ("half change", "apart")
        )
        shapes.disagreement(pyramid.halve(d, half, work), frame.noise)
        out = Frame(self._shape, work)
        blur_planes(half, apart, (0.0, 1.2, 1.2), nz, work)
        shapes.weigh(apart, frame.noise, out.noise, weight, self._length)
        shapes.blend(frame.u, d, pyramid.double(apart, weights, work), out.u)
        out.holes = frame.holes
        return out

    def _bin(self, load: Loader, context: Context, start: int) -> None:
        """Each picture is a triangular mean of frames."""
        sums = [context.work.block(f"bin {i}", self._shape) for i in range(2)]
        bins = range(start // BIN, min((start + _FRAMES_AT_ONCE) // BIN, len(self._bins)))
        weights = {i: bin_weights(i, self._length) for i in bins}
        for t in range(min(weights[bins[0]]), max(weights[bins[-1]]) + 1):
            u = load(self._start + t, context)
            for i in (i for i in bins if t in weights[i]):
                if t - 1 not in weights[i]:
                    sums[i % 2][...] = 0
                pointwise.add(sums[i % 2], u, sums[i % 2], weights[i][t])
                if t + 1 not in weights[i]:
                    self._bins[i] = sums[i % 2]
        for i in (i for i in bins if np.isnan(self._bins[i]).any()):  # again, without the holes
            total, known = np.zeros((2, *self._shape), np.float32)
            for t, weight in weights[i].items():
                u = load(self._start + t, context)
                np.add(total, weight * u, out=total, where=~np.isnan(u))
                known += np.float32(weight) * ~np.isnan(u)
            self._bins[i] = total / np.where(known > 0, known, np.nan)

    def _find_mean(self, load: Loader, context: Context) -> None:
        total, count = np.zeros(self._shape), np.zeros(self._shape)
        for picture in self._bins:
            known = ~np.isnan(picture)
            np.add(total, picture, out=total, where=known)
            count += known
        self._mean[...] = total / np.where(count, count, np.nan)
        level, variance = (context.work.block(name, self._shape) for name in ("level", "variance"))
        level[...] = self._mean * np.float32(context.noise.sd)
        fill_holes(level, context.work)
        local_noise.variance_at(level, context.noise, variance)
        self._sd[...] = np.sqrt(np.clip(variance, 1e-4, 1e9))

    def _centre(self, load: Loader, context: Context, start: int) -> None:
        d, blurred = (context.work.block(f"bin {i}", self._shape) for i in range(2))
        for picture in self._bins[start // BIN : (start + _FRAMES_AT_ONCE) // BIN]:
            np.subtract(picture, self._mean, out=d)
            np.copyto(d, 0, where=np.isnan(d))
            blur_planes(d, blurred, (0.0, BLUR, BLUR), len(d), context.work)
            np.divide(blurred, self._sd, out=picture)

    def _find_shapes(self, load: Loader, context: Context, grid: _Grid, row: int) -> None:
        part = slice(row * grid.across, (row + 1) * grid.across)
        found, energies = principal_shapes(grid.squares(self._bins[:, grid.z], row))
        inverse = grid.squares(np.reciprocal(self._sd[grid.z : grid.z + 1]), row)
        grid.shapes[part] = found * inverse
        pixels = np.count_nonzero(inverse, axis=2)
        grid.energies[part] = energies / noise_energy(
            pixels, len(self._bins), context.noise.frame_correlation
        )
        # The traces will tell the noise exactly. What is left out now is weak by any measure.
        lowest = min(context.noise.power(BLUR), 1)
        is_active = self._faithful | (grid.energies[part, 0] > LEADER_ONSET[0] * lowest)
        counts = np.sum(grid.energies[part] > 0.8 * self._onset[0] * lowest, 1)
        grid.counts[part] = counts * is_active

    def _project(self, load: Loader, context: Context, start: int) -> None:
        self._bins = self._bins[:0].copy()
        if not any(grid.counts.any() for grid in self._grids):
            return
        for t in range(start, min(start + _FRAMES_AT_ONCE, self._length)):
            u = load(self._start + t, context)
            for grid in self._grids:
                plane, mean = u[grid.z : grid.z + 1], self._mean[grid.z : grid.z + 1]
                shapes.project(
                    plane, mean, grid.shapes, grid.counts, grid.offset, grid.strengths, t
                )

    def _smooth(self, load: Loader, context: Context, grid: _Grid, row: int) -> None:
        """Smooth a row's traces, and turn its shapes from measuring to drawing."""
        part, noise = slice(row * grid.across, (row + 1) * grid.across), context.noise
        if not grid.counts[part].any():
            return
        strengths = grid.strengths[:, part]
        variance = trace_noise(strengths, grid.counts[part], noise.frame_correlation)
        variance = np.clip(variance, 0.8 * min(noise.power(BLUR), 1), 2 * noise.power(4 * BLUR))
        energies = grid.energies[part] / variance[:, None]
        trust = np.interp(energies, self._onset, (0, 1))
        trust *= np.interp(energies[:, :1], LEADER_ONSET, (self._faithful, 1))
        grid.counts[part] = np.minimum(grid.counts[part], np.count_nonzero(trust, axis=1))
        used = np.arange(RANK) < grid.counts[part, None]
        sd = np.sqrt(np.repeat(variance, grid.counts[part]), dtype=np.float32)
        smooth = traces.smoothed(
            np.divide(strengths[:, used], sd, dtype=np.float32),
            noise.frame_correlation,
            self._faithful,
        )
        strengths[:, used] = smooth * (sd * trust[used])
        scale = grid.squares(self._sd[grid.z : grid.z + 1], row) ** 2
        grid.shapes[part] *= scale * grid.squares(_window_share(grid.offset, grid.plane), row)

    @property
    def _onset(self) -> tuple[float, float]:
        return FAITHFUL_ONSET if self._faithful else ONSET


@functools.lru_cache(maxsize=8)
def _window_share(offset: int, plane: tuple[int, ...]) -> Values:
    """How much of each pixel one grid draws: most of it in the middle of its squares."""
    windows = {
        own: np.outer(*(np.sin(np.pi / SIDE * ((np.arange(n) + own) % SIDE + 0.5)) for n in plane))
        for own in OFFSETS
    }
    return np.asarray(windows[offset] / sum(windows.values()), np.float32)[np.newaxis]


def bin_weights(i: int, length: int) -> dict[int, float]:
    """The frames in picture ``i``, and their weights."""
    frames = range(max(BIN * i - BIN // 2, 0), min(BIN * (i + 1) + BIN // 2, length))
    weights = [BIN - abs(t + 0.5 - BIN * (i + 0.5)) for t in frames]
    return {t: weight / sum(weights) for t, weight in zip(frames, weights, strict=True)}


def principal_shapes(squares: Values) -> tuple[Values, Values]:
    """For each square, its ``RANK`` leading components as rows, and their energies.

    A few rounds of subspace iteration cost a tenth of a full decomposition. They leave mixed only
    components of nearly equal energy, which are treated alike.
    """
    gram = squares @ squares.swapaxes(1, 2)
    vectors = np.random.default_rng(0).standard_normal((gram.shape[1], RANK + _SPARE), np.float32)
    for _ in range(_ROUNDS):
        vectors = np.linalg.qr(gram @ vectors)[0]
    energies, turns = np.linalg.eigh(vectors.swapaxes(1, 2) @ gram @ vectors)
    leading = (vectors @ turns)[..., : -RANK - 1 : -1]
    return np.linalg.qr(squares.swapaxes(1, 2) @ leading)[0].swapaxes(1, 2), energies[
        :, : -RANK - 1 : -1
    ]


def noise_energy(
    pixels: NDArray[np.intp], pictures: int, correlation: float
) -> NDArray[np.float64]:
    """The leading energy of blurred white noise, after Marchenko and Pastur."""
    weights = np.array([*bin_weights(1, 4 * BIN).values()])
    each = variance_of(weights, correlation) * pixels / (4 * math.pi * BLUR**2)
    return np.asarray(each * (1 + np.sqrt(pictures * 2 * math.pi * BLUR**2 / pixels)) ** 2)


def trace_noise(strengths: Values, counts: NDArray[np.int64], correlation: float) -> Values:
    """For each square, the median jitter of its traces. It corrects the noise model."""
    bends = np.diff(strengths, 2, axis=0)
    jitter = np.einsum("tsk,tsk->sk", bends, bends) / np.float32(
        len(bends) * variance_of(np.array([1.0, -2.0, 1.0]), correlation)
    )
    is_used = np.arange(RANK) < np.maximum(counts, 1)[:, None]
    typical = np.sort(np.where(is_used, jitter, np.inf))
    return np.asarray(typical[np.arange(len(counts)), np.maximum(counts - 1, 0) // 2], np.float32)


class _SharedWork:
    """Phases of pieces, which the threads that wait for the result do between them."""

    def __init__(self, *phases: list[tuple[object, ...]]) -> None:
        self._phases, self._running = list(phases), 0
        self._changed = threading.Condition()

    def finish(self, do: Callable[..., None], context: Context) -> bool:
        """False if the run was abandoned. A later run goes on from there."""
        while not context.abandoned.is_set():
            with self._changed:
                self._changed.wait_for(lambda: not self._running or self._phases[0])
                if self._phases and not self._phases[0]:
                    del self._phases[0]
                if not self._phases:
                    return True
                piece = self._phases[0].pop(0)
                self._running += 1
            try:
                do(*piece)
            except BaseException:
                self._phases[0].append(piece)
                raise
            finally:
                with self._changed:
                    self._running -= 1
                    self._changed.notify_all()
        return False
