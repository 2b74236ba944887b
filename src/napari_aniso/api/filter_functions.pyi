# Written by scripts/write_stubs.py from the filters' declarations. Do not edit.
from collections.abc import Callable, Sequence
from typing import Any, Literal

from numpy.typing import ArrayLike, DTypeLike

from .arguments import PerChannel

def adaptive_diffusion(
    image: ArrayLike,
    *,
    k: PerChannel[float | Literal["canny", "mean_gradient", "mad", "gradient_sd"]] | None = None,
    rate: PerChannel[float] = 1.0,
    iterations: PerChannel[int] = 20,
    cutoff: PerChannel[float] = 0.7,
    sigma: PerChannel[float] = 0.8,
    rho: PerChannel[float] = 3.0,
    keep_detail: PerChannel[float] = 0.02,
    faithful: PerChannel[bool] = False,
    stabilize: PerChannel[bool] = False,
    spare_saturated: PerChannel[bool] = False,
    spare_stamps: PerChannel[bool] = False,
    ripple: PerChannel[bool] = False,
    row_offsets: PerChannel[bool] = False,
    column_offsets: PerChannel[bool] = False,
    fixed_pattern: PerChannel[bool] | None = None,
    despike: PerChannel[bool] = False,
    spare_stripes: PerChannel[bool] = False,
    interleave: PerChannel[int] = 1,
    mosaic: PerChannel[bool] = False,
    coarse_noise: PerChannel[bool] = False,
    axes: str | None = None,
    along: str | None = None,
    spacing: Sequence[float] | None = None,
    dtype: DTypeLike | None = None,
    progress: Callable[[float], object] | None = None,
    dark: Any = None,
) -> Any:
    """Denoise images by tensor diffusion whose K follows the noise of each pixel.

    Parameters
    ----------
    image : array
        NumPy, dask, zarr or xarray. It is never modified.
    k : float or str, optional
        Structure steeper than K, after averaging, is kept; the rest is smoothed. This is K where
        the noise is typical: it rises and falls with the noise around each pixel. It is in the
        image's units. It may name a rule instead. By default it follows each channel's data.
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
    faithful : bool
        For tracking and quantifying: gives up some smoothness to keep the positions and amplitudes
        of spots, edges and changes in time unbiased.
    stabilize : bool
        Bright regions are noisier than dim ones. This filters on a scale where the noise is the
        same everywhere, then converts back without shifting intensities.
    spare_saturated : bool
        Areas at the top of the detector's range take no part, and come back unchanged, so they
        neither dim nor spread.
    spare_stamps : bool
        Frame counters, time stamps and burnt-in text that were found take no part, and come back
        unchanged.
    ripple : bool
        First subtracts the regular waves that were found across the whole field, such as electrical
        pickup.
    row_offsets : bool
        First levels the horizontal lines that a camera's readout or a scanner adds. Stripes in the
        specimen stay.
    column_offsets : bool
        First levels the vertical lines that a camera's readout adds. Stripes in the specimen stay.
    fixed_pattern : bool, optional
        First subtracts each camera pixel's own offset, as measured in the movie or in a dark frame.
        The mean stays. By default it is on only with ``dark``.
    despike : bool
        First replaces single pixels that stand far out of the noise by their neighbours' median.
        Real spots and single photons stay.
    spare_stripes : bool
        Gives back what the filter took from the regular stripes that were found, such as those of
        raw structured illumination.
    interleave : int
        How many series alternate from frame to frame, such as two excitations or four planes. Each
        is filtered by itself. 1 treats all frames as one series.
    mosaic : bool
        The pixels are a colour camera's raw 2×2 mosaic. Each of its four sites is filtered by
        itself.
    coarse_noise : bool
        Counts a grain as noise even if it is as coarse as fine detail, or lasts from frame to
        frame, as after smoothing, averaging or reconstruction. It can erase such detail.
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
    ``faithful`` then fits the positions and contrast of what was found to the raw image.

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

def perona_malik(
    image: ArrayLike,
    *,
    k: PerChannel[float | Literal["canny", "mean_gradient", "mad", "gradient_sd"]] | None = None,
    rate: PerChannel[float] = 0.5,
    iterations: PerChannel[int] = 10,
    diffusivity: PerChannel[
        Literal[
            "linear",
            "lorentzian",
            "exponential",
            "gaussian",
            "charbonnier",
            "tukey",
            "weickert2",
            "weickert3",
            "weickert4",
            "tv",
            "bfb",
        ]
    ] = "lorentzian",
    sigma: PerChannel[float] = 0.0,
    time_scale: PerChannel[float] = 1.0,
    stabilize: PerChannel[bool] = False,
    spare_saturated: PerChannel[bool] = False,
    spare_stamps: PerChannel[bool] = False,
    ripple: PerChannel[bool] = False,
    row_offsets: PerChannel[bool] = False,
    column_offsets: PerChannel[bool] = False,
    fixed_pattern: PerChannel[bool] | None = None,
    despike: PerChannel[bool] = False,
    spare_stripes: PerChannel[bool] = False,
    interleave: PerChannel[int] = 1,
    mosaic: PerChannel[bool] = False,
    coarse_noise: PerChannel[bool] = False,
    axes: str | None = None,
    along: str | None = None,
    spacing: Sequence[float] | None = None,
    dtype: DTypeLike | None = None,
    progress: Callable[[float], object] | None = None,
    dark: Any = None,
) -> Any:
    """Smooth flat regions and stop at edges, by Perona and Malik's diffusion.

    Parameters
    ----------
    image : array
        NumPy, dask, zarr or xarray. It is never modified.
    k : float or str, optional
        Differences well below K count as noise and are smoothed; those above it count as edges and
        stay. Raise it if noise remains, lower it if detail blurs. It is in the image's units. It
        may name a rule instead. By default it follows each channel's data.
    rate : float
        How much each iteration smooths. 1 is the largest step that is stable.
    iterations : int
        How many times the filter runs. More is smoother, and takes longer.
    diffusivity : str
        How sharply smoothing stops above K: tukey stops fully, charbonnier only gently. One of:
        linear, lorentzian, exponential, gaussian, charbonnier, tukey, weickert2, weickert3,
        weickert4, tv, bfb.
    sigma : float
        Edges are looked for in a copy blurred this much, so that noise is not taken for one. It is
        in pixels.
    time_scale : float
        How many pixels one frame counts as when time is coupled. Larger mixes frames less.
    stabilize : bool
        Bright regions are noisier than dim ones. This filters on a scale where the noise is the
        same everywhere, then converts back without shifting intensities.
    spare_saturated : bool
        Areas at the top of the detector's range take no part, and come back unchanged, so they
        neither dim nor spread.
    spare_stamps : bool
        Frame counters, time stamps and burnt-in text that were found take no part, and come back
        unchanged.
    ripple : bool
        First subtracts the regular waves that were found across the whole field, such as electrical
        pickup.
    row_offsets : bool
        First levels the horizontal lines that a camera's readout or a scanner adds. Stripes in the
        specimen stay.
    column_offsets : bool
        First levels the vertical lines that a camera's readout adds. Stripes in the specimen stay.
    fixed_pattern : bool, optional
        First subtracts each camera pixel's own offset, as measured in the movie or in a dark frame.
        The mean stays. By default it is on only with ``dark``.
    despike : bool
        First replaces single pixels that stand far out of the noise by their neighbours' median.
        Real spots and single photons stay.
    spare_stripes : bool
        Gives back what the filter took from the regular stripes that were found, such as those of
        raw structured illumination.
    interleave : int
        How many series alternate from frame to frame, such as two excitations or four planes. Each
        is filtered by itself. 1 treats all frames as one series.
    mosaic : bool
        The pixels are a colour camera's raw 2×2 mosaic. Each of its four sites is filtered by
        itself.
    coarse_noise : bool
        Counts a grain as noise even if it is as coarse as fine detail, or lasts from frame to
        frame, as after smoothing, averaging or reconstruction. It can erase such detail.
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

def temporal_diffusion(
    image: ArrayLike,
    *,
    k: PerChannel[float | Literal["canny", "mean_gradient", "mad", "gradient_sd"]] | None = None,
    rate: PerChannel[float] = 1.0,
    iterations: PerChannel[int] = 6,
    cutoff: PerChannel[float] = 0.0,
    sigma: PerChannel[float] = 0.8,
    rho: PerChannel[float] = 1.5,
    keep_detail: PerChannel[float] = 0.01,
    faithful: PerChannel[bool] = False,
    scales: PerChannel[int] = 4,
    tolerance: PerChannel[float] = 1.0,
    motion: PerChannel[Literal["local", "drift", "none"]] = "local",
    quick: PerChannel[bool] = True,
    still_edges: PerChannel[bool] = True,
    spare_dim: PerChannel[bool] = True,
    restore: PerChannel[float] = 1.0,
    refit: PerChannel[float] = 1.0,
    shapes: PerChannel[float] = 0.7,
    stabilize: PerChannel[bool] = False,
    spare_saturated: PerChannel[bool] = False,
    spare_stamps: PerChannel[bool] = False,
    ripple: PerChannel[bool] = False,
    row_offsets: PerChannel[bool] = False,
    column_offsets: PerChannel[bool] = False,
    fixed_pattern: PerChannel[bool] | None = None,
    despike: PerChannel[bool] = False,
    spare_stripes: PerChannel[bool] = False,
    interleave: PerChannel[int] = 1,
    mosaic: PerChannel[bool] = False,
    coarse_noise: PerChannel[bool] = False,
    axes: str | None = None,
    along: str | None = None,
    spacing: Sequence[float] | None = None,
    dtype: DTypeLike | None = None,
    progress: Callable[[float], object] | None = None,
    dark: Any = None,
) -> Any:
    """Denoise movies and stacks by averaging along the motion, and never across an event.

    Parameters
    ----------
    image : array
        NumPy, dask, zarr or xarray. It is never modified.
    k : float or str, optional
        After the frames are averaged, structure steeper than K is kept and the rest is smoothed.
        This is K for one raw frame: it falls with the noise that is left in each pixel. It is in
        the image's units. It may name a rule instead. By default it follows each channel's data.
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
    faithful : bool
        For tracking and quantifying: gives up some smoothness to keep the positions and amplitudes
        of spots, edges and changes in time unbiased.
    scales : int
        Each scale triples the frames or slices that can be averaged: 4 reaches 81 of them, and 0
        filters each by itself.
    tolerance : float
        How much frames may differ, against their noise, and still be averaged. Lower it to keep
        fainter events, and raise it for a cleaner still specimen.
    motion : str
        Frames are averaged along the motion, and each stays where it was. drift follows the whole
        frame only, and local also follows tissue that turns or contracts. One of: local, drift,
        none.
    quick : bool
        Leaves out work that changes little, such as following motion that is too slight to matter.
    still_edges : bool
        A dark strip along the edge of the frame belongs to the scanner, and is not moved with the
        specimen.
    spare_dim : bool
        In a z-stack, K falls faster than the noise as the light fades, so that deep slices keep
        their contrast.
    restore : float
        Gives back the contrast that smoothing took from the structure that it found. 0 leaves the
        plain diffusion.
    refit : float
        Where something moves or changes, fits each frame's positions and contrast to the raw frame
        again. 0 leaves them as the averaging did.
    shapes : float
        In movies of 128 frames or more, smooths along the cells and dendrites whose pixels rise and
        fall together. This is the weight of that estimate, where the specimen is still.
    stabilize : bool
        Bright regions are noisier than dim ones. This filters on a scale where the noise is the
        same everywhere, then converts back without shifting intensities.
    spare_saturated : bool
        Areas at the top of the detector's range take no part, and come back unchanged, so they
        neither dim nor spread.
    spare_stamps : bool
        Frame counters, time stamps and burnt-in text that were found take no part, and come back
        unchanged.
    ripple : bool
        First subtracts the regular waves that were found across the whole field, such as electrical
        pickup.
    row_offsets : bool
        First levels the horizontal lines that a camera's readout or a scanner adds. Stripes in the
        specimen stay.
    column_offsets : bool
        First levels the vertical lines that a camera's readout adds. Stripes in the specimen stay.
    fixed_pattern : bool, optional
        First subtracts each camera pixel's own offset, as measured in the movie or in a dark frame.
        The mean stays. By default it is on only with ``dark``.
    despike : bool
        First replaces single pixels that stand far out of the noise by their neighbours' median.
        Real spots and single photons stay.
    spare_stripes : bool
        Gives back what the filter took from the regular stripes that were found, such as those of
        raw structured illumination.
    interleave : int
        How many series alternate from frame to frame, such as two excitations or four planes. Each
        is filtered by itself. 1 treats all frames as one series.
    mosaic : bool
        The pixels are a colour camera's raw 2×2 mosaic. Each of its four sites is filtered by
        itself.
    coarse_noise : bool
        Counts a grain as noise even if it is as coarse as fine detail, or lasts from frame to
        frame, as after smoothing, averaging or reconstruction. It can erase such detail.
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
    follows the noise that is left. In a long movie it is first blended with an estimate from the
    ``shapes`` that are active together, and at the end ``refit`` fits its positions and contrast
    to the raw frame. ``faithful`` takes both further. The averaging is this package's own; the
    smoothing extends Uttenweiler and colleagues' filter.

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

def median_diffusion(
    image: ArrayLike,
    *,
    k: PerChannel[float | Literal["canny", "mean_gradient", "mad", "gradient_sd"]] | None = None,
    rate: PerChannel[float] = 1.0,
    iterations: PerChannel[int] = 2,
    window: PerChannel[int] = 3,
    diffusivity: PerChannel[
        Literal[
            "linear",
            "lorentzian",
            "exponential",
            "gaussian",
            "charbonnier",
            "tukey",
            "weickert2",
            "weickert3",
            "weickert4",
            "tv",
            "bfb",
        ]
    ] = "tukey",
    cleanup: PerChannel[Literal["median", "open_close"]] = "median",
    time_scale: PerChannel[float] = 1.0,
    stabilize: PerChannel[bool] = False,
    spare_saturated: PerChannel[bool] = False,
    spare_stamps: PerChannel[bool] = False,
    ripple: PerChannel[bool] = False,
    row_offsets: PerChannel[bool] = False,
    column_offsets: PerChannel[bool] = False,
    fixed_pattern: PerChannel[bool] | None = None,
    despike: PerChannel[bool] = False,
    spare_stripes: PerChannel[bool] = False,
    interleave: PerChannel[int] = 1,
    mosaic: PerChannel[bool] = False,
    coarse_noise: PerChannel[bool] = False,
    axes: str | None = None,
    along: str | None = None,
    spacing: Sequence[float] | None = None,
    dtype: DTypeLike | None = None,
    progress: Callable[[float], object] | None = None,
    dark: Any = None,
) -> Any:
    """Remove strong noise and spikes by diffusion and a median in turn.

    Parameters
    ----------
    image : array
        NumPy, dask, zarr or xarray. It is never modified.
    k : float or str, optional
        Differences well below K count as noise and are smoothed; those above it count as edges and
        stay. Raise it if noise remains, lower it if detail blurs. It is in the image's units. It
        may name a rule instead. By default it follows each channel's data.
    rate : float
        How much each iteration smooths. 1 is the largest step that is stable.
    iterations : int
        How many times the filter runs. More is smoother, and takes longer.
    window : int
        Width of the median's square. Specks under about half this width vanish. It is in pixels. It
        must be odd.
    diffusivity : str
        How sharply smoothing stops above K: tukey stops fully, charbonnier only gently. One of:
        linear, lorentzian, exponential, gaussian, charbonnier, tukey, weickert2, weickert3,
        weickert4, tv, bfb.
    cleanup : str
        What removes spikes after each step: the median, or opening and closing in turn. One of:
        median, open_close.
    time_scale : float
        How many pixels one frame counts as when time is coupled. Larger mixes frames less.
    stabilize : bool
        Bright regions are noisier than dim ones. This filters on a scale where the noise is the
        same everywhere, then converts back without shifting intensities.
    spare_saturated : bool
        Areas at the top of the detector's range take no part, and come back unchanged, so they
        neither dim nor spread.
    spare_stamps : bool
        Frame counters, time stamps and burnt-in text that were found take no part, and come back
        unchanged.
    ripple : bool
        First subtracts the regular waves that were found across the whole field, such as electrical
        pickup.
    row_offsets : bool
        First levels the horizontal lines that a camera's readout or a scanner adds. Stripes in the
        specimen stay.
    column_offsets : bool
        First levels the vertical lines that a camera's readout adds. Stripes in the specimen stay.
    fixed_pattern : bool, optional
        First subtracts each camera pixel's own offset, as measured in the movie or in a dark frame.
        The mean stays. By default it is on only with ``dark``.
    despike : bool
        First replaces single pixels that stand far out of the noise by their neighbours' median.
        Real spots and single photons stay.
    spare_stripes : bool
        Gives back what the filter took from the regular stripes that were found, such as those of
        raw structured illumination.
    interleave : int
        How many series alternate from frame to frame, such as two excitations or four planes. Each
        is filtered by itself. 1 treats all frames as one series.
    mosaic : bool
        The pixels are a colour camera's raw 2×2 mosaic. Each of its four sites is filtered by
        itself.
    coarse_noise : bool
        Counts a grain as noise even if it is as coarse as fine detail, or lasts from frame to
        frame, as after smoothing, averaging or reconstruction. It can erase such detail.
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

def tensor_diffusion(
    image: ArrayLike,
    *,
    k: PerChannel[float | Literal["canny", "mean_gradient", "mad", "gradient_sd"]] | None = None,
    rate: PerChannel[float] = 1.0,
    iterations: PerChannel[int] = 8,
    sigma: PerChannel[float] = 1.0,
    rho: PerChannel[float] = 1.5,
    chi: PerChannel[float] = 0.3,
    diffusivity: PerChannel[
        Literal[
            "linear",
            "lorentzian",
            "exponential",
            "gaussian",
            "charbonnier",
            "tukey",
            "weickert2",
            "weickert3",
            "weickert4",
            "tv",
            "bfb",
            "uttenweiler",
        ]
    ] = "uttenweiler",
    softness: PerChannel[float] = 1.0,
    floor: PerChannel[float] = 0.001,
    time_scale: PerChannel[float] = 1.0,
    keep_detail: PerChannel[float] = 0.0,
    frame_gate: PerChannel[float] = 0.0,
    stabilize: PerChannel[bool] = False,
    spare_saturated: PerChannel[bool] = False,
    spare_stamps: PerChannel[bool] = False,
    ripple: PerChannel[bool] = False,
    row_offsets: PerChannel[bool] = False,
    column_offsets: PerChannel[bool] = False,
    fixed_pattern: PerChannel[bool] | None = None,
    despike: PerChannel[bool] = False,
    spare_stripes: PerChannel[bool] = False,
    interleave: PerChannel[int] = 1,
    mosaic: PerChannel[bool] = False,
    coarse_noise: PerChannel[bool] = False,
    axes: str | None = None,
    along: str | None = None,
    spacing: Sequence[float] | None = None,
    dtype: DTypeLike | None = None,
    progress: Callable[[float], object] | None = None,
    dark: Any = None,
) -> Any:
    """Smooth along filaments and along motion, steered by the structure tensor.

    Parameters
    ----------
    image : array
        NumPy, dask, zarr or xarray. It is never modified.
    k : float or str, optional
        Structure steeper than K, after averaging, is kept; the rest is smoothed. Averaging weakens
        noise, so K lies far below the noise level. It is in the image's units. It may name a rule
        instead. By default it follows each channel's data.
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
        How sharply smoothing stops above K: tukey stops fully, charbonnier only gently. One of:
        linear, lorentzian, exponential, gaussian, charbonnier, tukey, weickert2, weickert3,
        weickert4, tv, bfb, uttenweiler.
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
        Bright regions are noisier than dim ones. This filters on a scale where the noise is the
        same everywhere, then converts back without shifting intensities.
    spare_saturated : bool
        Areas at the top of the detector's range take no part, and come back unchanged, so they
        neither dim nor spread.
    spare_stamps : bool
        Frame counters, time stamps and burnt-in text that were found take no part, and come back
        unchanged.
    ripple : bool
        First subtracts the regular waves that were found across the whole field, such as electrical
        pickup.
    row_offsets : bool
        First levels the horizontal lines that a camera's readout or a scanner adds. Stripes in the
        specimen stay.
    column_offsets : bool
        First levels the vertical lines that a camera's readout adds. Stripes in the specimen stay.
    fixed_pattern : bool, optional
        First subtracts each camera pixel's own offset, as measured in the movie or in a dark frame.
        The mean stays. By default it is on only with ``dark``.
    despike : bool
        First replaces single pixels that stand far out of the noise by their neighbours' median.
        Real spots and single photons stay.
    spare_stripes : bool
        Gives back what the filter took from the regular stripes that were found, such as those of
        raw structured illumination.
    interleave : int
        How many series alternate from frame to frame, such as two excitations or four planes. Each
        is filtered by itself. 1 treats all frames as one series.
    mosaic : bool
        The pixels are a colour camera's raw 2×2 mosaic. Each of its four sites is filtered by
        itself.
    coarse_noise : bool
        Counts a grain as noise even if it is as coarse as fine detail, or lasts from frame to
        frame, as after smoothing, averaging or reconstruction. It can erase such detail.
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
    ``[-1, 4, 10, 4, -1] / 16`` along each coupled axis. The derivatives cannot see pixel-to-pixel
    noise, which only that term removes, so it softens fine detail whatever K is. The paper's
    diffusivity is 1 up to ``μ = k²``, and then::

        1 - (1 - floor) exp(-(softness k²)² / (μ - k²)²)

    ``keep_detail`` divides ``chi`` on each axis by ``1 + keep_detail J / k²``. With ``frame_gate``,
    each plane is filtered by itself, and the difference ``d`` to the next one gives the flux::

        0.3 rate d / (1 + E²),    E = G_rho * (d_sigma / (frame_gate k))²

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

def fourth_order(
    image: ArrayLike,
    *,
    k: PerChannel[float | Literal["canny", "mean_gradient", "mad", "gradient_sd"]] | None = None,
    rate: PerChannel[float] = 0.8,
    iterations: PerChannel[int] = 5,
    window: PerChannel[int] = 3,
    ranks: PerChannel[tuple[int, int]] | None = None,
    diffusivity: PerChannel[
        Literal[
            "linear",
            "lorentzian",
            "exponential",
            "gaussian",
            "charbonnier",
            "tukey",
            "weickert2",
            "weickert3",
            "weickert4",
            "tv",
            "bfb",
        ]
    ] = "lorentzian",
    time_scale: PerChannel[float] = 1.0,
    stabilize: PerChannel[bool] = False,
    spare_saturated: PerChannel[bool] = False,
    spare_stamps: PerChannel[bool] = False,
    ripple: PerChannel[bool] = False,
    row_offsets: PerChannel[bool] = False,
    column_offsets: PerChannel[bool] = False,
    fixed_pattern: PerChannel[bool] | None = None,
    despike: PerChannel[bool] = False,
    spare_stripes: PerChannel[bool] = False,
    interleave: PerChannel[int] = 1,
    mosaic: PerChannel[bool] = False,
    coarse_noise: PerChannel[bool] = False,
    axes: str | None = None,
    along: str | None = None,
    spacing: Sequence[float] | None = None,
    dtype: DTypeLike | None = None,
    progress: Callable[[float], object] | None = None,
    dark: Any = None,
) -> Any:
    """Denoise ramps and curved profiles without leaving steps in them.

    Parameters
    ----------
    image : array
        NumPy, dask, zarr or xarray. It is never modified.
    k : float or str, optional
        Differences well below K count as noise and are smoothed; those above it count as edges and
        stay. Raise it if noise remains, lower it if detail blurs. It is in the image's units. It
        may name a rule instead. By default it follows each channel's data.
    rate : float
        How much each iteration smooths. 1 is the largest step that is stable.
    iterations : int
        How many times the filter runs. More is smoother, and takes longer.
    window : int
        Width of the median's square. Specks under about half this width vanish. It is in pixels. It
        must be odd.
    ranks : pair of int, optional
        A pixel stays if it lies between these two ranks of its window, counted from the darkest;
        otherwise it becomes the median. An uneven pair shifts the brightness. By default they span
        the middle third.
    diffusivity : str
        How sharply smoothing stops above K: tukey stops fully, charbonnier only gently. One of:
        linear, lorentzian, exponential, gaussian, charbonnier, tukey, weickert2, weickert3,
        weickert4, tv, bfb.
    time_scale : float
        How many pixels one frame counts as when time is coupled. Larger mixes frames less.
    stabilize : bool
        Bright regions are noisier than dim ones. This filters on a scale where the noise is the
        same everywhere, then converts back without shifting intensities.
    spare_saturated : bool
        Areas at the top of the detector's range take no part, and come back unchanged, so they
        neither dim nor spread.
    spare_stamps : bool
        Frame counters, time stamps and burnt-in text that were found take no part, and come back
        unchanged.
    ripple : bool
        First subtracts the regular waves that were found across the whole field, such as electrical
        pickup.
    row_offsets : bool
        First levels the horizontal lines that a camera's readout or a scanner adds. Stripes in the
        specimen stay.
    column_offsets : bool
        First levels the vertical lines that a camera's readout adds. Stripes in the specimen stay.
    fixed_pattern : bool, optional
        First subtracts each camera pixel's own offset, as measured in the movie or in a dark frame.
        The mean stays. By default it is on only with ``dark``.
    despike : bool
        First replaces single pixels that stand far out of the noise by their neighbours' median.
        Real spots and single photons stay.
    spare_stripes : bool
        Gives back what the filter took from the regular stripes that were found, such as those of
        raw structured illumination.
    interleave : int
        How many series alternate from frame to frame, such as two excitations or four planes. Each
        is filtered by itself. 1 treats all frames as one series.
    mosaic : bool
        The pixels are a colour camera's raw 2×2 mosaic. Each of its four sites is filtered by
        itself.
    coarse_noise : bool
        Counts a grain as noise even if it is as coarse as fine detail, or lasts from frame to
        frame, as after smoothing, averaging or reconstruction. It can erase such detail.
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

def adaptive_gradient(
    image: ArrayLike,
    *,
    k: PerChannel[float | Literal["canny", "mean_gradient", "mad", "gradient_sd"]] | None = None,
    rate: PerChannel[float] = 0.5,
    iterations: PerChannel[int] = 6,
    threshold: PerChannel[float] | None = None,
    gate: PerChannel[Literal["none", "flagged", "background"]] = "none",
    diffusivity: PerChannel[
        Literal[
            "linear",
            "lorentzian",
            "exponential",
            "gaussian",
            "charbonnier",
            "tukey",
            "weickert2",
            "weickert3",
            "weickert4",
            "tv",
            "bfb",
        ]
    ] = "lorentzian",
    stabilize: PerChannel[bool] = False,
    spare_saturated: PerChannel[bool] = False,
    spare_stamps: PerChannel[bool] = False,
    ripple: PerChannel[bool] = False,
    row_offsets: PerChannel[bool] = False,
    column_offsets: PerChannel[bool] = False,
    fixed_pattern: PerChannel[bool] | None = None,
    despike: PerChannel[bool] = False,
    spare_stripes: PerChannel[bool] = False,
    interleave: PerChannel[int] = 1,
    mosaic: PerChannel[bool] = False,
    coarse_noise: PerChannel[bool] = False,
    axes: str | None = None,
    along: str | None = None,
    spacing: Sequence[float] | None = None,
    dtype: DTypeLike | None = None,
    progress: Callable[[float], object] | None = None,
    dark: Any = None,
) -> Any:
    """Diffuse over eight neighbours, with a gate that picks the pixels to filter.

    Parameters
    ----------
    image : array
        NumPy, dask, zarr or xarray. It is never modified.
    k : float or str, optional
        Differences well below K count as noise and are smoothed; those above it count as edges and
        stay. Raise it if noise remains, lower it if detail blurs. It is in the image's units. It
        may name a rule instead. By default it follows each channel's data.
    rate : float
        How much each iteration smooths. 1 is the largest step that is stable.
    iterations : int
        How many times the filter runs. More is smoother, and takes longer.
    threshold : float, optional
        A pixel is flagged when it differs from its neighbours by this much on average. It is in the
        image's units. By default it is ``3 * k``.
    gate : str
        Which pixels are filtered: all (none), only the flagged spikes and edges, or only the
        background between them. One of: none, flagged, background.
    diffusivity : str
        How sharply smoothing stops above K: tukey stops fully, charbonnier only gently. One of:
        linear, lorentzian, exponential, gaussian, charbonnier, tukey, weickert2, weickert3,
        weickert4, tv, bfb.
    stabilize : bool
        Bright regions are noisier than dim ones. This filters on a scale where the noise is the
        same everywhere, then converts back without shifting intensities.
    spare_saturated : bool
        Areas at the top of the detector's range take no part, and come back unchanged, so they
        neither dim nor spread.
    spare_stamps : bool
        Frame counters, time stamps and burnt-in text that were found take no part, and come back
        unchanged.
    ripple : bool
        First subtracts the regular waves that were found across the whole field, such as electrical
        pickup.
    row_offsets : bool
        First levels the horizontal lines that a camera's readout or a scanner adds. Stripes in the
        specimen stay.
    column_offsets : bool
        First levels the vertical lines that a camera's readout adds. Stripes in the specimen stay.
    fixed_pattern : bool, optional
        First subtracts each camera pixel's own offset, as measured in the movie or in a dark frame.
        The mean stays. By default it is on only with ``dark``.
    despike : bool
        First replaces single pixels that stand far out of the noise by their neighbours' median.
        Real spots and single photons stay.
    spare_stripes : bool
        Gives back what the filter took from the regular stripes that were found, such as those of
        raw structured illumination.
    interleave : int
        How many series alternate from frame to frame, such as two excitations or four planes. Each
        is filtered by itself. 1 treats all frames as one series.
    mosaic : bool
        The pixels are a colour camera's raw 2×2 mosaic. Each of its four sites is filtered by
        itself.
    coarse_noise : bool
        Counts a grain as noise even if it is as coarse as fine detail, or lasts from frame to
        frame, as after smoothing, averaging or reconstruction. It can erase such detail.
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

def edge_enhancing(
    image: ArrayLike,
    *,
    k: PerChannel[float | Literal["canny", "mean_gradient", "mad", "gradient_sd"]] | None = None,
    rate: PerChannel[float] = 0.7,
    iterations: PerChannel[int] = 6,
    sigma: PerChannel[float] = 1.0,
    diffusivity: PerChannel[
        Literal[
            "linear",
            "lorentzian",
            "exponential",
            "gaussian",
            "charbonnier",
            "tukey",
            "weickert2",
            "weickert3",
            "weickert4",
            "tv",
            "bfb",
        ]
    ] = "lorentzian",
    scheme: PerChannel[Literal["standard", "nonnegative"]] = "standard",
    time_scale: PerChannel[float] = 1.0,
    stabilize: PerChannel[bool] = False,
    spare_saturated: PerChannel[bool] = False,
    spare_stamps: PerChannel[bool] = False,
    ripple: PerChannel[bool] = False,
    row_offsets: PerChannel[bool] = False,
    column_offsets: PerChannel[bool] = False,
    fixed_pattern: PerChannel[bool] | None = None,
    despike: PerChannel[bool] = False,
    spare_stripes: PerChannel[bool] = False,
    interleave: PerChannel[int] = 1,
    mosaic: PerChannel[bool] = False,
    coarse_noise: PerChannel[bool] = False,
    axes: str | None = None,
    along: str | None = None,
    spacing: Sequence[float] | None = None,
    dtype: DTypeLike | None = None,
    progress: Callable[[float], object] | None = None,
    dark: Any = None,
) -> Any:
    """Smooth along edges but not across them, so that outlines come out clean too.

    Parameters
    ----------
    image : array
        NumPy, dask, zarr or xarray. It is never modified.
    k : float or str, optional
        Differences well below K count as noise and are smoothed; those above it count as edges and
        stay. Raise it if noise remains, lower it if detail blurs. It is in the image's units. It
        may name a rule instead. By default it follows each channel's data.
    rate : float
        How much each iteration smooths. 1 is the largest step that is stable.
    iterations : int
        How many times the filter runs. More is smoother, and takes longer.
    sigma : float
        Edges are looked for in a copy blurred this much, so that noise is not taken for one. It is
        in pixels.
    diffusivity : str
        How sharply smoothing stops above K: tukey stops fully, charbonnier only gently. One of:
        linear, lorentzian, exponential, gaussian, charbonnier, tukey, weickert2, weickert3,
        weickert4, tv, bfb.
    scheme : str
        How the equation is put on the pixel grid. Nonnegative overshoots less, in planes only. One
        of: standard, nonnegative.
    time_scale : float
        How many pixels one frame counts as when time is coupled. Larger mixes frames less.
    stabilize : bool
        Bright regions are noisier than dim ones. This filters on a scale where the noise is the
        same everywhere, then converts back without shifting intensities.
    spare_saturated : bool
        Areas at the top of the detector's range take no part, and come back unchanged, so they
        neither dim nor spread.
    spare_stamps : bool
        Frame counters, time stamps and burnt-in text that were found take no part, and come back
        unchanged.
    ripple : bool
        First subtracts the regular waves that were found across the whole field, such as electrical
        pickup.
    row_offsets : bool
        First levels the horizontal lines that a camera's readout or a scanner adds. Stripes in the
        specimen stay.
    column_offsets : bool
        First levels the vertical lines that a camera's readout adds. Stripes in the specimen stay.
    fixed_pattern : bool, optional
        First subtracts each camera pixel's own offset, as measured in the movie or in a dark frame.
        The mean stays. By default it is on only with ``dark``.
    despike : bool
        First replaces single pixels that stand far out of the noise by their neighbours' median.
        Real spots and single photons stay.
    spare_stripes : bool
        Gives back what the filter took from the regular stripes that were found, such as those of
        raw structured illumination.
    interleave : int
        How many series alternate from frame to frame, such as two excitations or four planes. Each
        is filtered by itself. 1 treats all frames as one series.
    mosaic : bool
        The pixels are a colour camera's raw 2×2 mosaic. Each of its four sites is filtered by
        itself.
    coarse_noise : bool
        Counts a grain as noise even if it is as coarse as fine detail, or lasts from frame to
        frame, as after smoothing, averaging or reconstruction. It can erase such detail.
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

    where ``D`` is ``c(|∇u_sigma|)`` across an edge and 1 along it. ``scheme="nonnegative"`` is
    Weickert's 3×3 stencil, which can still overshoot where the two differ more than 5.83-fold.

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

def bilateral(
    image: ArrayLike,
    *,
    k: PerChannel[float | Literal["canny", "mean_gradient", "mad", "gradient_sd"]] | None = None,
    window: PerChannel[int] = 7,
    sigma: PerChannel[float] = 1.5,
    stabilize: PerChannel[bool] = False,
    spare_saturated: PerChannel[bool] = False,
    spare_stamps: PerChannel[bool] = False,
    ripple: PerChannel[bool] = False,
    row_offsets: PerChannel[bool] = False,
    column_offsets: PerChannel[bool] = False,
    fixed_pattern: PerChannel[bool] | None = None,
    despike: PerChannel[bool] = False,
    spare_stripes: PerChannel[bool] = False,
    interleave: PerChannel[int] = 1,
    mosaic: PerChannel[bool] = False,
    coarse_noise: PerChannel[bool] = False,
    axes: str | None = None,
    along: str | None = None,
    spacing: Sequence[float] | None = None,
    dtype: DTypeLike | None = None,
    progress: Callable[[float], object] | None = None,
    dark: Any = None,
) -> Any:
    """Average each pixel with the neighbours that resemble it, in one pass.

    Parameters
    ----------
    image : array
        NumPy, dask, zarr or xarray. It is never modified.
    k : float or str, optional
        Neighbours that differ by much more than K are left out of the mean. It is in the image's
        units. It may name a rule instead. By default it follows each channel's data.
    window : int
        Width of the square that each pixel is averaged over. It is in pixels. It must be odd.
    sigma : float
        Neighbours count less with distance, on this scale. It is in pixels.
    stabilize : bool
        Bright regions are noisier than dim ones. This filters on a scale where the noise is the
        same everywhere, then converts back without shifting intensities.
    spare_saturated : bool
        Areas at the top of the detector's range take no part, and come back unchanged, so they
        neither dim nor spread.
    spare_stamps : bool
        Frame counters, time stamps and burnt-in text that were found take no part, and come back
        unchanged.
    ripple : bool
        First subtracts the regular waves that were found across the whole field, such as electrical
        pickup.
    row_offsets : bool
        First levels the horizontal lines that a camera's readout or a scanner adds. Stripes in the
        specimen stay.
    column_offsets : bool
        First levels the vertical lines that a camera's readout adds. Stripes in the specimen stay.
    fixed_pattern : bool, optional
        First subtracts each camera pixel's own offset, as measured in the movie or in a dark frame.
        The mean stays. By default it is on only with ``dark``.
    despike : bool
        First replaces single pixels that stand far out of the noise by their neighbours' median.
        Real spots and single photons stay.
    spare_stripes : bool
        Gives back what the filter took from the regular stripes that were found, such as those of
        raw structured illumination.
    interleave : int
        How many series alternate from frame to frame, such as two excitations or four planes. Each
        is filtered by itself. 1 treats all frames as one series.
    mosaic : bool
        The pixels are a colour camera's raw 2×2 mosaic. Each of its four sites is filtered by
        itself.
    coarse_noise : bool
        Counts a grain as noise even if it is as coarse as fine detail, or lasts from frame to
        frame, as after smoothing, averaging or reconstruction. It can erase such detail.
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

def chen_wang(
    image: ArrayLike,
    *,
    k: PerChannel[float | Literal["canny", "mean_gradient", "mad", "gradient_sd"]] | None = None,
    window: PerChannel[int] = 7,
    sigma: PerChannel[float] = 1.5,
    prefilter_sigma: PerChannel[float] = 1.0,
    prefilter_window: PerChannel[int] = 5,
    stabilize: PerChannel[bool] = False,
    spare_saturated: PerChannel[bool] = False,
    spare_stamps: PerChannel[bool] = False,
    ripple: PerChannel[bool] = False,
    row_offsets: PerChannel[bool] = False,
    column_offsets: PerChannel[bool] = False,
    fixed_pattern: PerChannel[bool] | None = None,
    despike: PerChannel[bool] = False,
    spare_stripes: PerChannel[bool] = False,
    interleave: PerChannel[int] = 1,
    mosaic: PerChannel[bool] = False,
    coarse_noise: PerChannel[bool] = False,
    axes: str | None = None,
    along: str | None = None,
    spacing: Sequence[float] | None = None,
    dtype: DTypeLike | None = None,
    progress: Callable[[float], object] | None = None,
    dark: Any = None,
) -> Any:
    """Average each pixel with the neighbours that resemble its smoothed value, in one pass.

    Parameters
    ----------
    image : array
        NumPy, dask, zarr or xarray. It is never modified.
    k : float or str, optional
        Neighbours that differ by much more than K are left out of the mean. It is in the image's
        units. It may name a rule instead. By default it follows each channel's data.
    window : int
        Width of the square that each pixel is averaged over. It is in pixels. It must be odd.
    sigma : float
        Neighbours count less with distance, on this scale. It is in pixels.
    prefilter_sigma : float
        How much the centre is smoothed first. It is in pixels.
    prefilter_window : int
        Width of the square that smooths the centre. It is in pixels. It must be odd.
    stabilize : bool
        Bright regions are noisier than dim ones. This filters on a scale where the noise is the
        same everywhere, then converts back without shifting intensities.
    spare_saturated : bool
        Areas at the top of the detector's range take no part, and come back unchanged, so they
        neither dim nor spread.
    spare_stamps : bool
        Frame counters, time stamps and burnt-in text that were found take no part, and come back
        unchanged.
    ripple : bool
        First subtracts the regular waves that were found across the whole field, such as electrical
        pickup.
    row_offsets : bool
        First levels the horizontal lines that a camera's readout or a scanner adds. Stripes in the
        specimen stay.
    column_offsets : bool
        First levels the vertical lines that a camera's readout adds. Stripes in the specimen stay.
    fixed_pattern : bool, optional
        First subtracts each camera pixel's own offset, as measured in the movie or in a dark frame.
        The mean stays. By default it is on only with ``dark``.
    despike : bool
        First replaces single pixels that stand far out of the noise by their neighbours' median.
        Real spots and single photons stay.
    spare_stripes : bool
        Gives back what the filter took from the regular stripes that were found, such as those of
        raw structured illumination.
    interleave : int
        How many series alternate from frame to frame, such as two excitations or four planes. Each
        is filtered by itself. 1 treats all frames as one series.
    mosaic : bool
        The pixels are a colour camera's raw 2×2 mosaic. Each of its four sites is filtered by
        itself.
    coarse_noise : bool
        Counts a grain as noise even if it is as coarse as fine detail, or lasts from frame to
        frame, as after smoothing, averaging or reconstruction. It can erase such detail.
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

def gaussian(
    image: ArrayLike,
    *,
    sigma: PerChannel[float] = 1.0,
    time_scale: PerChannel[float] = 1.0,
    z_scale: PerChannel[float] = 1.0,
    stabilize: PerChannel[bool] = False,
    spare_saturated: PerChannel[bool] = False,
    spare_stamps: PerChannel[bool] = False,
    ripple: PerChannel[bool] = False,
    row_offsets: PerChannel[bool] = False,
    column_offsets: PerChannel[bool] = False,
    fixed_pattern: PerChannel[bool] | None = None,
    despike: PerChannel[bool] = False,
    spare_stripes: PerChannel[bool] = False,
    interleave: PerChannel[int] = 1,
    mosaic: PerChannel[bool] = False,
    coarse_noise: PerChannel[bool] = False,
    axes: str | None = None,
    along: str | None = None,
    spacing: Sequence[float] | None = None,
    dtype: DTypeLike | None = None,
    progress: Callable[[float], object] | None = None,
    dark: Any = None,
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
        Bright regions are noisier than dim ones. This filters on a scale where the noise is the
        same everywhere, then converts back without shifting intensities.
    spare_saturated : bool
        Areas at the top of the detector's range take no part, and come back unchanged, so they
        neither dim nor spread.
    spare_stamps : bool
        Frame counters, time stamps and burnt-in text that were found take no part, and come back
        unchanged.
    ripple : bool
        First subtracts the regular waves that were found across the whole field, such as electrical
        pickup.
    row_offsets : bool
        First levels the horizontal lines that a camera's readout or a scanner adds. Stripes in the
        specimen stay.
    column_offsets : bool
        First levels the vertical lines that a camera's readout adds. Stripes in the specimen stay.
    fixed_pattern : bool, optional
        First subtracts each camera pixel's own offset, as measured in the movie or in a dark frame.
        The mean stays. By default it is on only with ``dark``.
    despike : bool
        First replaces single pixels that stand far out of the noise by their neighbours' median.
        Real spots and single photons stay.
    spare_stripes : bool
        Gives back what the filter took from the regular stripes that were found, such as those of
        raw structured illumination.
    interleave : int
        How many series alternate from frame to frame, such as two excitations or four planes. Each
        is filtered by itself. 1 treats all frames as one series.
    mosaic : bool
        The pixels are a colour camera's raw 2×2 mosaic. Each of its four sites is filtered by
        itself.
    coarse_noise : bool
        Counts a grain as noise even if it is as coarse as fine detail, or lasts from frame to
        frame, as after smoothing, averaging or reconstruction. It can erase such detail.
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

def binomial(
    image: ArrayLike,
    *,
    stabilize: PerChannel[bool] = False,
    spare_saturated: PerChannel[bool] = False,
    spare_stamps: PerChannel[bool] = False,
    ripple: PerChannel[bool] = False,
    row_offsets: PerChannel[bool] = False,
    column_offsets: PerChannel[bool] = False,
    fixed_pattern: PerChannel[bool] | None = None,
    despike: PerChannel[bool] = False,
    spare_stripes: PerChannel[bool] = False,
    interleave: PerChannel[int] = 1,
    mosaic: PerChannel[bool] = False,
    coarse_noise: PerChannel[bool] = False,
    axes: str | None = None,
    along: str | None = None,
    spacing: Sequence[float] | None = None,
    dtype: DTypeLike | None = None,
    progress: Callable[[float], object] | None = None,
    dark: Any = None,
) -> Any:
    """Blur each plane with a fixed 5×5 mask.

    Parameters
    ----------
    image : array
        NumPy, dask, zarr or xarray. It is never modified.
    stabilize : bool
        Bright regions are noisier than dim ones. This filters on a scale where the noise is the
        same everywhere, then converts back without shifting intensities.
    spare_saturated : bool
        Areas at the top of the detector's range take no part, and come back unchanged, so they
        neither dim nor spread.
    spare_stamps : bool
        Frame counters, time stamps and burnt-in text that were found take no part, and come back
        unchanged.
    ripple : bool
        First subtracts the regular waves that were found across the whole field, such as electrical
        pickup.
    row_offsets : bool
        First levels the horizontal lines that a camera's readout or a scanner adds. Stripes in the
        specimen stay.
    column_offsets : bool
        First levels the vertical lines that a camera's readout adds. Stripes in the specimen stay.
    fixed_pattern : bool, optional
        First subtracts each camera pixel's own offset, as measured in the movie or in a dark frame.
        The mean stays. By default it is on only with ``dark``.
    despike : bool
        First replaces single pixels that stand far out of the noise by their neighbours' median.
        Real spots and single photons stay.
    spare_stripes : bool
        Gives back what the filter took from the regular stripes that were found, such as those of
        raw structured illumination.
    interleave : int
        How many series alternate from frame to frame, such as two excitations or four planes. Each
        is filtered by itself. 1 treats all frames as one series.
    mosaic : bool
        The pixels are a colour camera's raw 2×2 mosaic. Each of its four sites is filtered by
        itself.
    coarse_noise : bool
        Counts a grain as noise even if it is as coarse as fine detail, or lasts from frame to
        frame, as after smoothing, averaging or reconstruction. It can erase such detail.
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

def median(
    image: ArrayLike,
    *,
    iterations: PerChannel[int] = 1,
    window: PerChannel[int] = 3,
    stabilize: PerChannel[bool] = False,
    spare_saturated: PerChannel[bool] = False,
    spare_stamps: PerChannel[bool] = False,
    ripple: PerChannel[bool] = False,
    row_offsets: PerChannel[bool] = False,
    column_offsets: PerChannel[bool] = False,
    fixed_pattern: PerChannel[bool] | None = None,
    despike: PerChannel[bool] = False,
    spare_stripes: PerChannel[bool] = False,
    interleave: PerChannel[int] = 1,
    mosaic: PerChannel[bool] = False,
    coarse_noise: PerChannel[bool] = False,
    axes: str | None = None,
    along: str | None = None,
    spacing: Sequence[float] | None = None,
    dtype: DTypeLike | None = None,
    progress: Callable[[float], object] | None = None,
    dark: Any = None,
) -> Any:
    """Replace each pixel by the median of its window.

    Parameters
    ----------
    image : array
        NumPy, dask, zarr or xarray. It is never modified.
    iterations : int
        How many times the filter runs. More is smoother, and takes longer.
    window : int
        Width of the median's square. Specks under about half this width vanish. It is in pixels. It
        must be odd.
    stabilize : bool
        Bright regions are noisier than dim ones. This filters on a scale where the noise is the
        same everywhere, then converts back without shifting intensities.
    spare_saturated : bool
        Areas at the top of the detector's range take no part, and come back unchanged, so they
        neither dim nor spread.
    spare_stamps : bool
        Frame counters, time stamps and burnt-in text that were found take no part, and come back
        unchanged.
    ripple : bool
        First subtracts the regular waves that were found across the whole field, such as electrical
        pickup.
    row_offsets : bool
        First levels the horizontal lines that a camera's readout or a scanner adds. Stripes in the
        specimen stay.
    column_offsets : bool
        First levels the vertical lines that a camera's readout adds. Stripes in the specimen stay.
    fixed_pattern : bool, optional
        First subtracts each camera pixel's own offset, as measured in the movie or in a dark frame.
        The mean stays. By default it is on only with ``dark``.
    despike : bool
        First replaces single pixels that stand far out of the noise by their neighbours' median.
        Real spots and single photons stay.
    spare_stripes : bool
        Gives back what the filter took from the regular stripes that were found, such as those of
        raw structured illumination.
    interleave : int
        How many series alternate from frame to frame, such as two excitations or four planes. Each
        is filtered by itself. 1 treats all frames as one series.
    mosaic : bool
        The pixels are a colour camera's raw 2×2 mosaic. Each of its four sites is filtered by
        itself.
    coarse_noise : bool
        Counts a grain as noise even if it is as coarse as fine detail, or lasts from frame to
        frame, as after smoothing, averaging or reconstruction. It can erase such detail.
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

def relaxed_median(
    image: ArrayLike,
    *,
    iterations: PerChannel[int] = 1,
    window: PerChannel[int] = 3,
    ranks: PerChannel[tuple[int, int]] | None = None,
    stabilize: PerChannel[bool] = False,
    spare_saturated: PerChannel[bool] = False,
    spare_stamps: PerChannel[bool] = False,
    ripple: PerChannel[bool] = False,
    row_offsets: PerChannel[bool] = False,
    column_offsets: PerChannel[bool] = False,
    fixed_pattern: PerChannel[bool] | None = None,
    despike: PerChannel[bool] = False,
    spare_stripes: PerChannel[bool] = False,
    interleave: PerChannel[int] = 1,
    mosaic: PerChannel[bool] = False,
    coarse_noise: PerChannel[bool] = False,
    axes: str | None = None,
    along: str | None = None,
    spacing: Sequence[float] | None = None,
    dtype: DTypeLike | None = None,
    progress: Callable[[float], object] | None = None,
    dark: Any = None,
) -> Any:
    """Take the median, but leave a pixel that is already near the middle of its window.

    Parameters
    ----------
    image : array
        NumPy, dask, zarr or xarray. It is never modified.
    iterations : int
        How many times the filter runs. More is smoother, and takes longer.
    window : int
        Width of the median's square. Specks under about half this width vanish. It is in pixels. It
        must be odd.
    ranks : pair of int, optional
        A pixel stays if it lies between these two ranks of its window, counted from the darkest;
        otherwise it becomes the median. An uneven pair shifts the brightness. By default they span
        the middle third.
    stabilize : bool
        Bright regions are noisier than dim ones. This filters on a scale where the noise is the
        same everywhere, then converts back without shifting intensities.
    spare_saturated : bool
        Areas at the top of the detector's range take no part, and come back unchanged, so they
        neither dim nor spread.
    spare_stamps : bool
        Frame counters, time stamps and burnt-in text that were found take no part, and come back
        unchanged.
    ripple : bool
        First subtracts the regular waves that were found across the whole field, such as electrical
        pickup.
    row_offsets : bool
        First levels the horizontal lines that a camera's readout or a scanner adds. Stripes in the
        specimen stay.
    column_offsets : bool
        First levels the vertical lines that a camera's readout adds. Stripes in the specimen stay.
    fixed_pattern : bool, optional
        First subtracts each camera pixel's own offset, as measured in the movie or in a dark frame.
        The mean stays. By default it is on only with ``dark``.
    despike : bool
        First replaces single pixels that stand far out of the noise by their neighbours' median.
        Real spots and single photons stay.
    spare_stripes : bool
        Gives back what the filter took from the regular stripes that were found, such as those of
        raw structured illumination.
    interleave : int
        How many series alternate from frame to frame, such as two excitations or four planes. Each
        is filtered by itself. 1 treats all frames as one series.
    mosaic : bool
        The pixels are a colour camera's raw 2×2 mosaic. Each of its four sites is filtered by
        itself.
    coarse_noise : bool
        Counts a grain as noise even if it is as coarse as fine detail, or lasts from frame to
        frame, as after smoothing, averaging or reconstruction. It can erase such detail.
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

def wiener(
    image: ArrayLike,
    *,
    k: PerChannel[float | Literal["canny", "mean_gradient", "mad", "gradient_sd"]] | None = None,
    window: PerChannel[int] = 5,
    sigma: PerChannel[float] = 0.0,
    stabilize: PerChannel[bool] = False,
    spare_saturated: PerChannel[bool] = False,
    spare_stamps: PerChannel[bool] = False,
    ripple: PerChannel[bool] = False,
    row_offsets: PerChannel[bool] = False,
    column_offsets: PerChannel[bool] = False,
    fixed_pattern: PerChannel[bool] | None = None,
    despike: PerChannel[bool] = False,
    spare_stripes: PerChannel[bool] = False,
    interleave: PerChannel[int] = 1,
    mosaic: PerChannel[bool] = False,
    coarse_noise: PerChannel[bool] = False,
    axes: str | None = None,
    along: str | None = None,
    spacing: Sequence[float] | None = None,
    dtype: DTypeLike | None = None,
    progress: Callable[[float], object] | None = None,
    dark: Any = None,
) -> Any:
    """Pull each pixel towards its window's mean, less where the window varies more.

    Parameters
    ----------
    image : array
        NumPy, dask, zarr or xarray. It is never modified.
    k : float or str, optional
        The noise's standard deviation. It is in the image's units. It may name a rule instead. By
        default it follows each channel's data.
    window : int
        Width of the square that the mean and variance come from. It is in pixels. It must be odd.
    sigma : float
        A Gaussian blur afterwards; 0 for none. It is in pixels.
    stabilize : bool
        Bright regions are noisier than dim ones. This filters on a scale where the noise is the
        same everywhere, then converts back without shifting intensities.
    spare_saturated : bool
        Areas at the top of the detector's range take no part, and come back unchanged, so they
        neither dim nor spread.
    spare_stamps : bool
        Frame counters, time stamps and burnt-in text that were found take no part, and come back
        unchanged.
    ripple : bool
        First subtracts the regular waves that were found across the whole field, such as electrical
        pickup.
    row_offsets : bool
        First levels the horizontal lines that a camera's readout or a scanner adds. Stripes in the
        specimen stay.
    column_offsets : bool
        First levels the vertical lines that a camera's readout adds. Stripes in the specimen stay.
    fixed_pattern : bool, optional
        First subtracts each camera pixel's own offset, as measured in the movie or in a dark frame.
        The mean stays. By default it is on only with ``dark``.
    despike : bool
        First replaces single pixels that stand far out of the noise by their neighbours' median.
        Real spots and single photons stay.
    spare_stripes : bool
        Gives back what the filter took from the regular stripes that were found, such as those of
        raw structured illumination.
    interleave : int
        How many series alternate from frame to frame, such as two excitations or four planes. Each
        is filtered by itself. 1 treats all frames as one series.
    mosaic : bool
        The pixels are a colour camera's raw 2×2 mosaic. Each of its four sites is filtered by
        itself.
    coarse_noise : bool
        Counts a grain as noise even if it is as coarse as fine detail, or lasts from frame to
        frame, as after smoothing, averaging or reconstruction. It can erase such detail.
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

def wavelet(
    image: ArrayLike,
    *,
    k: PerChannel[float | Literal["canny", "mean_gradient", "mad", "gradient_sd"]] | None = None,
    stabilize: PerChannel[bool] = False,
    spare_saturated: PerChannel[bool] = False,
    spare_stamps: PerChannel[bool] = False,
    ripple: PerChannel[bool] = False,
    row_offsets: PerChannel[bool] = False,
    column_offsets: PerChannel[bool] = False,
    fixed_pattern: PerChannel[bool] | None = None,
    despike: PerChannel[bool] = False,
    spare_stripes: PerChannel[bool] = False,
    interleave: PerChannel[int] = 1,
    mosaic: PerChannel[bool] = False,
    coarse_noise: PerChannel[bool] = False,
    axes: str | None = None,
    along: str | None = None,
    spacing: Sequence[float] | None = None,
    dtype: DTypeLike | None = None,
    progress: Callable[[float], object] | None = None,
    dark: Any = None,
) -> Any:
    """Shrink the symlet coefficients of each whole plane (BayesShrink).

    Parameters
    ----------
    image : array
        NumPy, dask, zarr or xarray. It is never modified.
    k : float or str, optional
        The noise's standard deviation, which sets the thresholds. It is in the image's units. It
        may name a rule instead. By default it follows each channel's data.
    stabilize : bool
        Bright regions are noisier than dim ones. This filters on a scale where the noise is the
        same everywhere, then converts back without shifting intensities.
    spare_saturated : bool
        Areas at the top of the detector's range take no part, and come back unchanged, so they
        neither dim nor spread.
    spare_stamps : bool
        Frame counters, time stamps and burnt-in text that were found take no part, and come back
        unchanged.
    ripple : bool
        First subtracts the regular waves that were found across the whole field, such as electrical
        pickup.
    row_offsets : bool
        First levels the horizontal lines that a camera's readout or a scanner adds. Stripes in the
        specimen stay.
    column_offsets : bool
        First levels the vertical lines that a camera's readout adds. Stripes in the specimen stay.
    fixed_pattern : bool, optional
        First subtracts each camera pixel's own offset, as measured in the movie or in a dark frame.
        The mean stays. By default it is on only with ``dark``.
    despike : bool
        First replaces single pixels that stand far out of the noise by their neighbours' median.
        Real spots and single photons stay.
    spare_stripes : bool
        Gives back what the filter took from the regular stripes that were found, such as those of
        raw structured illumination.
    interleave : int
        How many series alternate from frame to frame, such as two excitations or four planes. Each
        is filtered by itself. 1 treats all frames as one series.
    mosaic : bool
        The pixels are a colour camera's raw 2×2 mosaic. Each of its four sites is filtered by
        itself.
    coarse_noise : bool
        Counts a grain as noise even if it is as coarse as fine detail, or lasts from frame to
        frame, as after smoothing, averaging or reconstruction. It can erase such detail.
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

def dct(
    image: ArrayLike,
    *,
    k: PerChannel[float | Literal["canny", "mean_gradient", "mad", "gradient_sd"]] | None = None,
    stabilize: PerChannel[bool] = False,
    spare_saturated: PerChannel[bool] = False,
    spare_stamps: PerChannel[bool] = False,
    ripple: PerChannel[bool] = False,
    row_offsets: PerChannel[bool] = False,
    column_offsets: PerChannel[bool] = False,
    fixed_pattern: PerChannel[bool] | None = None,
    despike: PerChannel[bool] = False,
    spare_stripes: PerChannel[bool] = False,
    interleave: PerChannel[int] = 1,
    mosaic: PerChannel[bool] = False,
    coarse_noise: PerChannel[bool] = False,
    axes: str | None = None,
    along: str | None = None,
    spacing: Sequence[float] | None = None,
    dtype: DTypeLike | None = None,
    progress: Callable[[float], object] | None = None,
    dark: Any = None,
) -> Any:
    """Drop the small cosine coefficients of 8×8 blocks.

    Parameters
    ----------
    image : array
        NumPy, dask, zarr or xarray. It is never modified.
    k : float or str, optional
        The noise's standard deviation, which sets the thresholds. It is in the image's units. It
        may name a rule instead. By default it follows each channel's data.
    stabilize : bool
        Bright regions are noisier than dim ones. This filters on a scale where the noise is the
        same everywhere, then converts back without shifting intensities.
    spare_saturated : bool
        Areas at the top of the detector's range take no part, and come back unchanged, so they
        neither dim nor spread.
    spare_stamps : bool
        Frame counters, time stamps and burnt-in text that were found take no part, and come back
        unchanged.
    ripple : bool
        First subtracts the regular waves that were found across the whole field, such as electrical
        pickup.
    row_offsets : bool
        First levels the horizontal lines that a camera's readout or a scanner adds. Stripes in the
        specimen stay.
    column_offsets : bool
        First levels the vertical lines that a camera's readout adds. Stripes in the specimen stay.
    fixed_pattern : bool, optional
        First subtracts each camera pixel's own offset, as measured in the movie or in a dark frame.
        The mean stays. By default it is on only with ``dark``.
    despike : bool
        First replaces single pixels that stand far out of the noise by their neighbours' median.
        Real spots and single photons stay.
    spare_stripes : bool
        Gives back what the filter took from the regular stripes that were found, such as those of
        raw structured illumination.
    interleave : int
        How many series alternate from frame to frame, such as two excitations or four planes. Each
        is filtered by itself. 1 treats all frames as one series.
    mosaic : bool
        The pixels are a colour camera's raw 2×2 mosaic. Each of its four sites is filtered by
        itself.
    coarse_noise : bool
        Counts a grain as noise even if it is as coarse as fine detail, or lasts from frame to
        frame, as after smoothing, averaging or reconstruction. It can erase such detail.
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

def homomorphic(
    image: ArrayLike,
    *,
    k: PerChannel[float | Literal["canny", "mean_gradient", "mad", "gradient_sd"]] | None = None,
    sigma: PerChannel[float] = 1.0,
    stabilize: PerChannel[bool] = False,
    spare_saturated: PerChannel[bool] = False,
    spare_stamps: PerChannel[bool] = False,
    ripple: PerChannel[bool] = False,
    row_offsets: PerChannel[bool] = False,
    column_offsets: PerChannel[bool] = False,
    fixed_pattern: PerChannel[bool] | None = None,
    despike: PerChannel[bool] = False,
    spare_stripes: PerChannel[bool] = False,
    interleave: PerChannel[int] = 1,
    mosaic: PerChannel[bool] = False,
    coarse_noise: PerChannel[bool] = False,
    axes: str | None = None,
    along: str | None = None,
    spacing: Sequence[float] | None = None,
    dtype: DTypeLike | None = None,
    progress: Callable[[float], object] | None = None,
    dark: Any = None,
) -> Any:
    """Blur the logarithm of the image, for noise that is proportional to the signal.

    Parameters
    ----------
    image : array
        NumPy, dask, zarr or xarray. It is never modified.
    k : float or str, optional
        Added above the black level before the logarithm is taken. It is in the image's units. It
        may name a rule instead. By default it follows each channel's data.
    sigma : float
        The blur's standard deviation. It is in pixels.
    stabilize : bool
        Bright regions are noisier than dim ones. This filters on a scale where the noise is the
        same everywhere, then converts back without shifting intensities.
    spare_saturated : bool
        Areas at the top of the detector's range take no part, and come back unchanged, so they
        neither dim nor spread.
    spare_stamps : bool
        Frame counters, time stamps and burnt-in text that were found take no part, and come back
        unchanged.
    ripple : bool
        First subtracts the regular waves that were found across the whole field, such as electrical
        pickup.
    row_offsets : bool
        First levels the horizontal lines that a camera's readout or a scanner adds. Stripes in the
        specimen stay.
    column_offsets : bool
        First levels the vertical lines that a camera's readout adds. Stripes in the specimen stay.
    fixed_pattern : bool, optional
        First subtracts each camera pixel's own offset, as measured in the movie or in a dark frame.
        The mean stays. By default it is on only with ``dark``.
    despike : bool
        First replaces single pixels that stand far out of the noise by their neighbours' median.
        Real spots and single photons stay.
    spare_stripes : bool
        Gives back what the filter took from the regular stripes that were found, such as those of
        raw structured illumination.
    interleave : int
        How many series alternate from frame to frame, such as two excitations or four planes. Each
        is filtered by itself. 1 treats all frames as one series.
    mosaic : bool
        The pixels are a colour camera's raw 2×2 mosaic. Each of its four sites is filtered by
        itself.
    coarse_noise : bool
        Counts a grain as noise even if it is as coarse as fine detail, or lasts from frame to
        frame, as after smoothing, averaging or reconstruction. It can erase such detail.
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
