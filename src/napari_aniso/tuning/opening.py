"""A safe first setting, without a search."""

from __future__ import annotations

from typing import Any

from ..engine import Recipe
from .resolving import resolve
from .surveying import Survey


def opening(image: Any, *, axes: str, spacing: Any = None, survey: Survey | None = None) -> Recipe:
    """What Auto would start from. With a ``survey``, no pixel is read."""
    return resolve(image, "adaptive_diffusion", axes=axes, spacing=spacing, survey=survey)
