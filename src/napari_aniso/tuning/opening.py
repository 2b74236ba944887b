"""A safe first setting, without a search."""

from __future__ import annotations

from typing import Any

from ..engine import Recipe, finish
from ..engine.axes import checked_axes, long_axes
from .defaults import resolve
from .search.candidates import leading
from .surveys import Survey, surveying


def opening(
    image: Any, *, axes: str, spacing: Any = None, dark: Any = None, survey: Survey | None = None
) -> Recipe:
    """What Auto starts from. With a ``survey`` and no ``dark`` frame, no pixel is read."""
    axes = checked_axes(axes, len(image.shape))
    if survey is None or dark is not None:
        survey = finish(surveying(image, axes, dark=dark))
    steps = {
        name: [seen.settings[name] for seen in survey.channels]
        for name in survey.channels[0].settings
    }
    method = leading(long_axes(axes, image.shape)).name
    return resolve(image, method, axes=axes, spacing=spacing, survey=survey, **steps)  # type: ignore[arg-type]
