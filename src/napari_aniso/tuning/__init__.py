"""The one way from data and a request to a recipe: by quick estimates, or by a search."""

from .defaults import resolve
from .opening import opening
from .rules import K_RULES, KRule
from .search import risk_curve, search
from .surveys import Survey, survey

__all__ = ["K_RULES", "KRule", "Survey", "opening", "resolve", "risk_curve", "search", "survey"]
