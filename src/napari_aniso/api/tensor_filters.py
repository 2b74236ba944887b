"""The filters that smooth along structure."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, Literal

from numpy.typing import ArrayLike, DTypeLike

from .arguments import Diffusivity, KRule, PerChannel
from .general import denoise


def adaptive_diffusion(
    image: ArrayLike,
    *,
    k: PerChannel[float | KRule] | None = None,
    rate: PerChannel[float] = 1.0,
    iterations: PerChannel[int] = 20,
    cutoff: PerChannel[float] = 0.7,
    sigma: PerChannel[float] = 0.8,
    rho: PerChannel[float] = 3.0,
    keep_detail: PerChannel[float] = 0.02,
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
    """Denoise images by tensor diffusion whose K follows the noise of each pixel.

    Parameters
    ----------
    image : array
        NumPy, dask, zarr or xarray. It is never modified.
    k : float or str, optional
        Structure steeper than K, after averaging, is kept; the rest is smoothed. This is K where
        the noise is typical: it rises and falls with the noise around each pixel. It is in the
        image's units, or names a rule. By default it follows each channel's noise.
    rate : float
        How much each iteration smooths. 1 is the largest step that is stable.
    iterations : int
        How many times the filter runs. More is smoother, and takes longer.
    cutoff : float
        Grain finer than this cannot come from the optics, and is removed everywhere. Coarser detail
        keeps its contrast. 0 removes none. It is in pixels.
    sigma : float
        Edges are looked for in a copy blurred this much, so that noise is not taken for one. It is
        in pixels.
    rho : float
        Directions are averaged over this distance. Larger is steadier. It is in pixels.
    keep_detail : float
        Holds grain removal back at spots and edges.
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
    With ``v`` the noise variance around a pixel over the typical one, each plane follows::

        J = G_rho * (∇u_sigma ∇u_sigmaᵀ / (k² v))
        ∂u/∂t = ∇·((I + J)⁻¹ ∇u)

    with the grain removal of ``tensor_diffusion``. At the end, ``u -= (1 - G_cutoff)³ u`` removes
    what is finer than the optics can pass. This extends Uttenweiler and colleagues' filter.

    References
    ----------
    .. [1] Uttenweiler et al., Spatiotemporal anisotropic diffusion filtering to improve
       signal-to-noise ratios and object restoration in fluorescence microscopic image sequences
       (2003).

    Examples
    --------
    >>> from napari_aniso import adaptive_diffusion, measure, samples
    >>> noisy, clean, _ = samples.filament_movie(shape=(1, 128, 128))
    >>> result = adaptive_diffusion(noisy)
    >>> measure.psnr(result, clean) > measure.psnr(noisy, clean) + 8
    True
    """
    return denoise(method="adaptive_diffusion", **locals())


def temporal_diffusion(
    image: ArrayLike,
    *,
    k: PerChannel[float | KRule] | None = None,
    rate: PerChannel[float] = 1.0,
    iterations: PerChannel[int] = 6,
    cutoff: PerChannel[float] = 0.0,
    sigma: PerChannel[float] = 0.8,
    rho: PerChannel[float] = 1.5,
    keep_detail: PerChannel[float] = 0.01,
    scales: PerChannel[int] = 4,
    tolerance: PerChannel[float] = 1.0,
    motion: PerChannel[Literal["local", "drift", "none"]] = "local",
    restore: PerChannel[float] = 1.0,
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
    """Denoise movies and stacks by averaging along the motion, and never across an event.

    Parameters
    ----------
    image : array
        NumPy, dask, zarr or xarray. It is never modified.
    k : float or str, optional
        After the frames are averaged, structure steeper than K is kept and the rest is smoothed.
        This is K for one raw frame: it falls with the noise that is left in each pixel. It is in
        the image's units, or names a rule. By default it follows each channel's noise.
    rate : float
        How much each iteration smooths. 1 is the largest step that is stable.
    iterations : int
        How many times the filter runs. More is smoother, and takes longer.
    cutoff : float
        Grain finer than this cannot come from the optics, and is removed everywhere. Coarser detail
        keeps its contrast. 0 removes none. It is in pixels.
    sigma : float
        Edges are looked for in a copy blurred this much, so that noise is not taken for one. It is
        in pixels.
    rho : float
        Directions are averaged over this distance. Larger is steadier. It is in pixels.
    keep_detail : float
        Holds grain removal back at spots and edges.
    scales : int
        Each scale triples the frames or slices that can be averaged: 4 reaches 81 of them, and 0
        filters each by itself.
    tolerance : float
        How much frames may differ, against their noise, and still be averaged. Lower it to keep
        fainter events, and raise it for a cleaner still specimen.
    motion : {"local", "drift", "none"}
        Frames are averaged along the motion, and each stays where it was. drift follows the whole
        frame only, and local also follows tissue that turns or contracts.
    restore : float
        Gives back the contrast that smoothing took from the structure that it found. 0 leaves the
        plain diffusion.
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
    At each of the ``scales``, a frame takes from two partners, which are three times as far away as
    at the scale before::

        u += w₁ (ũ₁ - u) + w₂ (ũ₂ - u)

    ``ũ`` is a partner moved onto the frame. The weights ``w`` are set for each place, and apart for
    fine, middle and coarse detail. They fall to zero where a difference is more than noise
    explains. Each frame or volume is then smoothed as by ``adaptive_diffusion``, with a K that
    follows the noise that is left. The averaging is this package's own; the smoothing extends
    Uttenweiler and colleagues' filter.

    References
    ----------
    .. [1] Uttenweiler et al., Spatiotemporal anisotropic diffusion filtering to improve
       signal-to-noise ratios and object restoration in fluorescence microscopic image sequences
       (2003).

    Examples
    --------
    >>> from napari_aniso import measure, samples, temporal_diffusion
    >>> noisy, clean, _ = samples.filament_movie(shape=(8, 96, 96))
    >>> result = temporal_diffusion(noisy, axes="TYX")
    >>> measure.psnr(result, clean) > measure.psnr(noisy, clean) + 10
    True
    """
    return denoise(method="temporal_diffusion", **locals())


def tensor_diffusion(
    image: ArrayLike,
    *,
    k: PerChannel[float | KRule] | None = None,
    rate: PerChannel[float] = 1.0,
    iterations: PerChannel[int] = 8,
    sigma: PerChannel[float] = 1.0,
    rho: PerChannel[float] = 1.5,
    chi: PerChannel[float] = 0.3,
    diffusivity: PerChannel[Diffusivity | Literal["uttenweiler"]] = "uttenweiler",
    softness: PerChannel[float] = 1.0,
    floor: PerChannel[float] = 0.001,
    time_scale: PerChannel[float] = 1.0,
    keep_detail: PerChannel[float] = 0.0,
    frame_gate: PerChannel[float] = 0.0,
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
    """Smooth along filaments and along motion, steered by the structure tensor.

    Parameters
    ----------
    image : array
        NumPy, dask, zarr or xarray. It is never modified.
    k : float or str, optional
        Structure steeper than K, after averaging, is kept; the rest is smoothed. Averaging weakens
        noise, so K lies far below the noise level. It is in the image's units, or names a rule. By
        default it follows each channel's noise.
    rate : float
        How much each iteration smooths. 1 is the largest step that is stable.
    iterations : int
        How many times the filter runs. More is smoother, and takes longer.
    sigma : float
        Edges are looked for in a copy blurred this much, so that noise is not taken for one. It is
        in pixels.
    rho : float
        Directions are averaged over this distance. Larger is steadier. It is in pixels.
    chi : float
        Removes pixel-to-pixel grain, which the diffusion cannot see. Too much softens detail.
    diffusivity : str
        How sharply smoothing stops above K: tukey stops fully, charbonnier only gently.
    softness : float
        For the uttenweiler diffusivity: how gradually smoothing stops above K.
    floor : float
        For the uttenweiler diffusivity: the smoothing that remains across the strongest edges.
    time_scale : float
        How many pixels one frame counts as when time is coupled. Larger mixes frames less.
    keep_detail : float
        Holds grain removal back at spots and edges. 0 is the published filter.
    frame_gate : float
        Above 0, each frame or slice is filtered by itself and mixes with the next only where they
        differ by less than this many K. That keeps flashes and fast motion sharp. 0 is the
        published filter, which smooths along the motion.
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

        J = G_rho * (∇u_sigma ∇u_sigmaᵀ)
        u += rate (∇·(D ∇u) + chi (I₂u - u))

    ``D`` has the eigenvectors of ``J``, and each eigenvalue ``μ`` becomes ``c(√μ)``. ``I₂`` is
    ``[-1, 4, 10, 4, -1] / 16`` along each coupled axis.

    References
    ----------
    .. [1] Uttenweiler et al., Spatiotemporal anisotropic diffusion filtering to improve
       signal-to-noise ratios and object restoration in fluorescence microscopic image sequences
       (2003).

    Examples
    --------
    >>> from napari_aniso import measure, samples, tensor_diffusion
    >>> noisy, clean, _ = samples.filament_movie(shape=(8, 96, 96))
    >>> result = tensor_diffusion(noisy, axes="TYX")
    >>> measure.psnr(result, clean) > measure.psnr(noisy, clean) + 10
    True
    """
    return denoise(method="tensor_diffusion", **locals())


def edge_enhancing(
    image: ArrayLike,
    *,
    k: PerChannel[float | KRule] | None = None,
    rate: PerChannel[float] = 0.7,
    iterations: PerChannel[int] = 6,
    sigma: PerChannel[float] = 1.0,
    diffusivity: PerChannel[Diffusivity] = "lorentzian",
    scheme: PerChannel[Literal["standard", "nonnegative"]] = "standard",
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
    """Smooth along edges but not across them, so that outlines come out clean too.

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
    sigma : float
        Edges are looked for in a copy blurred this much, so that noise is not taken for one. It is
        in pixels.
    diffusivity : str
        How sharply smoothing stops above K: tukey stops fully, charbonnier only gently.
    scheme : {"standard", "nonnegative"}
        How the equation is put on the pixel grid. Nonnegative overshoots less, in planes only.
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
    The image follows::

        ∂u/∂t = ∇·(D ∇u)

    where ``D`` is ``c(|∇u_sigma|)`` across an edge and 1 along it.

    References
    ----------
    .. [1] Weeratunga and Kamath, A comparison of PDE-based non-linear anisotropic diffusion
       techniques for image denoising, SPIE Image Processing: Algorithms and Systems II (2003).

    Examples
    --------
    >>> from napari_aniso import edge_enhancing, measure, samples
    >>> noisy, clean, _ = samples.cell_phantom(15)
    >>> result = edge_enhancing(noisy)
    >>> measure.psnr(result, clean) > measure.psnr(noisy, clean) + 4
    True
    """
    return denoise(method="edge_enhancing", **locals())
