"""The public functions: ``general`` takes any method, and the other files give each filter one.

A filter's function repeats its declaration, because editors and type checkers read only what is
written out. ``tests/test_functions.py`` keeps the two in step.
"""

from .general import AutoWarning, denoise, estimate_noise, tune

__all__ = ["AutoWarning", "denoise", "estimate_noise", "tune"]
