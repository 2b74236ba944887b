"""Movies with a known truth: real specimens under made-up motion, events and photon noise."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import imageio.v3 as iio
import numpy as np
import tifffile
from numpy.random import Generator
from scipy import ndimage

SIDE = 128
Y, X = np.mgrid[:SIDE, :SIDE]


class Case(NamedTuple):
    name: str
    axes: str
    truth: np.ndarray  # in photons
    noisy: np.ndarray  # with one electron of read noise


def recorded(name: str, axes: str, scene: np.ndarray, rng: Generator, photons: float = 8) -> Case:
    truth = photons * scene + min(0.5, photons / 16)
    return Case(name, axes, truth, rng.poisson(truth) + rng.normal(size=truth.shape))


def scaled(data: np.ndarray) -> np.ndarray:
    data = data.astype(float) - data.min()
    return data / np.percentile(data, 99.5)


def specimen(path: Path, corner: int) -> np.ndarray:
    """A noise-free piece of a long exposure, with room to move in."""
    piece = np.s_[corner : corner + SIDE + 32]
    return scaled(ndimage.gaussian_filter(iio.imread(path).astype(float), 0.7)[piece, piece])


def spot(y: np.ndarray, x: np.ndarray, width: float) -> np.ndarray:
    return np.exp(-((Y - y) ** 2 + (X - x) ** 2) / (2 * width**2))


def bleaching(scene: np.ndarray, rng: Generator, frames: int) -> np.ndarray:
    return np.exp(-np.arange(frames) / 300)[:, None, None] * scene[:SIDE, :SIDE]


def flickering(scene: np.ndarray, rng: Generator, frames: int) -> np.ndarray:
    return bleaching(scene, rng, frames) * rng.normal(1, 0.05, (frames, 1, 1))


def drifting(scene: np.ndarray, rng: Generator, frames: int, shake: float = 0) -> np.ndarray:
    path = -8 - np.outer(range(frames), (0.08, 0.05)) + shake * rng.normal(size=(frames, 2))
    return np.array([ndimage.shift(scene, at)[:SIDE, :SIDE] for at in path]).clip(0)


def shaking(scene: np.ndarray, rng: Generator, frames: int) -> np.ndarray:
    return drifting(scene, rng, frames, 1.5)


def _seen_at(scene: np.ndarray, places: np.ndarray) -> np.ndarray:
    """``places`` is y + ix for each pixel of each frame, counted from the scene's middle."""
    places = places + (1 + 1j) * len(scene) / 2
    return ndimage.map_coordinates(scene, [places.real, places.imag], mode="reflect").clip(0)


_CENTRED = Y + 1j * X - (1 + 1j) * SIDE / 2


def turning(scene: np.ndarray, rng: Generator, frames: int) -> np.ndarray:
    angles = rng.uniform(0.001, 0.006) * np.arange(frames)[:, None, None]
    return _seen_at(scene, _CENTRED * np.exp(1j * angles))


def contracting(scene: np.ndarray, rng: Generator, frames: int) -> np.ndarray:
    beat = rng.uniform(0.05, 0.2) * np.sin(np.arange(frames) / rng.uniform(2, 8)) ** 2
    strain = beat[:, None, None] * np.exp(-(np.abs(_CENTRED) ** 2) / 3000)
    return _seen_at(scene, _CENTRED * (1 + strain))


def jumping(scene: np.ndarray, rng: Generator, frames: int) -> np.ndarray:
    stops = rng.uniform(-15, 15, (3, 2)) @ [1, 1j]
    return _seen_at(scene, _CENTRED + stops[3 * np.arange(frames) // frames, None, None])


def calcium(scene: np.ndarray, rng: Generator, frames: int) -> np.ndarray:
    movie = np.repeat(0.4 * scene[None, :SIDE, :SIDE], frames, 0)
    for y, x in rng.uniform(6, SIDE - 6, (25, 2)):
        cell = 1 / (1 + np.exp(1.5 * (np.hypot(Y - y, X - x) - rng.uniform(3.5, 5.5))))
        spikes = (rng.random(frames) < 0.015) * rng.uniform(0.3, 1.5, frames)
        trace = np.convolve(spikes, np.exp(-np.arange(60) / 8))[:frames]
        movie += 0.35 * cell * (0.5 + trace[:, None, None])
    return movie


def line_scan(scene: np.ndarray, rng: Generator, frames: int) -> np.ndarray:
    return calcium(scene, rng, 6 * frames)[:, 62:66]


def vesicles(scene: np.ndarray, rng: Generator, frames: int, speed: float = 1.2) -> np.ndarray:
    movie = np.repeat(0.5 * scene[None, :SIDE, :SIDE], frames, 0)
    for start in rng.uniform(0, SIDE, (25, 2)):
        steps = speed * rng.normal(size=2) + 0.6 * rng.normal(size=(frames, 2))
        y, x = ((start + steps.cumsum(0)) % SIDE).T[..., None, None]
        movie += rng.uniform(0.5, 1.2) * spot(y, x, 1.4)
    return movie


def fast_vesicles(scene: np.ndarray, rng: Generator, frames: int) -> np.ndarray:
    return vesicles(scene, rng, frames, 5)


def blinking(scene: np.ndarray, rng: Generator, frames: int) -> np.ndarray:
    movie = np.repeat(0.2 * scene[None, :SIDE, :SIDE], frames, 0)
    for y, x in rng.uniform(0, SIDE, (150, 2)):
        is_on = np.convolve(rng.random(frames) < 0.04, np.ones(3))[:frames] > 0
        movie[is_on] += spot(y, x, 1.3)
    return movie


KINDS = (
    *(bleaching, flickering, drifting, shaking, turning, contracting, jumping),
    *(calcium, line_scan, vesicles, fast_vesicles, blinking),
)


def standard(data: Path) -> Iterator[Case]:
    """The movies that the filter was developed on."""
    rng = np.random.default_rng(0)
    for name, kind, scene, corner, frames in (
        ("Still, bleaching", bleaching, "confocal_bpae_g", 150, 100),
        ("Drifting", drifting, "confocal_fish", 200, 100),
        ("Shaking", shaking, "confocal_fish", 200, 100),
        ("Calcium", calcium, "twophoton_mice", 180, 300),
        ("Vesicles", vesicles, "twophoton_bpae_r", 150, 100),
    ):
        movie = kind(specimen(data / f"pairs/fmd_{scene}_clean.png", corner), rng, frames)
        yield recorded(name, "TYX", movie, rng)
    actin = tifffile.imread(data / "timelapse/actin_gliding.tif")[:, 100:228, 100:228]
    yield recorded("Gliding actin", "TYX", scaled(actin), rng)
    embryo = tifffile.imread(data / "volumes/clean_embryo_zyx.tif").astype(float)
    embryo = scaled(ndimage.gaussian_filter(embryo, 0.6))
    yield recorded("Z-stack", "ZYX", embryo[30:78, :104, :104], rng)
    creeping = [
        ndimage.shift(embryo[42:66, 20:92, 20:92], (0, -0.1 * t, -0.06 * t)) for t in range(16)
    ]
    yield recorded("Volumes in time", "TZYX", np.array(creeping)[..., :64, :64].clip(0), rng)


def drawn(data: Path, seed: int, count: int) -> Iterator[Case]:
    """Other specimens, each kind of movie in turn, at 0.2 to 500 photons and 3 to 100 frames."""
    paths = sorted(data.glob("more_pairs/*_clean.*"))
    for i in range(count):
        rng, kind = np.random.default_rng([seed, i]), KINDS[i % len(KINDS)]
        path = paths[rng.integers(len(paths))]
        corner = rng.integers(max(min(iio.improps(path).shape) - SIDE - 32, 1))
        frames, photons = rng.choice([3, 8, 20, 50, 100]), 0.2 * 2500 ** rng.random()
        name = f"{kind.__name__}, {path.stem[:-6]}, {frames} frames, {photons:.3g} photons"
        yield recorded(name, "TYX", kind(specimen(path, corner), rng, frames), rng, photons)


def events(data: Path) -> tuple[Case, dict[str, list[tuple[int, np.ndarray]]]]:
    """Flashes of one frame (3 noise SDs) and decaying transients (2 SDs), with onset and shape."""
    rng = np.random.default_rng(0)
    ground = 8 * specimen(data / "pairs/fmd_confocal_bpae_g_clean.png", 150)[:SIDE, :SIDE] + 0.5
    truth, planted = np.repeat(ground[None], 96, 0), {"Flash": [], "Transient": []}
    for i, (y, x) in enumerate(np.mgrid[16:SIDE:24, 16:SIDE:24].reshape(2, -1).T):
        kind, width, height = (("Flash", 2, 3), ("Transient", 4, 2))[i % 2]
        since = np.arange(96) - (onset := rng.integers(20, 70))
        shape = height * np.sqrt(ground[y, x] + 1) * spot(y, x, width)
        course = since == 0 if kind == "Flash" else (since >= 0) * np.exp(-since.clip(0) / 6)
        truth += course[:, None, None] * shape
        planted[kind].append((onset, shape))
    return Case("Events", "TYX", truth, rng.poisson(truth) + rng.normal(size=truth.shape)), planted
