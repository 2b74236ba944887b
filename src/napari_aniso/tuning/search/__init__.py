"""Scoring settings without a clean image, and choosing among them."""

from .curve import risk_curve
from .searching import search

__all__ = ["risk_curve", "search"]
