"""The papers' synthetic scenes, built from their written descriptions."""

import math

import numpy as np
from numpy.typing import NDArray

from napari_aniso.samples._sample import Sample

_ROD_VALUE = 200.0
_ROD_LENGTH = 28.0
_ROD_WIDTH = 7.0


def cell_phantom(snr_db: float = 5.0, *, seed: int = 0) -> Sample:
    """Ling and Bovik's piecewise-smooth cell: 128 × 128, 0 to 1, with white Gaussian noise.

    The cytoplasm holds a Gaussian nucleus, uniform mitochondria and an endoplasmic reticulum
    that brightens to the right, all under Gaussian illumination. The levels are set so that the
    noisy image has the gradient SD that the paper gives for its own, and nearly its quality index.

    Parameters
    ----------
    snr_db
        20 log10 of the clean image's SD over the noise's. The paper uses 5 and 0.
    seed
        Chooses the noise.
    """
    if not math.isfinite(snr_db):
        raise ValueError(f"snr_db must be a finite number of decibels, such as 5; got {snr_db}")
    y, x = np.mgrid[:128, :128].astype(np.float64)

    def ellipse(cy: float, cx: float, ry: float, rx: float, turn: float = 0) -> NDArray[np.bool_]:
        cos, sin = math.cos(math.radians(turn)), math.sin(math.radians(turn))
        along, across = (x - cx) * cos + (y - cy) * sin, (y - cy) * cos - (x - cx) * sin
        inside: NDArray[np.bool_] = np.hypot(along / rx, across / ry) < 1
        return inside

    def bump(cy: float, cx: float, sd: float) -> NDArray[np.float64]:
        return np.asarray(np.exp(-((y - cy) ** 2 + (x - cx) ** 2) / (2 * sd**2)))

    cell = 0.12 * ellipse(64, 64, 50, 57)
    cell = np.where(ellipse(54, 52, 19, 21), 0.3 + 0.45 * bump(54, 52, 12), cell)
    for mitochondrion in [(42, 93, 6, 12, 50), (72, 101, 6, 11, -60), (76, 24, 5, 10, 65)]:
        cell[ellipse(*mitochondrion)] = 0.55
    reticulum = (abs(y - 93) <= 6) & (abs(x - 66) <= 25)
    cell = np.where(reticulum, 0.3 + 0.4 * (x - 41) / 50, cell)
    lit = cell + 0.4 * bump(63.5, 63.5, 45)
    clean = (lit - lit.min()) / np.ptp(lit)
    return _with_noise(clean, clean.std() / 10 ** (snr_db / 20), seed, "YX")


def moving_rods(noise_sd: float = 70.0, *, seed: int = 0) -> Sample:
    """Uttenweiler et al.'s test movie: rods of value 200 on 0, 32 frames of 128 × 128.

    The rods are 28 × 7 pixels and slide along their own length: at 1 px/frame along x, along y
    and round a circle, and at √2 px/frame along the diagonals. None touches another or the border.

    Parameters
    ----------
    noise_sd
        SD of the white Gaussian noise, which is not clipped.
    seed
        Chooses the noise.
    """
    t, y, x = np.ogrid[:32, :128, :128]
    rods = np.zeros((32, 128, 128), dtype=bool)
    straight = [  # first centre (y, x), then step (y, x) in each frame
        (9, 22.5, 0, 1),
        (98.5, 9, -1, 0),
        (36, 32, 1, 1),
        (18, 108, 1, -1),
    ]
    for y0, x0, step_y, step_x in straight:
        dy, dx, speed = y - y0 - step_y * t, x - x0 - step_x * t, math.hypot(step_y, step_x)
        rods |= _rod((dy * step_y + dx * step_x) / speed, (dy * step_x - dx * step_y) / speed)
    radius, dy, dx = 22.0, y - 98.0, x - 98.0
    for start in (0.0, math.pi):
        angle = (np.arctan2(dy, dx) - start - t / radius + math.pi) % math.tau - math.pi
        rods |= _rod(angle * radius, np.hypot(dy, dx) - radius)
    return _with_noise(_ROD_VALUE * rods, noise_sd, seed, "TYX")


def ramp_and_sine(noise_sd: float = 10.0, *, seed: int = 0) -> Sample:
    """Smooth slopes that show staircasing: 128 × 256, 0 to 255, with white Gaussian noise.

    The upper half is a ramp along x, and the lower half three periods of a sine.

    Parameters
    ----------
    noise_sd
        SD of the noise, which is not clipped.
    seed
        Chooses the noise.
    """
    x = np.linspace(0, 1, 256)
    rows = np.stack([x, (1 - np.cos(3 * math.tau * x)) / 2])
    return _with_noise(255 * rows.repeat(64, axis=0), noise_sd, seed, "YX")


def _rod(along: NDArray[np.float64], across: NDArray[np.float64]) -> NDArray[np.bool_]:
    return (abs(along) < _ROD_LENGTH / 2) & (abs(across) < _ROD_WIDTH / 2)


def _with_noise(clean: NDArray[np.float64], noise_sd: float, seed: int, axes: str) -> Sample:
    if not 0 <= noise_sd < math.inf:
        raise ValueError(f"noise_sd must be a finite number, 0 or more; got {noise_sd}")
    noisy = clean + noise_sd * np.random.default_rng(seed).standard_normal(clean.shape)
    return Sample(noisy.astype(np.float32), clean.astype(np.float32), axes)
