"""The blurs, and the filters that shrink a transform."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

from numpy.typing import ArrayLike, DTypeLike

from .arguments import KRule, PerChannel
from .general import denoise


def gaussian(
    image: ArrayLike,
    *,
    sigma: PerChannel[float] = 1.0,
    time_scale: PerChannel[float] = 1.0,
    z_scale: PerChannel[float] = 1.0,
    stabilize: PerChannel[bool] = False,
    despike: PerChannel[bool] = False,
    row_offsets: PerChannel[bool] = False,
    column_offsets: PerChannel[bool] = False,
    ripple: PerChannel[bool] = False,
    fixed_pattern: PerChannel[bool] | None = None,
    axes: str | None = None,
    along: str | None = None,
    spacing: Sequence[float] | None = None,
    dtype: DTypeLike | None = None,
    progress: Callable[[float], object] | None = None,
    dark: ArrayLike | None = None,
) -> Any:
    """Blur, which is what linear diffusion does.

    Parameters
    ----------
    image : array
        NumPy, dask, zarr or xarray. It is never modified.
    sigma : float
        The blur's standard deviation. It is in pixels.
    time_scale : float
        How many pixels one frame counts as when time is coupled. Larger mixes frames less.
    z_scale : float
        Multiplies the distance between slices. Larger mixes slices less.
    stabilize : bool
        Filter on a scale where bright and dim regions are equally noisy.
    despike : bool
        First replace hot pixels by their neighbours' median.
    row_offsets, column_offsets : bool
        First level the lines that a readout adds.
    ripple : bool
        First subtract regular waves, such as electrical pickup.
    fixed_pattern : bool, optional
        First subtract each camera pixel's own offset. By default only with ``dark``.
    axes, along, spacing, dtype, progress, dark : optional
        As for ``denoise``.

    Returns
    -------
    array
        In the input's shape and units, and lazy or labelled if the input is.

    Notes
    -----
    Along each coupled axis, the weight at a distance ``r`` is proportional to::

        exp(-r² / (2 sigma²))

    Liu compares with it.

    References
    ----------
    .. [1] Liu, Adaptive gradient-based and anisotropic diffusion equation filtering algorithm for
       microscopic image preprocessing (2013).

    Examples
    --------
    >>> from napari_aniso import gaussian, measure, samples
    >>> noisy, clean, _ = samples.ramp_and_sine()
    >>> result = gaussian(noisy, sigma=1.0)
    >>> measure.psnr(result, clean) > measure.psnr(noisy, clean) + 3
    True
    """
    return denoise(method="gaussian", **locals())


def binomial(
    image: ArrayLike,
    *,
    stabilize: PerChannel[bool] = False,
    despike: PerChannel[bool] = False,
    row_offsets: PerChannel[bool] = False,
    column_offsets: PerChannel[bool] = False,
    ripple: PerChannel[bool] = False,
    fixed_pattern: PerChannel[bool] | None = None,
    axes: str | None = None,
    along: str | None = None,
    spacing: Sequence[float] | None = None,
    dtype: DTypeLike | None = None,
    progress: Callable[[float], object] | None = None,
    dark: ArrayLike | None = None,
) -> Any:
    """Blur each plane with a fixed 5×5 mask.

    Parameters
    ----------
    image : array
        NumPy, dask, zarr or xarray. It is never modified.
    stabilize : bool
        Filter on a scale where bright and dim regions are equally noisy.
    despike : bool
        First replace hot pixels by their neighbours' median.
    row_offsets, column_offsets : bool
        First level the lines that a readout adds.
    ripple : bool
        First subtract regular waves, such as electrical pickup.
    fixed_pattern : bool, optional
        First subtract each camera pixel's own offset. By default only with ``dark``.
    axes, along, spacing, dtype, progress, dark : optional
        As for ``denoise``.

    Returns
    -------
    array
        In the input's shape and units, and lazy or labelled if the input is.

    Notes
    -----
    Along Y and then along X::

        u = [1, 4, 6, 4, 1] / 16 * u

    Uttenweiler and colleagues compare with it.

    References
    ----------
    .. [1] Uttenweiler et al., Spatiotemporal anisotropic diffusion filtering to improve
       signal-to-noise ratios and object restoration in fluorescence microscopic image sequences
       (2003).

    Examples
    --------
    >>> from napari_aniso import binomial, measure, samples
    >>> noisy, clean, _ = samples.ramp_and_sine()
    >>> result = binomial(noisy)
    >>> measure.psnr(result, clean) > measure.psnr(noisy, clean) + 3
    True
    """
    return denoise(method="binomial", **locals())


def homomorphic(
    image: ArrayLike,
    *,
    k: PerChannel[float | KRule] | None = None,
    sigma: PerChannel[float] = 1.0,
    stabilize: PerChannel[bool] = False,
    despike: PerChannel[bool] = False,
    row_offsets: PerChannel[bool] = False,
    column_offsets: PerChannel[bool] = False,
    ripple: PerChannel[bool] = False,
    fixed_pattern: PerChannel[bool] | None = None,
    axes: str | None = None,
    along: str | None = None,
    spacing: Sequence[float] | None = None,
    dtype: DTypeLike | None = None,
    progress: Callable[[float], object] | None = None,
    dark: ArrayLike | None = None,
) -> Any:
    """Blur the logarithm of the image, for noise that is proportional to the signal.

    Parameters
    ----------
    image : array
        NumPy, dask, zarr or xarray. It is never modified.
    k : float or str, optional
        Added above the black level before the logarithm is taken. It is in the image's units, or
        names a rule. By default it follows each channel's noise.
    sigma : float
        The blur's standard deviation. It is in pixels.
    stabilize : bool
        Filter on a scale where bright and dim regions are equally noisy.
    despike : bool
        First replace hot pixels by their neighbours' median.
    row_offsets, column_offsets : bool
        First level the lines that a readout adds.
    ripple : bool
        First subtract regular waves, such as electrical pickup.
    fixed_pattern : bool, optional
        First subtract each camera pixel's own offset. By default only with ``dark``.
    axes, along, spacing, dtype, progress, dark : optional
        As for ``denoise``.

    Returns
    -------
    array
        In the input's shape and units, and lazy or labelled if the input is.

    Notes
    -----
    With ``black`` the estimated black level::

        u = black + k (exp(G_sigma * log(1 + (u - black) / k)) - 1)

    It does not keep the mean. Liu compares with a filter of this kind.

    References
    ----------
    .. [1] Liu, Adaptive gradient-based and anisotropic diffusion equation filtering algorithm for
       microscopic image preprocessing (2013).

    Examples
    --------
    >>> from napari_aniso import homomorphic, measure, samples
    >>> noisy, clean, _ = samples.ramp_and_sine()
    >>> result = homomorphic(noisy)
    >>> measure.psnr(result, clean) > measure.psnr(noisy, clean) + 3
    True
    """
    return denoise(method="homomorphic", **locals())


def wavelet(
    image: ArrayLike,
    *,
    k: PerChannel[float | KRule] | None = None,
    stabilize: PerChannel[bool] = False,
    despike: PerChannel[bool] = False,
    row_offsets: PerChannel[bool] = False,
    column_offsets: PerChannel[bool] = False,
    ripple: PerChannel[bool] = False,
    fixed_pattern: PerChannel[bool] | None = None,
    axes: str | None = None,
    along: str | None = None,
    spacing: Sequence[float] | None = None,
    dtype: DTypeLike | None = None,
    progress: Callable[[float], object] | None = None,
    dark: ArrayLike | None = None,
) -> Any:
    """Shrink the symlet coefficients of each whole plane (BayesShrink).

    Parameters
    ----------
    image : array
        NumPy, dask, zarr or xarray. It is never modified.
    k : float or str, optional
        The noise's standard deviation, which sets the thresholds. It is in the image's units, or
        names a rule. By default it follows each channel's noise.
    stabilize : bool
        Filter on a scale where bright and dim regions are equally noisy.
    despike : bool
        First replace hot pixels by their neighbours' median.
    row_offsets, column_offsets : bool
        First level the lines that a readout adds.
    ripple : bool
        First subtract regular waves, such as electrical pickup.
    fixed_pattern : bool, optional
        First subtract each camera pixel's own offset. By default only with ``dark``.
    axes, along, spacing, dtype, progress, dark : optional
        As for ``denoise``.

    Returns
    -------
    array
        In the input's shape and units, and lazy or labelled if the input is.

    Notes
    -----
    In a band whose signal has the standard deviation ``s``, each coefficient becomes::

        w = sign(w) · max(|w| - k² / s, 0)

    It uses scikit-image's ``denoise_wavelet``. Liu compares with a filter of this kind.

    References
    ----------
    .. [1] Liu, Adaptive gradient-based and anisotropic diffusion equation filtering algorithm for
       microscopic image preprocessing (2013).

    Examples
    --------
    >>> from napari_aniso import measure, samples, wavelet
    >>> noisy, clean, _ = samples.cell_phantom(15)
    >>> result = wavelet(noisy)
    >>> measure.psnr(result, clean) > measure.psnr(noisy, clean) + 4
    True
    """
    return denoise(method="wavelet", **locals())


def dct(
    image: ArrayLike,
    *,
    k: PerChannel[float | KRule] | None = None,
    stabilize: PerChannel[bool] = False,
    despike: PerChannel[bool] = False,
    row_offsets: PerChannel[bool] = False,
    column_offsets: PerChannel[bool] = False,
    ripple: PerChannel[bool] = False,
    fixed_pattern: PerChannel[bool] | None = None,
    axes: str | None = None,
    along: str | None = None,
    spacing: Sequence[float] | None = None,
    dtype: DTypeLike | None = None,
    progress: Callable[[float], object] | None = None,
    dark: ArrayLike | None = None,
) -> Any:
    """Drop the small cosine coefficients of 8×8 blocks.

    Parameters
    ----------
    image : array
        NumPy, dask, zarr or xarray. It is never modified.
    k : float or str, optional
        The noise's standard deviation, which sets the thresholds. It is in the image's units, or
        names a rule. By default it follows each channel's noise.
    stabilize : bool
        Filter on a scale where bright and dim regions are equally noisy.
    despike : bool
        First replace hot pixels by their neighbours' median.
    row_offsets, column_offsets : bool
        First level the lines that a readout adds.
    ripple : bool
        First subtract regular waves, such as electrical pickup.
    fixed_pattern : bool, optional
        First subtract each camera pixel's own offset. By default only with ``dark``.
    axes, along, spacing, dtype, progress, dark : optional
        As for ``denoise``.

    Returns
    -------
    array
        In the input's shape and units, and lazy or labelled if the input is.

    Notes
    -----
    Each coefficient but a block's mean becomes::

        w = w if |w| > 2.7 k else 0

    and four shifts of the blocks are averaged. Liu compares with a filter of this kind.

    References
    ----------
    .. [1] Liu, Adaptive gradient-based and anisotropic diffusion equation filtering algorithm for
       microscopic image preprocessing (2013).

    Examples
    --------
    >>> from napari_aniso import dct, measure, samples
    >>> noisy, clean, _ = samples.cell_phantom(15)
    >>> result = dct(noisy)
    >>> measure.psnr(result, clean) > measure.psnr(noisy, clean) + 4
    True
    """
    return denoise(method="dct", **locals())
