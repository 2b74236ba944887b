"""Denoise microscopy images, z-stacks and time-lapses by anisotropic diffusion."""

import importlib
from types import ModuleType
from typing import TYPE_CHECKING

from .api import denoise, estimate_noise, tune
from .engine import Recipe

if TYPE_CHECKING:
    from . import measure, samples

__all__ = ["Recipe", "denoise", "estimate_noise", "measure", "samples", "tune"]


def __getattr__(name: str) -> ModuleType:
    if name in ("measure", "samples"):  # they load SciPy, which is slow
        return importlib.import_module(f"{__name__}.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
