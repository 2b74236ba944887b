"""The filters that work from the values in a pixel's window."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

from numpy.typing import ArrayLike, DTypeLike

from .arguments import KRule, PerChannel
from .general import denoise


def bilateral(
    image: ArrayLike,
    *,
    k: PerChannel[float | KRule] | None = None,
    window: PerChannel[int] = 7,
    sigma: PerChannel[float] = 1.5,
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
    """Average each pixel with the neighbours that resemble it, in one pass.

    Parameters
    ----------
    image : array
        NumPy, dask, zarr or xarray. It is never modified.
    k : float or str, optional
        Neighbours that differ by much more than K are left out of the mean. It is in the image's
        units, or names a rule. By default it follows each channel's noise.
    window : int
        Width of the square that each pixel is averaged over. It is an odd number of pixels.
    sigma : float
        Neighbours count less with distance, on this scale. It is in pixels.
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
    With ``r`` a neighbour's distance, the result is the window's mean with the weights::

        wᵢ = exp(-r² / (2 sigma²)) · exp(-(uᵢ - u)² / (2 k²))

    References
    ----------
    .. [1] Tomasi and Manduchi, Proc. ICCV, 839-846 (1998).
    .. [2] Weeratunga and Kamath, A comparison of PDE-based non-linear anisotropic diffusion
       techniques for image denoising, SPIE Image Processing: Algorithms and Systems II (2003).

    Examples
    --------
    >>> from napari_aniso import bilateral, measure, samples
    >>> noisy, clean, _ = samples.cell_phantom(15)
    >>> result = bilateral(noisy, window=7)
    >>> measure.psnr(result, clean) > measure.psnr(noisy, clean) + 7
    True
    """
    return denoise(method="bilateral", **locals())


def chen_wang(
    image: ArrayLike,
    *,
    k: PerChannel[float | KRule] | None = None,
    window: PerChannel[int] = 7,
    sigma: PerChannel[float] = 1.5,
    prefilter_sigma: PerChannel[float] = 1.0,
    prefilter_window: PerChannel[int] = 5,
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
    """Average each pixel with the neighbours that resemble its smoothed value, in one pass.

    Parameters
    ----------
    image : array
        NumPy, dask, zarr or xarray. It is never modified.
    k : float or str, optional
        A neighbour that differs by K counts half. Raise it for a plainer blur. It is in the image's
        units, or names a rule. By default it is 1/255 of the intensity range.
    window : int
        Width of the square that each pixel is averaged over. It is an odd number of pixels.
    sigma : float
        Neighbours count less with distance, on this scale. It is in pixels.
    prefilter_sigma : float
        How much the centre is smoothed first. It is in pixels.
    prefilter_window : int
        Width of the square that smooths the centre. It is an odd number of pixels.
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
    With ``r`` a neighbour's distance and ``ū`` the smoothed centre, the result is the window's mean
    with the weights::

        wᵢ = exp(-r² / (2 sigma²)) / (k + |uᵢ - ū|)

    References
    ----------
    .. [1] Chen and Wang, Pattern Recognit. Lett. 20, 495-506 (1999).
    .. [2] Weeratunga and Kamath, A comparison of PDE-based non-linear anisotropic diffusion
       techniques for image denoising, SPIE Image Processing: Algorithms and Systems II (2003).

    Examples
    --------
    >>> from napari_aniso import chen_wang, measure, samples
    >>> noisy, clean, _ = samples.cell_phantom(15)
    >>> result = chen_wang(noisy)
    >>> measure.psnr(result, clean) > measure.psnr(noisy, clean) + 3
    True
    """
    return denoise(method="chen_wang", **locals())


def median(
    image: ArrayLike,
    *,
    iterations: PerChannel[int] = 1,
    window: PerChannel[int] = 3,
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
    """Replace each pixel by the median of its window.

    Parameters
    ----------
    image : array
        NumPy, dask, zarr or xarray. It is never modified.
    iterations : int
        How many times the filter runs. More is smoother, and takes longer.
    window : int
        Width of the median's square. Specks under about half this width vanish. It is an odd number
        of pixels.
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
    Each iteration is::

        u = median(uᵢ in the window)

    A median does not keep the mean of photon noise. Liu compares with it.

    References
    ----------
    .. [1] Liu, Adaptive gradient-based and anisotropic diffusion equation filtering algorithm for
       microscopic image preprocessing (2013).

    Examples
    --------
    >>> from napari_aniso import measure, median, samples
    >>> noisy, clean, _ = samples.cell_phantom(15)
    >>> result = median(noisy, window=3)
    >>> measure.psnr(result, clean) > measure.psnr(noisy, clean) + 4
    True
    """
    return denoise(method="median", **locals())


def relaxed_median(
    image: ArrayLike,
    *,
    iterations: PerChannel[int] = 1,
    window: PerChannel[int] = 3,
    ranks: PerChannel[tuple[int, int]] | None = None,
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
    """Take the median, but leave a pixel that is already near the middle of its window.

    Parameters
    ----------
    image : array
        NumPy, dask, zarr or xarray. It is never modified.
    iterations : int
        How many times the filter runs. More is smoother, and takes longer.
    window : int
        Width of the median's square. Specks under about half this width vanish. It is an odd number
        of pixels.
    ranks : pair of int, optional
        A pixel stays if it lies between these two ranks of its window, counted from the darkest;
        otherwise it becomes the median. An uneven pair shifts the brightness. By default they span
        the middle third.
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
    With the window's values sorted and ``ranks = (low, high)``, each iteration is::

        u = u if sorted[low] ≤ u ≤ sorted[high] else median

    References
    ----------
    .. [1] Kannan, An improved hybrid model for molecular image denoising.

    Examples
    --------
    >>> from napari_aniso import measure, relaxed_median, samples
    >>> noisy, clean, _ = samples.cell_phantom(15)
    >>> result = relaxed_median(noisy, ranks=(4, 6))
    >>> measure.psnr(result, clean) > measure.psnr(noisy, clean) + 4
    True
    """
    return denoise(method="relaxed_median", **locals())


def wiener(
    image: ArrayLike,
    *,
    k: PerChannel[float | KRule] | None = None,
    window: PerChannel[int] = 5,
    sigma: PerChannel[float] = 0.0,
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
    """Pull each pixel towards its window's mean, less where the window varies more.

    Parameters
    ----------
    image : array
        NumPy, dask, zarr or xarray. It is never modified.
    k : float or str, optional
        The noise's standard deviation. It is in the image's units, or names a rule. By default it
        follows each channel's noise.
    window : int
        Width of the square that the mean and variance come from. It is an odd number of pixels.
    sigma : float
        A Gaussian blur afterwards; 0 for none. It is in pixels.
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
    With ``m`` and ``s²`` the window's mean and variance::

        u -= (u - m) · min(1, k² / s²)

    Weeratunga and Kamath compare with it.

    References
    ----------
    .. [1] Weeratunga and Kamath, A comparison of PDE-based non-linear anisotropic diffusion
       techniques for image denoising, SPIE Image Processing: Algorithms and Systems II (2003).

    Examples
    --------
    >>> from napari_aniso import measure, samples, wiener
    >>> noisy, clean, _ = samples.cell_phantom(15)
    >>> result = wiener(noisy)
    >>> measure.psnr(result, clean) > measure.psnr(noisy, clean) + 4
    True
    """
    return denoise(method="wiener", **locals())
