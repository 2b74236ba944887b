"""The audit of a recipe on an image."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable
from typing import Any

from ..auditing import Audit, auditing
from ..engine import Channel, Progress, Recipe, finish
from ..tuning import resolve, survey
from .general import _unpacked


def audit(
    image: Any,
    recipe: Recipe,
    regions: Any = None,
    *,
    axes: str | None = None,
    progress: Callable[[float], object] | None = None,
) -> Audit:
    """Tell what a recipe does to measurements on this image. It needs no clean copy.

    It says how much of the changes in time and of the motion the result keeps, and where what was
    removed does not look like noise. Of a large recording it reads a bounded sample.

    Parameters
    ----------
    image : array
        The raw recording, as for ``denoise``.
    recipe : Recipe
        Of any filter, from ``tune`` or ``Recipe.load``.
    regions : array of int, optional
        Labels in the shape of one plane or one volume, with 0 for the background.
    axes : str, optional
        The image's axes, if they are not the recipe's.
    progress : callable, optional
        As for ``denoise``.

    Returns
    -------
    Audit
        Its ``kept`` has, for each label in rising order, the share of its activity that the result
        keeps, or NaN where that cannot be told. ``str()`` of it says everything in words.

    Examples
    --------
    >>> import numpy as np
    >>> from napari_aniso import tune
    >>> movie = np.random.default_rng(0).normal(100, 5, (200, 32, 32))
    >>> movie[::10, 8:16, 8:16] += 30
    >>> cell = np.zeros((32, 32), int)
    >>> cell[10:14, 10:14] = 1
    >>> blur = tune(movie, "gaussian", axes="TYX", along="TYX", sigma=1, time_scale=1)
    >>> print(audit(movie, blur, cell).kept.round(1))
    [0.3]
    """
    if progress is not None and not callable(progress):
        raise TypeError(f"progress={progress!r:.60} is not accepted: use a function of one number")
    found = finish(audit_steps(image, recipe, regions, axes), progress)
    if progress is not None:
        progress(1.0)
    return found


def audit_steps(
    image: Any, recipe: Recipe, regions: Any = None, axes: str | None = None
) -> Progress[Audit]:
    """``audit`` as a generator that yields the fraction done. Close it to abandon it."""
    if not isinstance(recipe, Recipe):
        raise TypeError(
            f"recipe={recipe!r:.60} is not accepted: use a Recipe, from tune or Recipe.load"
        )
    data, axes, spacing = _unpacked(image, axes, None)
    recipe = resolve(data, recipe, axes=axes, spacing=spacing)
    yield 0.0
    if not all(channel.noise.sd for channel in recipe.channels):  # its filter needed no model
        models = survey(data, recipe.axes).noise
        owners = recipe.channels * (len(models) // len(recipe.channels))
        channels = tuple(
            Channel(own.filter, own.noise if own.noise.sd else model)
            for own, model in zip(owners, models, strict=True)
        )
        recipe = dataclasses.replace(recipe, channels=channels)
    return (yield from auditing(data, recipe, regions))
