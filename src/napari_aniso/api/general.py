"""The functions that take any filter, or choose one."""

from __future__ import annotations

import os
import warnings
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from ..engine import Job, NoiseModel, Recipe, finish, share
from ..engine.axes import checked_axes, default_axes, guess_axes, letter_for
from ..engine.reading import check_image
from ..filters.conversion import result_dtype
from ..tuning import search, survey
from ..tuning.defaults import resolved

_SEARCH_SHARE = 0.5


class AutoWarning(UserWarning):
    """Auto cannot vouch for its result. The message holds the doubts of the recipe's verdict."""


def denoise(
    image: Any,
    method: str | Recipe = "auto",
    *,
    axes: str | None = None,
    along: str | None = None,
    spacing: Sequence[float] | None = None,
    dtype: DTypeLike | None = None,
    progress: Callable[[float], object] | None = None,
    dark: Any = None,
    **params: Any,
) -> Any:
    """Denoise an image, z-stack or movie. The input is never modified.

    Parameters
    ----------
    image : array
        NumPy, dask, zarr or xarray, with two or more axes. NaN and infinity are holes: they
        take no part, and come back in place.
    method : str or Recipe
        A filter's name, ``"auto"`` to choose the filter and its parameters from the data, or a
        ``Recipe`` to replay.
    axes : str, optional
        One letter of ``TZCYX`` for each axis. By default the last two are ``YX`` and the others
        are independent planes, but ``"auto"``, ``temporal_diffusion`` and ``tensor_diffusion``
        read three axes as ``TYX``.
    along : str, optional
        The axes that mix, such as ``"YX"`` or ``"TYX"``. By default ``YX``, with ``Z`` where the
        filter can. ``temporal_diffusion`` also takes ``T``, and ``tensor_diffusion`` takes it if
        there is no ``Z``. Channels never mix.
    spacing : sequence of float, optional
        The step along each axis, as napari's ``layer.scale``.
    dtype : dtype or "input", optional
        The result's type; integers are rounded and clipped. By default float32, or float64 for
        float64 input.
    progress : callable, optional
        Called with the fraction done, from 0 to 1. Raise from it to cancel.
    dark : array, optional
        A dark frame from the same camera, or a stack of them. Its pattern is subtracted, and its
        mean is not, so intensities keep their level.
    **params
        The filter's parameters, such as ``k``, ``rate``, ``iterations`` and ``window``. ``k`` is
        in the image's units; left out, it is estimated from the noise of each channel. Each takes
        one value, or a list with one for each channel. The filter's own function describes them.

    Returns
    -------
    array
        In the input's shape and units. It is a lazy dask array for dask or zarr input, and an
        xarray for an xarray.

    Warns
    -----
    AutoWarning
        Where Auto cannot vouch for its result. The message says why, and what to try.

    Examples
    --------
    >>> import numpy as np
    >>> noisy = np.random.default_rng(0).normal(100, 10, (64, 64))
    >>> smooth = denoise(noisy, "perona_malik", iterations=20)
    >>> bool(smooth.std() < 3), bool(abs(smooth.mean() - noisy.mean()) < 1e-3)
    (True, True)
    """
    if progress is not None and not callable(progress):
        raise TypeError(f"progress={progress!r:.60} is not accepted: use a function of one number")
    data, axes, spacing = _unpacked(image, axes, spacing)
    result_dtype(dtype, np.dtype(data.dtype))  # refused now, rather than after a search
    start = 0.0
    if isinstance(method, str) and method == "auto":
        start = _SEARCH_SHARE
        searching = search(
            data, axes=axes, along=along, spacing=spacing, dark=dark, audits=False, **params
        )
        recipe = _warned_of(finish(share(searching, 0, start), progress))
    else:
        recipe = resolved(data, method, axes, along, spacing, dark, params)
    job = Job(data, recipe, dtype=dtype)
    result = (
        finish(share(job.run(), start, 1), progress) if isinstance(data, np.ndarray) else job.lazy()
    )
    if progress is not None:
        progress(1.0)
    if _is_xarray(image):
        labelled = image.copy(deep=False, data=result)
        labelled.encoding = {}  # it describes the old values' type on disk
        return labelled
    return result


def tune(
    image: Any,
    method: str = "auto",
    *,
    axes: str | None = None,
    along: str | None = None,
    spacing: Sequence[float] | None = None,
    progress: Callable[[float], object] | None = None,
    dark: Any = None,
    **fixed: Any,
) -> Recipe:
    """Search for the settings that should come closest to the unknown clean image.

    The search needs no clean image, reads a bounded sample, and always gives the same answer.

    Parameters
    ----------
    image : array
        As for ``denoise``.
    method : str
        A filter's name to tune that filter, or ``"auto"`` to choose the filter too.
    axes, along, spacing, progress, dark : optional
        As for ``denoise``.
    **fixed
        Parameters that stay as given.

    Returns
    -------
    Recipe
        For ``denoise``. Its ``verdict`` says what was found and done.

    Warns
    -----
    AutoWarning
        Where the search cannot vouch for its result.

    Examples
    --------
    >>> import numpy as np
    >>> noisy = np.random.default_rng(0).normal(100, 10, (64, 64))
    >>> tune(noisy, "perona_malik", rate=0.5).params["rate"]
    0.5
    """
    data, axes, spacing = _unpacked(image, axes, spacing)
    work = search(data, method, axes=axes, along=along, spacing=spacing, dark=dark, **fixed)
    return _warned_of(finish(work, progress))


def estimate_noise(image: Any, *, axes: str | None = None) -> NoiseModel | tuple[NoiseModel, ...]:
    """Estimate read noise, photon gain, black level and spatial correlation.

    Saturation, clipped black, hot pixels, blank frames and padding are left out, and
    differences between frames are used where a series allows. ``sd`` is then the noise that is
    new in each frame.

    Parameters
    ----------
    image : array
        As for ``denoise``. Only a bounded sample is read.
    axes : str, optional
        As for ``denoise``. By default three axes are read as ``TYX``.

    Returns
    -------
    NoiseModel
        With ``sd``, ``read_noise``, ``gain``, ``offset``, ``correlation``, ``spikes`` and
        ``describe()``. If ``axes`` has a ``C``, a tuple with one for each channel.

    Examples
    --------
    >>> import numpy as np
    >>> round(estimate_noise(np.random.default_rng(0).normal(100, 10, (256, 256))).sd)
    10
    """
    data, axes, _ = _unpacked(image, axes, None)
    check_image(data)
    axes = default_axes(data.shape, as_movie=True) if axes is None else axes
    axes = checked_axes(axes, len(data.shape))
    models = survey(data, axes).noise
    return models if "C" in axes else models[0]


def _warned_of(recipe: Recipe) -> Recipe:
    if recipe.verdict and recipe.verdict.doubts:
        warnings.warn(" ".join(recipe.verdict.doubts), AutoWarning, stacklevel=3)
    return recipe


def _is_xarray(image: Any) -> bool:
    return hasattr(image, "dims") and hasattr(image, "coords")


def _unpacked(image: Any, axes: str | None, spacing: Any) -> tuple[Any, str | None, Any]:
    """The array inside ``image``, with the axes and spacing that it carries."""
    if isinstance(image, str | os.PathLike):
        raise TypeError(f"image={image!r} is a path: read it into an array first, as with tifffile")
    if _is_xarray(image):
        if axes is None and image.ndim > 1 and any(letter_for(name) for name in image.dims):
            axes = guess_axes(image.shape, image.dims)
        if spacing is None and any(name in image.coords for name in image.dims):
            steps = [_coordinate_step(image.coords.get(name)) for name in image.dims]
            letters = axes.upper() if isinstance(axes, str) else "YX".rjust(len(steps))
            in_plane = (s for s, a in zip(steps, letters, strict=False) if s and a in "YX")
            pixel = next(in_plane, None)  # without it, a z step has nothing to be compared with
            spacing = [step or pixel for step in steps] if pixel else None
        image = image.data
    if isinstance(image, np.ma.MaskedArray):
        image = np.ma.filled(image.astype(np.result_type(image.dtype, np.float32)), np.nan)
    elif not (hasattr(image, "chunks") and hasattr(image, "shape")):
        image = np.asarray(image)
    return image, axes, spacing


def _coordinate_step(coordinate: Any) -> float:
    if coordinate is None or coordinate.size < 2 or coordinate.dtype.kind not in "uif":
        return 0.0
    return abs(float(np.median(np.diff(np.asarray(coordinate, float)))))
