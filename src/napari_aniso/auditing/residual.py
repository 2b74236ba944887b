"""Where what a filter removed does not look like noise.

Each test sets what was removed beside the probe, which is noise and nothing else.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .activity import FEWEST_FRAMES, square_sums
from .trial import Trial, Values

_CLIPPED = 4.0  # noise SDs; a hot pixel or a stray photon must not make a place
_BEYOND_CHANCE = 2.0  # standard errors above the largest that noise would give
_SIDES, _RUNS = (4, 12), (1, 8)  # px, and frames
_LEAST_BIAS = 0.3  # noise SDs; less is lost in the noise of any one frame
_MOST_PLACES = 3
_EXCESS = 1.3  # removed variance over the noise's; the model itself may be a fifth off
_PEAK = 4.0  # a frequency's power over that of its neighbours
_SPECTRUM_PIXELS = 1 << 18


class Suspect(NamedTuple):
    kind: str
    box: tuple[slice, ...]  # (t, z, y, x), within the trial
    size: float  # noise SDs of a bias, times the noise for an excess, or a period
    weight: float  # the variance that is not noise, over the noise's, in the whole trial


def suspects(trial: Trial) -> Iterator[Suspect]:
    scale = np.sqrt(trial.variance)
    np.reciprocal(scale, out=scale, where=scale > 0)
    removed, probe = (trial.raw - trial.result) * scale, trial.probe * scale
    if not probe.any():
        return
    yield from _in_spectrum(removed, probe)
    removed, probe = (np.clip(values, -_CLIPPED, _CLIPPED) for values in (removed, probe))
    yield from _excess(removed, probe, _EXCESS * trial.noise.unevenness)
    if len(removed) >= FEWEST_FRAMES:
        means = [values.mean(0, keepdims=True) for values in (removed, probe)]
        for found in _places(means[0], means[1], "mean", (2, 8), (1,)):
            yield found._replace(box=(slice(0, len(removed)), *found.box[1:]))
        removed -= means[0]
    yield from _places(removed, probe, "place", _SIDES, _RUNS)


def _whole(values: Values) -> tuple[slice, ...]:
    return tuple(slice(0, size) for size in values.shape)


def _excess(removed: Values, probe: Values, allowed: float) -> Iterator[Suspect]:
    """The longest run of frames, or slices, from which more was removed than they had noise."""
    axis = int(len(removed) == 1)
    found, expected = (np.einsum(f"tzyx,tzyx->{'tz'[axis]}", v, v) for v in (removed, probe))
    chance = _BEYOND_CHANCE + math.sqrt(2 * math.log(len(found)))
    is_over = found > expected * (allowed + chance * math.sqrt(8 * len(found) / removed.size))
    ends = np.flatnonzero(np.diff(is_over, prepend=False, append=False)).reshape(-1, 2)
    if len(ends):
        box, run = list(_whole(removed)), slice(*map(int, ends[np.diff(ends).argmax()]))
        box[axis], ratio = run, found[run].sum() / expected[run].sum()
        weight = np.sum((found - expected)[is_over]) / expected.sum()
        yield Suspect("excess", tuple(box), math.sqrt(ratio), float(weight))


def _places(
    removed: Values, probe: Values, kind: str, sides: tuple[int, ...], runs: tuple[int, ...]
) -> Iterator[Suspect]:
    """The boxes whose mean is furthest from zero, if noise cannot have put it there."""
    found: list[tuple[float, Suspect]] = []
    pair, size = [removed, probe], 1
    for side in (side for side in sides if 2 * side <= min(removed.shape[2:])):
        pair, size = [square_sums(v, side // size) / (side // size) ** 2 for v in pair], side
        for run in (run for run in runs if run <= len(removed)):
            count = len(removed) // run
            means, noise = (
                v[: count * run].reshape(count, run, *v.shape[1:]).mean(1) for v in pair
            )
            error = max(float(noise.std()), 1.48 * float(np.median(np.abs(means))), 1e-6)
            least = error * (_BEYOND_CHANCE + math.sqrt(2 * math.log(means.size)))
            over = np.flatnonzero(np.abs(means) > max(least, _LEAST_BIAS))
            weight = float(np.sum(means.flat[over] ** 2)) / means.size
            for at in over[np.argsort(-np.abs(means.flat[over]))][: 4 * _MOST_PLACES]:
                corner = zip(np.unravel_index(at, means.shape), (run, 1, side, side), strict=True)
                box = tuple(slice(int(i) * n, (int(i) + 1) * n) for i, n in corner)
                bias = float(means.flat[at])
                found.append((abs(bias) / error, Suspect(kind, box, bias, weight)))
    chosen: list[Suspect] = []
    for _, suspect in sorted(found, key=lambda entry: -entry[0]):
        if len(chosen) < _MOST_PLACES and not any(_touch(suspect.box, c.box) for c in chosen):
            chosen.append(suspect)
    yield from chosen


def _touch(a: tuple[slice, ...], b: tuple[slice, ...]) -> bool:
    return all(p.start <= q.stop and q.start <= p.stop for p, q in zip(a, b, strict=True))


def _in_spectrum(removed: Values, probe: Values) -> Iterator[Suspect]:
    """Sharp peaks, such as stripes in the plane, or frames that take turns."""
    from scipy import fft, ndimage

    frames, _, ny, nx = removed.shape
    planes, series = removed.reshape(-1, ny, nx), removed.reshape(frames, -1)
    step = removed.size // _SPECTRUM_PIXELS + 1
    if min(ny, nx) >= 16:
        some = planes[::step]
        power = np.mean(np.abs(fft.rfft2(some)) ** 2, 0) / (ny * nx)
        around = ndimage.uniform_filter(np.minimum(power, 4 * power.mean()), 9, mode="reflect")
        fy, fx = np.meshgrid(fft.fftfreq(ny), fft.rfftfreq(nx), indexing="ij")
        ratio = power / np.maximum(around, probe[0].var()) * (np.hypot(fy, fx) > 1 / 16)
        at = ratio.argmax()
        if ratio.flat[at] > _PEAK + 4 * math.log(power.size) / len(some):
            period = 1 / math.hypot(fy.flat[at], fx.flat[at])
            weight = float(power[ratio > ratio.flat[at] / 4].sum()) / power.size
            yield Suspect("stripes", _whole(removed), period, weight)
    if frames >= 2 * FEWEST_FRAMES and series.shape[1] >= 16 * step:
        power = np.mean(np.abs(fft.rfft(series[:, ::step], axis=0)[2:]) ** 2, 1) / frames
        ratio = power / np.maximum(ndimage.median_filter(power, 9, mode="mirror"), 1)
        if ratio.max() > _PEAK:
            period, weight = frames / (int(ratio.argmax()) + 2), power[ratio.argmax()] / frames
            yield Suspect("rhythm", _whole(removed), period, float(weight))
