"""Offsets that a whole row or column shares, and that jump at random from line to line."""

from __future__ import annotations

from collections.abc import Sequence
from typing import ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..noise.model import NoiseModel
from ..noise.spikes import Floats
from .base import SHORTEST, Artefact, Finding, Plane, Sample

_SEGMENT = 16  # px
_LARGEST_OFFSET = 4.5  # SDs; a line that stands out further belongs to the specimen
_CERTAINTY = 4.0  # standard errors
_SERIES_REACH = 24  # frames


class _Levels(NamedTuple):
    profiles: Floats  # two measures of each line's level, in noise SDs
    counts: NDArray[np.int32]  # of each line's live pixels


class _Lines(Artefact):
    axis: ClassVar[int]
    line: ClassVar[str]
    measures_planes = True

    def find(self, sample: Sample) -> Finding:
        turned = sample.calm().swapaxes(2, 2 + self.axis)
        sd, is_real = _row_offsets(turned[:, 0], sample.fields)
        fresh = 0.0
        if turned.shape[1] > 1 and sd:
            changing, is_changing = _row_offsets(turned[:, 0] - turned[:, 1], len(turned))
            is_real |= is_changing
            fresh = is_real * min((changing / sd) ** 2 / 2 / 0.7, 1.0)  # chance makes it fall short
        return Finding({f"{self.line}_sd": sd * sample.unit, f"fresh_{self.line}s": fresh}, is_real)

    def _facts(self, noise: NoiseModel) -> tuple[float, float]:
        return getattr(noise, f"{self.line}_sd"), getattr(noise, f"fresh_{self.line}s")

    def is_known(self, noise: NoiseModel) -> bool:
        return bool(self._facts(noise)[0])

    def frames(self, noise: NoiseModel) -> int:
        return _SERIES_REACH * bool(self._facts(noise)[1])

    def measure(self, plane: Plane) -> _Levels:
        profiles = _both_profiles(plane.unit.T if self.axis else plane.unit)
        return _Levels(profiles, plane.live.sum(1 - self.axis, np.int32))

    def remove(self, plane: Plane, own: _Levels, series: Sequence[_Levels]) -> None:
        """Offsets that are new in each frame are measured against the frames around it.

        So what the specimen adds to a line's level, which no averaging could give back, stays.
        """
        sd, fresh = self._facts(plane.noise)
        sd /= plane.noise.sd
        others = np.array([each.profiles for each in series])
        usual = others.mean(0)
        lasting = sd * (1 - fresh + fresh / len(others)) ** 0.5
        offsets = line_offsets(_plainer(usual[np.newaxis])[0], lasting)
        if len(others) > 1:
            changes, frame = _plainer(others - usual), [each is own for each in series].index(True)
            change = changes[frame] - _specimen_change(changes, frame, sd * fresh**0.5)
            offsets += line_offsets(change, sd * fresh**0.5, chance=3)
        counts = own.counts.astype(float)
        mean = float(np.sum(offsets * counts)) / max(counts.sum(), 1)
        plane.lower(np.expand_dims(offsets[plane.area[self.axis]], 1 - self.axis), mean)


class RowOffsets(_Lines):
    name = "row_offsets"
    label = "Remove row offsets"
    help = (
        "First levels the horizontal lines that a camera's readout or a scanner adds. Stripes in "
        "the specimen stay."
    )
    words = "row offsets"
    order, axis, line = 3, 0, "row"


class ColumnOffsets(_Lines):
    name = "column_offsets"
    label = "Remove column offsets"
    help = (
        "First levels the vertical lines that a camera's readout adds. Stripes in the specimen "
        "stay."
    )
    words = "column offsets"
    order, axis, line = 4, 1, "column"


def _row_offsets(planes: Floats, independent: int) -> tuple[float, bool]:
    """The SD of the rows' levels, and whether that is more than noise would give.

    An offset is the same in both halves of a row, and jumps at random from each row to the next.
    The specimen's stripes are smooth, or few, or regular. Planes that show the same field are
    not ``independent`` evidence, since they share its stripes.
    """
    ny, nx = planes.shape[1:]
    if ny < SHORTEST or nx < 2 * SHORTEST:
        return 0.0, False
    left, right = (
        np.array([line_profile(half) for half in halves])
        for halves in (planes[..., : nx // 2], planes[..., nx - nx // 2 :])
    )
    both, apart = _jumpiness(left + right), _jumpiness(left - right)
    is_real = both > apart * np.exp(_CERTAINTY * 4.5 / (independent * ny) ** 0.5)
    return both**0.5 / 2, bool(is_real and apart > 0)


def _jumpiness(profiles: Floats) -> float:
    """The variance of their white part. Neither a few lines nor a few frequencies can raise it."""
    from scipy import fft

    steps, bends = (jumps[jumps != 0] for jumps in (np.diff(profiles, n, axis=1) for n in (1, 4)))
    if not bends.size:
        return 0.0
    finest = fft.dct(profiles, norm="ortho")[:, profiles.shape[1] // 2 :]
    return (
        float(min(np.median(steps**2) / 1.7, np.median(bends**2) / 70, np.median(finest**2)))
        / 0.455
    )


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
