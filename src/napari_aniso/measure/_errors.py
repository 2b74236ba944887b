"""Single numbers for the error and the noise of an image."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from napari_aniso.measure._arrays import (
    Floats,
    as_floats,
    as_pair,
    intensity_range,
    known,
    mean,
    sd,
)


def mse(image: ArrayLike, reference: ArrayLike) -> float:
    """Mean squared error, in squared intensity units."""
    image, reference = as_pair(image, reference)
    return mean((image - reference) ** 2)


def mae(image: ArrayLike, reference: ArrayLike) -> float:
    """Mean absolute error, in intensity units."""
    image, reference = as_pair(image, reference)
    return mean(abs(image - reference))


def psnr(image: ArrayLike, reference: ArrayLike, *, data_range: float | None = None) -> float:
    """Peak signal-to-noise ratio, 10 log10(data_range² / MSE), in dB.

    `data_range` defaults to the reference's maximum minus its minimum, whatever its type. Give 255
    to compare with published figures for 8-bit images. Equal images give infinity.

    >>> psnr([10, 110], [0, 100])
    20.0
    """
    image, reference = as_pair(image, reference)
    peak = intensity_range(reference, data_range, "data_range")
    return _decibels(_ratio(peak, math.sqrt(mean((image - reference) ** 2))))


def snr_db(image: ArrayLike, reference: ArrayLike) -> float:
    """Ling and Bovik's SNR, 20 log10(SD of the reference / SD of image − reference), in dB."""
    image, reference = as_pair(image, reference)
    return _decibels(_ratio(sd(reference), sd(image - reference)))


def object_snr(image: ArrayLike, mask: ArrayLike, background: ArrayLike | None = None) -> float:
    """Uttenweiler et al.'s SNR, (object mean − background mean) / object SD, as a plain ratio.

    It needs no clean image. Real variation inside the object counts as noise, so mark an even
    part of it, and use the same masks before and after filtering.

    Parameters
    ----------
    image
        An image, movie or profile.
    mask
        True or non-zero on the object. It has the image's shape, or that of its last axes.
    background
        Likewise for the background. The default is everything outside `mask`.
    """
    image = as_floats(image, "image")
    inside = _as_mask(mask, "mask", image.shape)
    outside = ~inside if background is None else _as_mask(background, "background", image.shape)
    if not outside.any():
        raise ValueError("mask covers the whole image: leave some background outside it")
    return _ratio(mean(image[inside]) - mean(image[outside]), sd(image[inside]))


def staircasing(image: ArrayLike, reference: ArrayLike) -> float:
    """The share of the reference's slopes that have become terraces, from 0 to 1.

    A pixel is on a terrace if its gradient is under half the reference's. Only sloping pixels
    count: those where the reference's gradient is over a quarter of its 90th percentile. Noise
    that a filter leaves hides terraces, so read this beside an error such as `mse`.

    >>> staircasing([0, 0, 0, 0, 4], [0, 1, 2, 3, 4])
    0.75
    """
    image, reference = as_pair(image, reference)
    slope, true_slope = _slope(image), _slope(reference)
    if not known(true_slope).size:
        return math.nan
    sloping = true_slope > np.percentile(known(true_slope), 90) / 4
    return mean((slope[sloping] < true_slope[sloping] / 2).astype(np.float64))


def _slope(image: Floats) -> Floats:
    """Forward differences, since central ones cannot see a terrace two pixels wide."""
    axes = [axis for axis in range(image.ndim)[-2:] if image.shape[axis] > 1]
    inner = tuple(slice(-1 if axis in axes else None) for axis in range(image.ndim))
    squares = np.zeros(image[inner].shape)
    for axis in axes:
        squares += (np.roll(image, -1, axis) - image)[inner] ** 2
    return np.sqrt(squares)


def _as_mask(mask: ArrayLike, name: str, shape: tuple[int, ...]) -> NDArray[np.bool_]:
    marked = np.nan_to_num(as_floats(mask, name)) != 0
    if marked.shape != shape[-marked.ndim :]:
        raise ValueError(
            f"{name} must have the image's shape {shape} or that of its last axes; "
            f"got {marked.shape}"
        )
    if not marked.any():
        raise ValueError(f"{name} marks no pixel")
    return np.broadcast_to(marked, shape)


def _ratio(top: float, bottom: float) -> float:
    with np.errstate(divide="ignore", invalid="ignore"):
        return float(np.float64(top) / bottom)


def _decibels(amplitude_ratio: float) -> float:
    return -math.inf if amplitude_ratio == 0 else 20 * math.log10(amplitude_ratio)
