"""Seeded recordings that mix specimen, detector, light level, artefact, shape and type."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

Array = NDArray[Any]
Random = np.random.Generator
Size = tuple[int, int]


@dataclass
class Draw:
    name: str
    axes: str
    truth: Array
    noisy: Array


def _texture(rng: Random, size: tuple[int, ...], width: float) -> Array:
    field = ndimage.gaussian_filter(rng.normal(size=size), width)
    return (field - field.mean()) / field.std()


def nuclei(rng: Random, size: Size) -> Array:
    y, x = np.indices(size)
    image, radius = np.zeros(size), rng.uniform(6, 18)
    for cy, cx, level in rng.uniform((0, 0, 0.3), (*size, 1), (2 + y.size // 4000, 3)):
        image[np.hypot(y - cy, (x - cx) / 1.3) < radius] = level
    return image * np.exp(0.25 * _texture(rng, size, rng.uniform(1, 3)))


def filaments(rng: Random, size: Size) -> Array:
    image = np.zeros(size)
    for _ in range(4 + image.size // int(rng.uniform(800, 5000))):
        heading = rng.uniform(0, 7) + np.cumsum(rng.normal(0, 0.03, 400))
        path = rng.uniform(0, size)[:, None] + 0.5 * np.cumsum(
            [np.sin(heading), np.cos(heading)], 1
        )
        image += rng.uniform(0.3, 1) * np.histogram2d(*path, size, [(0, n) for n in size])[0]
    return image


def puncta(rng: Random, size: Size) -> Array:
    spots = (rng.random(size) < rng.uniform(0.001, 0.01)) * rng.lognormal(0, 0.5, size)
    return spots + 0.01 * np.exp(0.5 * _texture(rng, size, 15))


def tissue(rng: Random, size: Size) -> Array:
    detail = _texture(rng, size, rng.uniform(1, 3)) * np.exp(0.4 * _texture(rng, size, 12))
    return np.exp(0.3 * detail + 0.3 * _texture(rng, size, 8))


def membranes(rng: Random, size: Size) -> Array:
    walls = np.exp(-((_texture(rng, size, rng.uniform(4, 9)) / 0.15) ** 2))
    return walls * np.exp(0.4 * _texture(rng, size, 20))


def sarcomeres(rng: Random, size: Size) -> Array:
    y, x = np.indices(size)
    angle = rng.choice([0, np.pi / 2, rng.uniform(0, np.pi)])
    phase = 2 * np.pi * (y * np.cos(angle) + x * np.sin(angle)) / rng.uniform(6, 16)
    return (1 + 0.6 * np.sin(phase)) / (1 + np.exp(-6 * _texture(rng, size, 20)))


SPECIMENS: dict[str, Callable[[Random, Size], Array]] = {
    f.__name__: f for f in (nuclei, filaments, puncta, tissue, membranes, sarcomeres)
}
DETECTORS = ("camera", "camera", "counter", "photomultiplier", "EMCCD", "even noise")
ARTEFACTS = (
    *("none",) * 4,
    *("rows", "columns", "ripple", "pattern", "hot pixels", "mosaic", "flat field", "inverted"),
    *("scan lines", "blotches", "enlarged", "interpolated", "gamma"),
)
SHAPES = {
    "YX": [(256, 256), (192, 320), (128, 128), (384, 384), (97, 143)],
    "TYX": [(12, 96, 96), (40, 64, 80), (4, 128, 128)],
    "ZYX": [(16, 80, 80)],
}


def _scene(rng: Random, specimen: str, axes: str, shape: tuple[int, ...]) -> Array:
    """From about 0 to 1, as the optics show it. A movie drifts, and a stack's slices change."""
    ny, nx = shape[-2:]
    blur = rng.uniform(0.8, 2)

    def plane() -> Array:
        return ndimage.gaussian_filter(SPECIMENS[specimen](rng, (ny + 32, nx + 32)), blur)

    scene = plane()
    if axes == "TYX":
        velocity = rng.choice([0, 0.1, 0.4]) * rng.uniform(-1, 1, 2)
        scene = np.stack([ndimage.shift(scene, t * velocity) for t in range(shape[0])])
    elif axes == "ZYX":
        scene = ndimage.zoom(np.stack([plane() for _ in range(4)]), (shape[0] / 4, 1, 1), order=2)
    scene = scene[..., 16:-16, 16:-16].clip(0)
    return scene / max(np.percentile(scene, 99.5), 0.05 * scene.max()) + rng.uniform(0.01, 0.2)


def _detected(rng: Random, detector: str, photons: Array) -> Array:
    """In photons."""
    counts = rng.poisson(photons)
    if detector == "camera":
        return counts + rng.normal(0, rng.uniform(0.5, 3), photons.shape)
    if detector == "even noise":
        return photons + rng.normal(0, photons.mean() ** 0.5, photons.shape)
    if detector == "counter":
        return counts * 1.0
    steadiness = 1 if detector == "EMCCD" else rng.uniform(2, 6)
    pulses = rng.gamma(counts * steadiness + 1e-12, 1 / steadiness)
    return pulses + rng.normal(0, rng.uniform(0.02, 0.2), photons.shape)


def _recorded(rng: Random, detector: str, artefact: str, truth: Array) -> tuple[Array, Array]:
    shape, (ny, nx) = truth.shape, truth.shape[-2:]
    lead, (y, x) = (0,) * (truth.ndim - 2), np.indices((ny, nx))
    exposure: Any = 1.0
    if artefact == "mosaic":
        exposure = np.exp(rng.uniform(-2, 1, (3, 3)))[3 * y // ny, 3 * x // nx]
    elif artefact == "flat field":
        exposure = np.exp(-rng.uniform(2, 5) * ((y / ny - 0.5) ** 2 + (x / nx - 0.4) ** 2))
    noisy = _detected(rng, detector, truth * exposure) / exposure
    size = (noisy - truth).std() * rng.uniform(0.25, 1)

    if artefact == "rows":
        noisy += rng.normal(0, size, (*shape[:-1], 1))
    elif artefact == "columns":
        noisy += rng.normal(0, size, nx)
    elif artefact == "ripple":
        phase = rng.uniform(0, 7, (*shape[:-2], 1, 1))
        noisy += 1.4 * size * np.sin(rng.uniform(0.3, 2.5) * x + rng.uniform(-1.5, 1.5) * y + phase)
    elif artefact == "pattern":
        noisy += rng.normal(0, 0.7 * size, (ny, nx))
    elif artefact == "hot pixels":
        noisy += (rng.random((ny, nx)) < 0.002) * (60 * size + 30) * rng.uniform(1, 3, (ny, nx))
    elif artefact == "inverted":
        return truth.max() - truth, truth.max() - noisy
    elif artefact == "scan lines":
        return truth, truth + ndimage.gaussian_filter1d(noisy - truth, rng.uniform(0.5, 1.5))
    elif artefact == "blotches":
        fine, coarse = (ndimage.gaussian_filter(noisy - truth, (*lead, w, w)) for w in (0.6, 1.5))
        return truth, truth + fine + rng.uniform(0, 1.5) * coarse
    elif artefact in ("enlarged", "interpolated"):
        factor = int(rng.integers(2, 4))
        order = 0 if artefact == "enlarged" else int(rng.choice([1, 3]))
        part = np.s_[..., : ny // factor, : nx // factor]
        zoom = (*(1,) * len(lead), factor, factor)
        truth, noisy = (
            ndimage.zoom(a[part], zoom, order=order, grid_mode=True, mode="reflect")
            for a in (truth, noisy)
        )
    elif artefact == "gamma":
        scale = truth.max() + 40
        return scale * ((truth + 40) / scale) ** 0.5, scale * ((noisy + 40).clip(0) / scale) ** 0.5
    return truth, noisy


def draw(seed: int) -> Draw:
    rng = np.random.default_rng(seed)
    specimen, detector, artefact = (
        str(rng.choice(list(names))) for names in (SPECIMENS, DETECTORS, ARTEFACTS)
    )
    axes = str(rng.choice(["YX", "YX", "YX", "YX", "TYX", "TYX", "ZYX"]))
    shape = SHAPES[axes][rng.integers(len(SHAPES[axes]))]
    peak = float(np.exp(rng.uniform(np.log(2 if detector == "camera" else 0.2), np.log(300))))
    truth, noisy = _recorded(rng, detector, artefact, peak * _scene(rng, specimen, axes, shape))

    kind = str(rng.choice(["uint16", "int16", "float32", "float64"]))
    gain = 1e-3 if kind == "float32" else float(rng.uniform(4, 30))
    gain = min(gain, 2e4 / np.abs(noisy).max())
    offset = 0 if "float" in kind else max(100, -gain * noisy.min() + 1)
    truth, noisy = gain * truth + offset, gain * noisy + offset
    noisy = (noisy if "float" in kind else noisy.round()).astype(kind)
    name = f"{specimen}, {detector}, {peak:.3g} photons, {artefact}, {axes} {noisy.shape}, {kind}"
    return Draw(name, axes, truth, noisy)
