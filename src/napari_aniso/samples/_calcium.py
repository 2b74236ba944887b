"""A simulated two-photon recording of calcium activity."""

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage, signal

from napari_aniso.samples._sample import Sample, check_movie

_OFFSET, _GAIN, _READ_NOISE = 200.0, 40.0, 5.0  # counts
_STAGES = 3.0  # the shape of a photomultiplier's pulse heights, which are gamma-distributed
_CELL_AREA, _DENDRITE_AREA = 420, 520  # px of the field for each
_SHAPE = (500, 128, 128)


def calcium_movie(
    photons: float = 2.0,
    *,
    decay: float = 12.0,
    shape: tuple[int, int, int] = _SHAPE,
    seed: int = 0,
) -> Sample:
    """Cell bodies and thin dendrites that fire independently over neuropil, in a few photons.

    A photomultiplier sees them, with 40 counts a photon and an offset of 200. `noisy` is uint16;
    `clean` is its expected value, as float32. `calcium_labels` gives the regions.

    Parameters
    ----------
    photons
        Photons in each pixel and frame in a resting cell. Fewer is noisier.
    decay
        The frames in which a transient falls to 1/e, which depends on the indicator.
    shape
        Frames, rows and columns. A larger field holds more cells.
    seed
        Chooses the scene and the noise.
    """
    check_movie(shape, photons, 200)
    if not 0 < decay < np.inf:
        raise ValueError(f"decay must be a number of frames above 0; got {decay}")
    bodies, dendrites = _footprints(shape[1:], seed)
    rng, footprints = np.random.default_rng([seed, 1]), np.concatenate([bodies, dendrites])
    size = shape[0], len(footprints)
    spikes = (rng.random(size) < 0.15 / (decay + 3)) * rng.gamma(2.5, 0.5, size)
    activity = signal.lfilter([1], [1, -np.exp(-1 / decay)], spikes, axis=0)
    activity = signal.lfilter([0.6], [1, -0.4], activity, axis=0)  # the indicator's rise
    texture = ndimage.gaussian_filter(rng.standard_normal(shape[1:]), 1.5, mode="wrap")
    neuropil = 0.45 * np.exp(1.4 * texture) * (1 - 0.6 * bodies.max(0))
    expected = np.tensordot((0.6 + 0.6 * activity).astype("f4"), footprints, 1)
    expected = np.float32(photons) * (expected + neuropil.astype("f4"))
    noisy = np.empty(shape, np.uint16)
    for frame, light in zip(noisy, expected, strict=True):
        counts = rng.gamma(_STAGES * rng.poisson(light), _GAIN / _STAGES)
        frame[...] = np.rint(rng.normal(_OFFSET + counts, _READ_NOISE)).clip(0, 65535)
    return Sample(noisy, _OFFSET + _GAIN * expected, "TYX")


def calcium_labels(*, shape: tuple[int, int, int] = _SHAPE, seed: int = 0) -> NDArray[np.int32]:
    """The regions of the `calcium_movie` with this shape and seed, as one plane of labels.

    Cell bodies count from 1, and dendrites from 1001. Pixels that two of them share are left out.
    """
    check_movie(shape, 1, 1)
    bodies, dendrites = _footprints(shape[1:], seed)
    footprints = np.concatenate([bodies, dendrites])
    inside = footprints > 0.5 * footprints.max((1, 2), keepdims=True)
    numbers = np.concatenate([1 + np.arange(len(bodies)), 1001 + np.arange(len(dendrites))])
    return np.where(inside.sum(0) == 1, numbers[inside.argmax(0)], 0).astype(np.int32)


def _footprints(plane: tuple[int, ...], seed: int) -> tuple[NDArray[np.float32], ...]:
    """Each cell body, with its dark nucleus, and each dendrite, in a plane of its own."""
    rng, area, (y, x) = np.random.default_rng([seed, 0]), plane[0] * plane[1], np.indices(plane)
    bodies = np.empty((min(area // _CELL_AREA + 1, 200), *plane), np.float32)
    for body in bodies:
        (row, column), (down, across) = rng.uniform(0, plane), rng.uniform(4, 6.5, 2)
        distance = np.hypot((y - row) / down, (x - column) / across)
        body[...] = ndimage.gaussian_filter((distance < 1) - 0.65 * (distance < 0.55), 0.8)
    dendrites = np.zeros((min(area // _DENDRITE_AREA + 1, 200), *plane), np.float32)
    for dendrite in dendrites:
        heading = rng.uniform(0, 2 * np.pi) + rng.normal(0, 0.05, 160).cumsum()
        path = rng.uniform(0, plane) + 0.4 * np.stack([np.sin(heading), np.cos(heading)], 1).cumsum(
            0
        )
        drawn = np.histogramdd(path, [np.arange(size + 1) for size in plane])[0]
        dendrite[...] = ndimage.gaussian_filter(drawn, 0.85)
    return bodies, dendrites
