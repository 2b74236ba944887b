"""The public functions: ``general`` takes any method, and each filter has a function of its own."""

from .general import AutoWarning, denoise, estimate_noise, tune

__all__ = ["AutoWarning", "denoise", "estimate_noise", "tune"]
