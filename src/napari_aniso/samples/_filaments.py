"""A simulated low-light fluorescence movie of gliding filaments."""

import math

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from napari_aniso.samples._sample import Sample, check_movie

_PSF_SD = 1.3  # px
_DYE_STEP = 0.5  # px between the point emitters that make up a filament
_MARGIN = 40  # px of specimen simulated beyond the field, so that filaments glide in and out
_CAMERA_OFFSET = 100.0  # counts
_CAMERA_GAIN = 2.0  # counts for each photon
_READ_NOISE = 2.5  # counts

_Emitters = NDArray[np.float64]  # (frame, emitter, 3): y, x and photons


def filament_movie(
    photons: float = 12.0, *, shape: tuple[int, int, int] = (24, 256, 256), seed: int = 0
) -> Sample:
    """Fluorescent filaments and vesicles that move over an uneven background, in few photons.

    Bending filaments glide along their own tracks at about 1 px/frame. They are blurred by a
    point-spread function (FWHM 3.1 px) and seen by a camera with Poisson noise, a gain of 2 counts
    a photon, read noise of 2.5 counts and an offset of 100. `noisy` is uint16; `clean` is its
    expected value, as float32.

    Parameters
    ----------
    photons
        Photons in each pixel and frame on the ridge of a typical filament. Fewer is noisier.
    shape
        Frames, rows and columns. A larger field holds more filaments.
    seed
        Chooses the scene and the noise.
    """
    check_movie(shape, photons, 5000)
    rng = np.random.default_rng(seed)
    frames, field = shape[0], np.array(shape[1:]) + 2 * _MARGIN
    area = int(field.prod())
    objects = [_filament(rng, frames, field) for _ in range(area // 2000)]
    emitters = np.concatenate([*objects, _vesicles(rng, frames, field, area // 3000)], axis=1)

    y, x = np.meshgrid(*(np.linspace(-1, 1, n) for n in shape[1:]), indexing="ij")
    illumination = np.exp(-0.3 * (y**2 + x**2))
    haze = ndimage.gaussian_filter(rng.standard_normal(shape[1:]), 20, mode="wrap")
    background = 0.22 * np.exp(20 * haze)
    visible = (slice(_MARGIN, -_MARGIN),) * 2
    clean, noisy = np.empty(shape, np.float32), np.empty(shape, np.uint16)
    for frame in range(frames):
        focused = ndimage.gaussian_filter(_deposit(emitters[frame], field), _PSF_SD)[visible]
        glow = 0.25 * ndimage.uniform_filter(ndimage.uniform_filter(focused, 9), 9)
        expected = photons * illumination * (focused + glow + background)
        clean[frame] = _CAMERA_OFFSET + _CAMERA_GAIN * expected
        counts = _CAMERA_GAIN * rng.poisson(expected) + rng.normal(0, _READ_NOISE, shape[1:])
        noisy[frame] = np.clip(np.rint(_CAMERA_OFFSET + counts), 0, 65535)
    return Sample(noisy, clean, "TYX")


def _filament(rng: np.random.Generator, frames: int, field: NDArray[np.int_]) -> _Emitters:
    """An unevenly labelled filament whose tail follows its head along a worm-like track."""
    body = np.arange(0, rng.uniform(25, 150), _DYE_STEP)
    position = body + rng.uniform(0.6, 1.3) * np.arange(frames)[:, None]
    steps = math.ceil(position.max()) + 2
    curvature = 0.14 * ndimage.gaussian_filter1d(rng.standard_normal(steps), 10, mode="wrap")
    heading = rng.uniform(0, math.tau) + curvature.cumsum()
    track = np.stack([np.sin(heading), np.cos(heading)]).cumsum(axis=1)
    track += (rng.uniform(0, field) - track[:, steps // 2])[:, None]
    y, x = (np.interp(position, np.arange(steps), coordinate) for coordinate in track)
    labelling = np.exp(0.6 * ndimage.gaussian_filter1d(rng.standard_normal(body.size), 6))
    unit_ridge = _DYE_STEP * math.sqrt(math.tau) * _PSF_SD
    dye = unit_ridge * rng.uniform(0.55, 1.35) * labelling
    return np.stack([y % field[0], x % field[1], np.broadcast_to(dye, y.shape)], axis=-1)


def _vesicles(
    rng: np.random.Generator, frames: int, field: NDArray[np.int_], count: int
) -> _Emitters:
    """Diffraction-limited spots on slow random walks."""
    walk = rng.uniform(0, field, (count, 2)) + rng.normal(0, 0.3, (frames, count, 2)).cumsum(0)
    dye = math.tau * _PSF_SD**2 * rng.uniform(0.9, 2.0, (count, 1))
    return np.concatenate([walk % field, np.broadcast_to(dye, (frames, count, 1))], axis=-1)


def _deposit(emitters: NDArray[np.float64], field: NDArray[np.int_]) -> NDArray[np.float64]:
    """Share each emitter between its four pixels, so that motion is smooth below a pixel."""
    corner, fraction = np.divmod(emitters[:, :2], 1)
    plane = np.zeros(field)
    for offset in np.ndindex(2, 2):
        share = np.where(offset, fraction, 1 - fraction).prod(axis=1)
        np.add.at(plane, tuple(((corner.astype(int) + offset) % field).T), share * emitters[:, 2])
    return plane
