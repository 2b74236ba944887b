"""Scoring settings without a clean image, and choosing among them."""

from .auto import search
from .curve import risk_curve

__all__ = ["risk_curve", "search"]
