"""The diffusion filters that smooth alike in every direction."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, Literal

from numpy.typing import ArrayLike, DTypeLike

from .arguments import Diffusivity, KRule, PerChannel
from .general import denoise


def perona_malik(
    image: ArrayLike,
    *,
    k: PerChannel[float | KRule] | None = None,
    rate: PerChannel[float] = 0.5,
    iterations: PerChannel[int] = 10,
    diffusivity: PerChannel[Diffusivity] = "lorentzian",
    sigma: PerChannel[float] = 0.0,
    time_scale: PerChannel[float] = 1.0,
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
    """Smooth flat regions and stop at edges, by Perona and Malik's diffusion.

    Parameters
    ----------
    image : array
        NumPy, dask, zarr or xarray. It is never modified.
    k : float or str, optional
        Differences well below K count as noise and are smoothed; those above it count as edges and
        stay. Raise it if noise remains, lower it if detail blurs. It is in the image's units, or
        names a rule. By default it follows each channel's noise.
    rate : float
        How much each iteration smooths. 1 is the largest step that is stable.
    iterations : int
        How many times the filter runs. More is smoother, and takes longer.
    diffusivity : str
        How sharply smoothing stops above K: tukey stops fully, charbonnier only gently.
    sigma : float
        Edges are looked for in a copy blurred this much, so that noise is not taken for one. It is
        in pixels.
    time_scale : float
        How many pixels one frame counts as when time is coupled. Larger mixes frames less.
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
    With ``d`` a neighbour less the centre, each iteration sums over both neighbours on each coupled
    axis::

        u += τ Σ c(|d| / h) d / h²,    τ = rate / (2 Σ 1 / h²)

    ``c`` is the diffusivity, and ``h`` is each axis's step over the smallest. The mean is kept.

    References
    ----------
    .. [1] Perona and Malik, IEEE Trans. Pattern Anal. Mach. Intell. 12, 629-639 (1990).

    Examples
    --------
    >>> from napari_aniso import measure, perona_malik, samples
    >>> noisy, clean, _ = samples.cell_phantom(15)
    >>> result = perona_malik(noisy, iterations=12)
    >>> measure.psnr(result, clean) > measure.psnr(noisy, clean) + 7
    True
    """
    return denoise(method="perona_malik", **locals())


def median_diffusion(
    image: ArrayLike,
    *,
    k: PerChannel[float | KRule] | None = None,
    rate: PerChannel[float] = 1.0,
    iterations: PerChannel[int] = 2,
    window: PerChannel[int] = 3,
    diffusivity: PerChannel[Diffusivity] = "tukey",
    cleanup: PerChannel[Literal["median", "open_close"]] = "median",
    time_scale: PerChannel[float] = 1.0,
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
    """Remove strong noise and spikes by diffusion and a median in turn.

    Parameters
    ----------
    image : array
        NumPy, dask, zarr or xarray. It is never modified.
    k : float or str, optional
        Differences well below K count as noise and are smoothed; those above it count as edges and
        stay. Raise it if noise remains, lower it if detail blurs. It is in the image's units, or
        names a rule. By default it follows each channel's noise.
    rate : float
        How much each iteration smooths. 1 is the largest step that is stable.
    iterations : int
        How many times the filter runs. More is smoother, and takes longer.
    window : int
        Width of the median's square. Specks under about half this width vanish. It is an odd number
        of pixels.
    diffusivity : str
        How sharply smoothing stops above K: tukey stops fully, charbonnier only gently.
    cleanup : {"median", "open_close"}
        What removes spikes after each step: the median, or opening and closing in turn.
    time_scale : float
        How many pixels one frame counts as when time is coupled. Larger mixes frames less.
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
    Each iteration is a step of ``perona_malik``, and then a median in the plane::

        u = median(u + τ Σ c(|d| / h) d / h²)

    A median does not keep the mean of photon noise: dim regions come out darker.

    References
    ----------
    .. [1] Ling and Bovik, Smoothing low-SNR molecular images via anisotropic median-diffusion, IEEE
       Trans. Med. Imaging 21(4) (2002).

    Examples
    --------
    >>> from napari_aniso import measure, median_diffusion, samples
    >>> noisy, clean, _ = samples.cell_phantom(5)
    >>> result = median_diffusion(noisy, k=0.03, iterations=30)
    >>> measure.psnr(result, clean) > measure.psnr(noisy, clean) + 8
    True
    """
    return denoise(method="median_diffusion", **locals())


def fourth_order(
    image: ArrayLike,
    *,
    k: PerChannel[float | KRule] | None = None,
    rate: PerChannel[float] = 0.8,
    iterations: PerChannel[int] = 5,
    window: PerChannel[int] = 3,
    ranks: PerChannel[tuple[int, int]] | None = None,
    diffusivity: PerChannel[Diffusivity] = "lorentzian",
    time_scale: PerChannel[float] = 1.0,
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
    """Denoise ramps and curved profiles without leaving steps in them.

    Parameters
    ----------
    image : array
        NumPy, dask, zarr or xarray. It is never modified.
    k : float or str, optional
        Differences well below K count as noise and are smoothed; those above it count as edges and
        stay. Raise it if noise remains, lower it if detail blurs. It is in the image's units, or
        names a rule. By default it follows each channel's noise.
    rate : float
        How much each iteration smooths. 1 is the largest step that is stable.
    iterations : int
        How many times the filter runs. More is smoother, and takes longer.
    window : int
        Width of the median's square. Specks under about half this width vanish. It is an odd number
        of pixels.
    ranks : pair of int, optional
        A pixel stays if it lies between these two ranks of its window, counted from the darkest;
        otherwise it becomes the median. An uneven pair shifts the brightness. By default they span
        the middle third.
    diffusivity : str
        How sharply smoothing stops above K: tukey stops fully, charbonnier only gently.
    time_scale : float
        How many pixels one frame counts as when time is coupled. Larger mixes frames less.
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
    Each iteration is You and Kaveh's step, and then a ``relaxed_median``::

        u -= τ ∇²(c(|∇²u|) ∇²u),    τ = 2 rate / (4 Σ 1 / h²)²

    ``h`` is each axis's step over the smallest. ``ranks=(1, window**2)`` leaves the median out, and
    then the mean is kept.

    References
    ----------
    .. [1] Kannan, An improved hybrid model for molecular image denoising.
    .. [2] You and Kaveh, IEEE Trans. Image Process. 9, 1723-1730 (2000).

    Examples
    --------
    >>> from napari_aniso import fourth_order, measure, samples
    >>> noisy, clean, _ = samples.ramp_and_sine()
    >>> result = fourth_order(noisy, iterations=20)
    >>> measure.psnr(result, clean) > measure.psnr(noisy, clean) + 8
    True
    """
    return denoise(method="fourth_order", **locals())


def adaptive_gradient(
    image: ArrayLike,
    *,
    k: PerChannel[float | KRule] | None = None,
    rate: PerChannel[float] = 0.5,
    iterations: PerChannel[int] = 6,
    threshold: PerChannel[float] | None = None,
    gate: PerChannel[Literal["none", "flagged", "background"]] = "none",
    diffusivity: PerChannel[Diffusivity] = "lorentzian",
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
    """Diffuse over eight neighbours, with a gate that picks the pixels to filter.

    Parameters
    ----------
    image : array
        NumPy, dask, zarr or xarray. It is never modified.
    k : float or str, optional
        Differences well below K count as noise and are smoothed; those above it count as edges and
        stay. Raise it if noise remains, lower it if detail blurs. It is in the image's units, or
        names a rule. By default it follows each channel's noise.
    rate : float
        How much each iteration smooths. 1 is the largest step that is stable.
    iterations : int
        How many times the filter runs. More is smoother, and takes longer.
    threshold : float, optional
        A pixel is flagged when it differs from its neighbours by this much on average. By default
        it is ``3 * k``.
    gate : {"none", "flagged", "background"}
        Which pixels are filtered: all (none), only the flagged spikes and edges, or only the
        background between them.
    diffusivity : str
        How sharply smoothing stops above K: tukey stops fully, charbonnier only gently.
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
    With ``G`` a pixel's mean absolute difference to its eight neighbours, each iteration is::

        u += (rate / 8) Σᵢ (c(G) + c(Gᵢ)) / 2 · (uᵢ - u)

    The paper's ``gate="flagged"`` updates only pixels with ``G ≥ threshold``, which leaves the
    background noise.

    References
    ----------
    .. [1] Liu, Adaptive gradient-based and anisotropic diffusion equation filtering algorithm for
       microscopic image preprocessing (2013).

    Examples
    --------
    >>> from napari_aniso import adaptive_gradient, measure, samples
    >>> noisy, clean, _ = samples.cell_phantom(15)
    >>> result = adaptive_gradient(noisy)
    >>> measure.psnr(result, clean) > measure.psnr(noisy, clean) + 4
    True
    """
    return denoise(method="adaptive_gradient", **locals())
