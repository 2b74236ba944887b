"""The one way from data and wishes to a recipe: by quick estimates, or by a search."""

from .opening import opening
from .resolving import resolve
from .rules import K_RULES, KRule
from .search import risk_curve, search
from .surveying import Survey, survey

__all__ = ["K_RULES", "KRule", "Survey", "opening", "resolve", "risk_curve", "search", "survey"]
