"""Finding regular waves, and telling the detector's from the specimen's."""

from __future__ import annotations

import dataclasses

import numpy as np
from numpy.typing import NDArray

from ...engine import artefacts
from ...engine.spikes import Floats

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


def peaks(planes: Floats) -> list[tuple[Frequency, float]]:
    """Frequencies that stand out of the spectrum alone, and by what factor."""
    from scipy import fft, ndimage, special

    count, ny, nx = planes.shape
    if min(ny, nx) < _SMALLEST_PLANE:
        return []
    window = np.outer(artefacts.taper(ny), artefacts.taper(nx)).astype(np.float32) ** 2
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
        frequency = artefacts.refined(planes[0], rough)
        fitted = np.array([artefacts.ripple(plane, frequency, everywhere) for plane in planes])
        squares = fitted**2
        if not (contrast or squares.any()):
            continue
        products = (planes - level) * fitted
        whole = products.sum() / squares.sum()
        parts = [products[p].sum() / squares[p].sum() / whole for p in (dim, bright) if p.any()]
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
