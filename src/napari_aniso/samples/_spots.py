"""A simulated movie of diffusing particles, for tracking."""

import numpy as np
from numpy.typing import NDArray

from napari_aniso.samples._sample import Sample, check_movie

_OFFSET, _READ_NOISE, _BACKGROUND = 100.0, 1.5, 15.0  # counts, at one for each photon
_WIDTH = 1.4  # px, the SD of a spot
_CORRAL, _CLEARANCE = 32, 6  # px
_SHAPE = (100, 128, 128)


def spot_movie(
    photons: float = 28.0, *, step: float = 0.4, shape: tuple[int, int, int] = _SHAPE, seed: int = 0
) -> Sample:
    """Particles that diffuse, each in its own square of 32 pixels, so that none ever meet.

    They are Gaussian spots of SD 1.4 px on a background of 15 photons. The camera has one count a
    photon, read noise of 1.5 and an offset of 100. `noisy` is uint16; `clean` is its expected
    value, as float32. `spot_tracks` gives the true positions.

    Parameters
    ----------
    photons
        Photons at a spot's peak, above the background. The default is about seven noise SDs.
    step
        The SD of a step along each axis, in pixels. The diffusion coefficient is ``step² / 2``.
    shape
        Frames, rows and columns. A larger field holds more particles.
    seed
        Chooses the tracks and the noise.
    """
    check_movie(shape, photons, 5000)
    tracks, rng = spot_tracks(step=step, shape=shape, seed=seed), np.random.default_rng([seed, 1])
    down, across = (
        np.exp(-0.5 * ((np.arange(size) - tracks[..., axis, np.newaxis]) / _WIDTH) ** 2)
        for axis, size in enumerate(shape[1:])
    )
    expected = _BACKGROUND + photons * down.swapaxes(1, 2) @ across
    noisy = np.rint(rng.normal(_OFFSET + rng.poisson(expected), _READ_NOISE))
    return Sample(noisy.astype(np.uint16), (_OFFSET + expected).astype(np.float32), "TYX")


def spot_tracks(
    *, step: float = 0.4, shape: tuple[int, int, int] = _SHAPE, seed: int = 0
) -> NDArray[np.float64]:
    """The positions in the `spot_movie` with these arguments, indexed (frame, particle, y or x)."""
    check_movie(shape, 1, 1)
    if not 0 <= step < np.inf:
        raise ValueError(f"step must be 0 or more pixels; got {step}")
    corners = _CORRAL * np.indices([max(n // _CORRAL, 1) for n in shape[1:]]).reshape(2, -1).T
    rng, room = np.random.default_rng([seed, 0]), _CORRAL - 2 * _CLEARANCE
    free = rng.uniform(0, room, corners.shape) + rng.normal(
        0, step, (shape[0], *corners.shape)
    ).cumsum(0)
    return np.asarray(corners + _CLEARANCE + room - np.abs(free % (2 * room) - room))
