"""Denoise microscopy images, z-stacks and time-lapses by anisotropic diffusion."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from . import measure, samples
    from .api import denoise, estimate_noise, tune
    from .engine import Recipe

__all__ = ["Recipe", "denoise", "estimate_noise", "measure", "samples", "tune"]


def __getattr__(name: str) -> Any:
    """Each name loads on first use, so that importing the package costs nothing."""
    if name in ("measure", "samples"):
        return importlib.import_module(f"{__name__}.{name}")
    if name in __all__:
        return getattr(importlib.import_module(f"{__name__}.api"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
