"""The noise model and the parameter search."""

from .opening import opening
from .resolving import resolve
from .risk import risk_curve
from .rules import K_RULES, KRule
from .searching import search
from .surveying import Survey, survey

__all__ = ["K_RULES", "KRule", "Survey", "opening", "resolve", "risk_curve", "search", "survey"]
