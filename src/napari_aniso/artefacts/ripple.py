"""Regular waves across the field: finding them, and telling the detector's from the specimen's."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..noise.law import fit_law
from ..noise.model import NoiseModel
from ..noise.patches import Patches
from ..noise.spikes import Floats
from ..runtime.regions import Region, whole
from .base import Artefact, Finding, Plane, Sample

_MOST = 6
_OVERTONES = 7
_LONGEST_PERIOD = 64  # px
_USUAL_PERIOD = 20  # px; without evidence, a longer wave is taken for the specimen's
_SMALLEST_PLANE = 32  # px

Frequency = tuple[float, float]


@dataclasses.dataclass(frozen=True)
class Wave:
    frequency: Frequency
    is_ripple: bool | None  # None where nothing tells


class _Fit(NamedTuple):
    rows: NDArray[np.complex128]
    columns: NDArray[np.complex128]

    def drawn(self, area: Region, live: NDArray[np.bool_]) -> Floats:
        rows, columns = self.rows[area[0]], self.columns[area[1]]
        wave = np.outer(rows.real, columns.real) + np.outer(rows.imag, columns.imag)
        return np.asarray(wave * live, np.float32)


class _Fits(NamedTuple):
    waves: list[_Fit]
    mean: float


class Ripple(Artefact):
    name = "ripple"
    label = "Remove ripple"
    help = (
        "First subtracts the regular waves that were found across the whole field, such as "
        "electrical pickup."
    )
    words = "ripple"
    order = 2
    measures_planes = True

    def find(self, sample: Sample) -> Finding:
        stacks = sample.calm()
        found = peaks(planes := stacks[:, 0])
        patches = Patches.of(planes, [planes]) if found else None
        even = waves(stacks, found, fit_law(patches).slope) if patches else []
        if certain := [wave.frequency for wave in even if wave.is_ripple]:
            return Finding({"ripples": certain}, is_likely=True)
        if not (doubtful := [wave.frequency for wave in even if wave.is_ripple is None]):
            return Finding()
        doubt = (
            f"A wave with a period of {2 * np.pi / np.hypot(*doubtful[0]):.1f} px crosses the "
            "whole field. It may be the specimen's, so it was kept: if it is not, tick "
            f"{self.label} ({self.name}=True)."
        )
        return Finding({"ripples": doubtful}, doubt=doubt)

    def is_known(self, noise: NoiseModel) -> bool:
        return bool(noise.ripples)

    def measure(self, plane: Plane) -> _Fits:
        """The steps after it measure what it leaves."""
        unit, live, fits = plane.unit, plane.live, []
        if not live.any():
            return _Fits([], 0.0)
        before = unit.copy()
        for frequency in plane.noise.ripples:
            fits.append(_fitted(unit, frequency, live))
            unit -= fits[-1].drawn(plane.area, live)
        return _Fits(fits, float((before - unit).mean(dtype=float, where=live)))

    def remove(self, plane: Plane, own: _Fits, series: Sequence[_Fits]) -> None:
        left = plane.unit.copy()
        for fit in own.waves:
            left -= fit.drawn(plane.area, plane.live)
        plane.lower(plane.unit - left, own.mean)
        plane.settle()


def peaks(planes: Floats) -> list[tuple[Frequency, float]]:
    """Frequencies that stand out of the spectrum alone, and by what factor."""
    from scipy import fft, ndimage, special

    count, ny, nx = planes.shape
    if min(ny, nx) < _SMALLEST_PLANE:
        return []
    window = np.outer(taper(ny), taper(nx)).astype(np.float32) ** 2
    power = (np.abs(fft.rfft2(_centred(planes) * window)) ** 2).mean(0)
    least = 1.5 * special.gammainccinv(count, 1e-3 / power.size) / count
    logs = np.log(power + 1e-30)
    bias = np.log(count) - special.digamma(count)
    ground = np.exp(ndimage.uniform_filter(logs, 13, mode=("wrap", "mirror")) + bias)
    fy, fx = 2 * np.pi * fft.fftfreq(ny), 2 * np.pi * fft.rfftfreq(nx)
    ratio = np.where(np.hypot(fy[:, None], fx) > 2 * np.pi / _LONGEST_PERIOD, power / ground, 0)
    beside = np.r_[-9:-2, 3:10]
    found: list[tuple[Frequency, float]] = []
    for _ in range(4 * _MOST):
        y, x = np.unravel_index(np.argmax(ratio), ratio.shape)
        if ratio[y, x] < least or len(found) == _MOST:
            break
        # Offsets and straight edges make ridges, along which a point does not stand out.
        columns = np.minimum(abs(x + beside), nx - abs(x + beside)).clip(0, len(fx) - 1)
        ridge = max(np.median(power[(y + beside) % ny, x]), np.median(power[y, columns]))
        if power[y, x] > least * ridge:
            found.append(((float(fy[y]), float(fx[x])), float(ratio[y, x] * count)))
        for row in (y, -y) if x < 3 or x > len(fx) - 4 else (y,):
            ratio[(row + np.arange(-3, 4)) % ny, max(x - 3, 0) : x + 4] = 0
    return found


def waves(stacks: Floats, found: list[tuple[Frequency, float]], gain: float) -> list[Wave]:
    """Those peaks that are one even wave across the field. ``gain`` is that of the finest grain."""
    from scipy import ndimage

    planes = _centred(stacks[:, 0])
    level = ndimage.uniform_filter(ndimage.uniform_filter(planes, (0, 9, 9)), (0, 9, 9))
    grain = np.pad(np.diff(np.diff(planes, 2, 1), 2, 2) ** 2 / 36, [(0, 0), (1, 1), (1, 1)], "edge")
    grain -= grain.mean((1, 2), keepdims=True)
    dim, bright = (level < np.quantile(level, 0.25)), (level > np.quantile(level, 0.75))
    contrast = float(level[bright].mean() - level[dim].mean()) if dim.any() and bright.any() else 0
    everywhere = np.ones(planes.shape[1:], bool)
    even = []
    for rough, strength in found:
        frequency = refined(planes[0], rough)
        fits = (_fitted(plane, frequency, everywhere) for plane in planes)
        fitted = np.array([fit.drawn(whole(everywhere.shape), everywhere) for fit in fits])
        squares = fitted**2
        if not (contrast or squares.any()):
            continue
        products = (planes - level) * fitted
        overall = products.sum() / squares.sum()
        parts = [products[p].sum() / squares[p].sum() / overall for p in (dim, bright) if p.any()]
        if max(np.ptp([1, *parts]), _patchiness(products, squares)) > 0.1 + 7 / strength**0.5:
            continue  # stronger where the specimen is, and so its own
        even.append((frequency, fitted))

    result = []
    for frequency, fitted in even:
        (fy, fx), squares = frequency, fitted**2
        # Light brings photon noise along, and the electronics' ripple does not.
        expected = gain * (4 + 2 * np.cos(fy)) * (4 + 2 * np.cos(fx)) / 36
        noise_gain = (grain * fitted).sum() / squares.sum()
        error = 2 * grain.std() / squares.sum() ** 0.5
        if abs(expected) > 5 * error:
            is_ripple: bool | None = bool(noise_gain / expected < 0.5)
        elif len(even) > 2:
            is_ripple = False  # a grid, or bands with sharp edges
        elif stacks.shape[1] > 1 and not _stands_still(stacks, fitted):
            is_ripple = True if contrast > 0.35 * squares.mean() ** 0.5 else None
        elif len(even) > 1 or np.hypot(fy, fx) < 2 * np.pi / _USUAL_PERIOD:
            is_ripple = False
        elif len(found) > 1:
            is_ripple = False if _is_overtone(frequency, found, planes.shape[1:]) else None
        else:
            is_alone = stacks.shape[1] == 1 and contrast > 0.35 * squares.mean() ** 0.5
            is_ripple = True if is_alone else None
        result.append(Wave(frequency, is_ripple))
    return result


def _is_overtone(
    frequency: Frequency, found: list[tuple[Frequency, float]], shape: tuple[int, ...]
) -> bool:
    """Whether it may come from the sharp edges of one of the other patterns."""
    own, step = np.abs(frequency), 2 * np.pi / np.array(shape)
    for other in (np.abs(peak) for peak, _ in found):
        multiples = np.round(own / np.maximum(other, step / 2)).clip(0, _OVERTONES)
        is_whole = np.abs(own - multiples * other) <= (1 + multiples / 2) * step
        if np.any(np.abs(own - other) > step) and is_whole.all():
            return True
    return False


def _patchiness(products: Floats, squares: Floats) -> float:
    """How much the wave's height differs among the ninths of the field."""
    starts = [np.arange(3) * n // 3 for n in products.shape[1:]]
    found, expected = (
        np.add.reduceat(np.add.reduceat(a.sum(0), starts[0], 0), starts[1], 1)
        for a in (products, squares)
    )
    return 2 * float(np.std(found / expected) * expected.sum() / abs(found.sum()))


def _stands_still(stacks: Floats, fitted: Floats) -> bool:
    return stacks.shape[1] > 1 and bool(
        (_centred(stacks[:, 1]) * fitted).sum() > 0.85 * (fitted**2).sum()
    )


def _centred(planes: Floats) -> NDArray[np.float32]:
    known = ~np.isnan(planes)
    filled = np.where(known, planes, 0)
    means = filled.sum((1, 2), keepdims=True) / np.maximum(known.sum((1, 2), keepdims=True), 1)
    return np.asarray((filled - means) * known, np.float32)


def _fitted(plane: Floats, frequency: Frequency, live: NDArray[np.bool_]) -> _Fit:
    """The wave near this frequency that fits the plane best."""
    centred = np.where(live, plane - plane.mean(where=live), 0).astype(np.float32)
    fy, fx = refined(centred, frequency)
    ey, ex = (_carrier(n, f) for n, f in zip(plane.shape, (fy, fx), strict=True))
    wy, wx = (taper(n) for n in plane.shape)
    weight = np.einsum("ij,j", live, wx) @ wy
    amplitude = (ey * wy) @ demodulated(centred, ex * wx) / max(weight, 1e-30)
    # The wave and its mirror image overlap where a period is two pixels.
    overlap = (ey**2 @ wy) * (ex**2 @ wx) / (wy.sum() * wx.sum())
    amplitude = (amplitude - 0.999 * overlap * amplitude.conjugate()) / (
        1 - 0.998 * abs(overlap) ** 2
    )
    return _Fit(2 * amplitude * ey.conjugate(), ex)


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
