"""Measuring a channel's noise, and the detector's artefacts, from the noisy data alone."""

from .estimating import Estimate, estimate

__all__ = ["Estimate", "estimate"]
