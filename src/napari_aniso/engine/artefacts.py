"""Removing row and column offsets, ripple and a fixed pattern from a plane. NaN marks a hole."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..filters import Filter
from ..filters.noise_model import NoiseModel
from .spikes import Floats

SHORTEST = 16  # px; along a shorter line, an offset cannot be told from the specimen
_SEGMENT = 16  # px
_LARGEST_OFFSET = 4.0  # SDs; a line that stands out further belongs to the specimen


def level(plane: Floats, settings: Filter, noise: NoiseModel) -> None:
    """Take the ripples and offsets that ``settings`` name out of ``plane``, and keep its mean."""
    if min(plane.shape) < SHORTEST or not noise.sd:
        return
    unit = ((plane - noise.offset) / noise.sd).clip(-1e9, 1e9).astype(np.float32)
    live = ~np.isnan(unit) & ~is_blank(unit)
    if not live.any():
        return
    before = unit.copy()
    for frequency in noise.ripples if settings.ripple else ():
        unit -= ripple(unit, frequency, live)
    if settings.row_offsets and noise.row_sd:
        unit -= line_offsets(unit, noise.row_sd / noise.sd)[:, None] * live
    if settings.column_offsets and noise.column_sd:
        unit -= line_offsets(unit.T, noise.column_sd / noise.sd) * live
    change = np.where(live, unit - before, 0)
    change -= live * np.float32(change.sum(dtype=float) / np.count_nonzero(live))
    plane += change * plane.dtype.type(noise.sd)


def is_blank(planes: Floats) -> NDArray[np.bool_]:
    """Padding and saturation, which hold no noise: a plane's extreme value over a whole cross."""
    flat = (planes == np.fmin.reduce(planes, None)) | (planes == np.fmax.reduce(planes, None))
    core = flat.copy()
    for axis in (-2, -1):
        same, view = np.moveaxis(flat, axis, 0), np.moveaxis(core, axis, 0)
        view[1:] &= same[:-1]
        view[:-1] &= same[1:]
    return np.asarray(core)


def line_profile(plane: Floats) -> tuple[Floats, float]:
    """Each row's level where the picture is calm, and the variance of a step between two rows.

    It is summed from the steps, whose weights need not be the same all down the plane.
    """
    from scipy import ndimage

    steps = np.diff(plane[:, : plane.shape[1] // _SEGMENT * _SEGMENT], axis=0)
    steps = steps.reshape(len(steps), -1, _SEGMENT)
    ones = np.full(_SEGMENT, 1 / _SEGMENT, np.float32)
    means, squares = (np.einsum("ijk,k", a, ones).astype(float) for a in (steps, steps * steps))
    scatter = (squares - means**2) / (_SEGMENT - 1)
    usable = scatter > 0
    if not usable.any():
        return np.zeros(len(plane)), np.inf
    means, scatter = np.where(usable, means, 0), np.where(usable, scatter, 0)
    count = np.maximum(ndimage.gaussian_filter1d(usable * 1.0, 3, axis=0), 1e-9)
    noise = ndimage.gaussian_filter1d(scatter, 3, axis=0) / count
    variance = noise
    for _ in range(3):  # where a segment disagrees with its row, the specimen is at work
        weight = usable / np.maximum(variance, 0.05 * np.median(noise[usable]))
        total = weight.sum(1)
        step = (weight * means).sum(1) / np.maximum(total, 1e-30)
        misfit = ndimage.gaussian_filter1d(usable * (means - step[:, None]) ** 2, 3, axis=0)
        variance = np.maximum(misfit / count, noise)
    return np.concatenate([[0], np.cumsum(step)]), float(np.median(1 / total[total > 0]))


def line_offsets(plane: Floats, sd: float) -> NDArray[np.float32]:
    """Each row's offset, given their SD.

    Offsets have the same power at every frequency. Where the profile has more, as it does for
    real stripes and slopes, only the offsets' share is taken.
    """
    from scipy import fft, ndimage

    profile, _ = line_profile(plane)
    trend = ndimage.median_filter(profile, 15, mode="nearest")
    is_real = ndimage.binary_dilation(np.abs(profile - trend) > _LARGEST_OFFSET * sd)
    spectrum = fft.dct(np.where(is_real, trend, profile), norm="ortho")
    spectrum[0] = 0
    power = ndimage.gaussian_filter1d(spectrum**2, 2.5, mode="mirror")
    share = np.minimum(1.5 * sd**2 / np.maximum(power, 1e-30), 1)  # the power is itself noisy
    return np.asarray(fft.idct(share * spectrum, norm="ortho"), np.float32)


def ripple(plane: Floats, frequency: tuple[float, float], live: NDArray[np.bool_]) -> Floats:
    """The wave near this frequency that fits the plane best."""
    centred = np.where(live, plane - plane.mean(where=live), 0).astype(np.float32)
    fy, fx = refined(centred, frequency)
    ey, ex = (_carrier(n, f) for n, f in zip(plane.shape, (fy, fx), strict=True))
    wy, wx = (taper(n) for n in plane.shape)
    whole = np.einsum("ij,j", live, wx) @ wy
    amplitude = (ey * wy) @ demodulated(centred, ex * wx) / max(whole, 1e-30)
    # The wave and its mirror image overlap where a period is two pixels.
    overlap = (ey**2 @ wy) * (ex**2 @ wx) / (wy.sum() * wx.sum())
    amplitude = (amplitude - 0.999 * overlap * amplitude.conjugate()) / (
        1 - 0.998 * abs(overlap) ** 2
    )
    rows = 2 * amplitude * ey.conjugate()
    wave = np.outer(rows.real, ex.real) + np.outer(rows.imag, ex.imag)
    return np.asarray(wave * live, np.float32)


def refined(centred: Floats, frequency: tuple[float, float]) -> tuple[float, float]:
    """The strongest frequency within about one step of a 256-pixel spectrum."""
    found = list(frequency)
    for axis in (0, 1):
        planes = centred.T if axis else centred
        n, m = planes.shape
        line = demodulated(planes, _carrier(m, found[1 - axis]) * taper(m)) * taper(n)
        for reach in (max(np.pi / n, np.pi / 512), np.pi / n / 4, np.pi / n / 32):
            tried = found[axis] + np.linspace(-reach, reach, 17 + n // 32)
            found[axis] = float(tried[np.argmax(np.abs(_carrier(n, tried[:, None]) @ line))])
    return found[0], found[1]


def demodulated(plane: Floats, carrier: NDArray[Any]) -> NDArray[np.complex128]:
    real, imaginary = (
        np.einsum("ij,j", plane, part.astype(np.float32)) for part in (carrier.real, carrier.imag)
    )
    return np.asarray(real + 1j * imaginary, complex)


def taper(n: int) -> NDArray[np.float64]:
    """Weights that fade at both ends, so that the specimen's slopes leak little into a wave."""
    return np.asarray(np.sin(np.pi * (np.arange(n) + 0.5) / n) ** 0.75)


def _carrier(n: int, frequency: Any) -> NDArray[np.complex128]:
    return np.asarray(np.exp(-1j * frequency * np.arange(n)))


def remove_pattern(plane: Floats, offsets: Floats) -> None:
    """Subtract the offsets. A defective pixel gets the mean of its sound neighbours."""
    defective = np.isnan(offsets) & ~np.isnan(plane)
    original = plane[defective]
    live = ~is_blank(plane) | defective
    np.subtract(plane, offsets, out=plane, where=live)
    if defective.any():
        y, x = np.nonzero(defective)
        padded = np.pad(plane, 1, constant_values=np.nan)
        around = np.stack(
            [padded[y, x + 1], padded[y + 2, x + 1], padded[y + 1, x], padded[y + 1, x + 2]]
        )
        count = np.isfinite(around).sum(0)
        plane[defective] = np.where(count, np.nansum(around, 0) / np.maximum(count, 1), original)
