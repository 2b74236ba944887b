"""Removing row and column offsets, ripple and a fixed pattern from a plane. NaN marks a hole."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..filters.noise_model import NoiseModel
from .regions import Region, whole
from .spikes import Floats

SHORTEST = 16  # px; along a shorter line, an offset cannot be told from the specimen
_SEGMENT = 16  # px
_LARGEST_OFFSET = 4.5  # SDs; a line that stands out further belongs to the specimen


class Plane:
    """A plane that is being levelled in place. Its mean stays.

    With ``part``, the rest of the plane is let go once it has been measured, and that box of it is
    levelled in ``out``.
    """

    def __init__(
        self, values: Floats, noise: NoiseModel, part: Region = (), out: Floats | None = None
    ) -> None:
        self._noise, self._part = noise, part or whole(values.shape)
        # Two measures of its rows' levels (0) and its columns' (1), in noise SDs.
        self.profiles: dict[int, Floats] = {}
        if min(values.shape) >= SHORTEST and noise.sd:
            self._measure(values)
        self._values = values if out is None else out
        if out is not None:
            out[...] = values[self._part]

    def _measure(self, values: Floats) -> None:
        noise = self._noise
        unit = ((values - noise.offset) / noise.sd).clip(-1e9, 1e9).astype(np.float32)
        live = ~np.isnan(values) & ~is_blank(values)
        if noise.ripples and live.any():
            before = unit.copy()
            for frequency in noise.ripples:
                unit -= ripple(unit, frequency, live)
            before -= unit
            self._subtract(values, before, before.mean(dtype=float, where=live), live)
        for axis, sd in enumerate((noise.row_sd, noise.column_sd)):
            if sd:
                self.profiles[axis] = _both_profiles(unit.T if axis else unit)
        self._counts = [live.sum(1 - axis, np.int32) for axis in range(2)]
        self._live = np.packbits(live[self._part])

    def level(self, series: Sequence[Plane] = ()) -> None:
        """Remove the offsets. ``series`` are the frames around this one, and itself.

        Offsets that are new in each frame are measured against those frames. So what the specimen
        adds to a line's level, which no averaging could give back, stays.
        """
        noise, change, mean = self._noise, np.zeros((1, 1), np.float32), 0.0
        for axis, profile in self.profiles.items():
            sd = (noise.column_sd if axis else noise.row_sd) / noise.sd
            fresh = noise.fresh_columns if axis else noise.fresh_rows
            others = np.array([plane.profiles[axis] for plane in series if fresh] or [profile])
            usual = others.mean(0)
            lasting = sd * (1 - fresh + fresh / len(others)) ** 0.5
            offsets = line_offsets(_plainer(usual[np.newaxis])[0], lasting)
            if len(others) > 1:
                changes, frame = _plainer(others - usual), series.index(self)
                own = changes[frame] - _specimen_change(changes, frame, sd * fresh**0.5)
                offsets += line_offsets(own, sd * fresh**0.5, chance=3)
            change = change + np.expand_dims(offsets[self._part[axis]], 1 - axis)
            counts = self._counts[axis].astype(float)
            mean += float(np.sum(offsets * counts)) / max(counts.sum(), 1)
        if self.profiles:
            live = np.unpackbits(self._live, count=self._values.size).view(bool)
            self._subtract(self._values, change, mean, live.reshape(self._values.shape))

    def _subtract(
        self, values: Floats, change: Floats, mean: float, live: NDArray[np.bool_]
    ) -> None:
        change = np.where(live, change - np.float32(mean), np.float32(0))
        values -= change * values.dtype.type(self._noise.sd)


def level(plane: Floats, noise: NoiseModel) -> None:
    """Take the model's ripples and offsets out of one plane."""
    Plane(plane, noise).level()


def is_blank(planes: Floats) -> NDArray[np.bool_]:
    """Padding and saturation, which hold no noise: a plane's extreme value over a whole cross."""
    flat = (planes == np.fmin.reduce(planes, None)) | (planes == np.fmax.reduce(planes, None))
    core = flat.copy()
    for axis in (-2, -1):
        same, view = np.moveaxis(flat, axis, 0), np.moveaxis(core, axis, 0)
        view[1:] &= same[:-1]
        view[:-1] &= same[1:]
    return np.asarray(core)


def line_profile(plane: Floats) -> Floats:
    """Each row's level where the picture is calm.

    It is summed from the steps between rows, whose weights need not be the same all down the plane.
    """
    from scipy import ndimage

    steps = np.diff(plane[:, : plane.shape[1] // _SEGMENT * _SEGMENT], axis=0)
    steps = steps.reshape(len(steps), -1, _SEGMENT)
    ones = np.full(_SEGMENT, 1 / _SEGMENT, np.float32)
    means, squares = (np.einsum("ijk,k", a, ones).astype(float) for a in (steps, steps * steps))
    scatter = (squares - means**2) / (_SEGMENT - 1)
    usable = scatter > 0
    if not usable.any():
        return np.zeros(len(plane))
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
    return np.concatenate([[0], np.cumsum(step)])


def _both_profiles(plane: Floats) -> Floats:
    """Each row's level where the picture is calm, and its plain mean."""
    known = ~np.isnan(plane)
    means = plane.sum(1, dtype=float, where=known) / np.maximum(known.sum(1), 1)
    return np.stack([line_profile(plane), means])


def _plainer(profiles: Floats) -> Floats:
    """At each scale, the mixture of the two profiles that holds the least besides the offsets.

    They are indexed (frame, which, line). Both hold all the offsets. The mean holds more of the
    specimen, and the calm level wanders, since its steps' errors add up.
    """
    from scipy import fft, ndimage

    calm, mean = fft.dct(profiles, norm="ortho").swapaxes(0, 1)
    apart = calm - mean
    apart[:, 0] = 0
    shared, whole = (ndimage.gaussian_filter(apart * a, (2, 2.5)) for a in (calm, apart))
    share = np.clip(shared / np.maximum(whole, 1e-30), 0, 1)
    return np.asarray(fft.idct(calm - share * apart, norm="ortho"))


def line_offsets(profile: Floats, sd: float, chance: float = 1.5) -> NDArray[np.float32]:
    """The offsets in a profile, given their SD.

    Offsets have the same power at every frequency. Where the profile has more, as it does for
    real stripes and slopes, only the offsets' share is taken. Up to ``chance`` times
    their power is put down to luck.
    """
    from scipy import fft, ndimage

    finest = np.median(fft.dct(profile, norm="ortho")[len(profile) // 3 :] ** 2) / 0.455
    variance = min(max(finest, sd**2), 2 * sd**2)  # one profile has its own luck
    trend = ndimage.median_filter(profile, 15, mode="mirror")
    deviation = np.abs(profile - trend) / max(variance**0.5, 1e-30)
    is_real = ndimage.binary_propagation(deviation > _LARGEST_OFFSET, mask=deviation > 1.5)
    spectrum = fft.dct(np.where(is_real, trend, profile), norm="ortho")
    spectrum[0] = 0
    power = ndimage.gaussian_filter1d(spectrum**2, 2.5, mode="mirror")
    share = np.minimum(chance * variance / np.maximum(power, 1e-30), 1)
    return np.asarray(fft.idct(share * spectrum, norm="ortho"), np.float32)


def _specimen_change(changes: Floats, frame: int, sd: float) -> Floats:
    """What the specimen's motion adds to one of these profiles, indexed (frame, line).

    It changes slowly from frame to frame, where offsets have the same power at every rate.
    """
    from scipy import fft, ndimage

    spectrum = fft.dctn(changes, norm="ortho")
    rest = spectrum[1:, 1:]
    variance = max(sd**2, np.median(rest[:, rest.shape[1] // 2 :] ** 2) / 0.455)
    power = ndimage.gaussian_filter(rest**2, 1.5)
    rest *= np.maximum(1 - 1.5 * variance / np.maximum(power, 1e-30), 0)
    spectrum[:, 0] = 0
    return np.asarray(fft.idctn(spectrum, norm="ortho")[frame])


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
