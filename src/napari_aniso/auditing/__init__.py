"""What a recipe does to measurements on one recording, told without a clean copy of it."""

from .report import Audit, Finding
from .running import auditing, main_finding

__all__ = ["Audit", "Finding", "auditing", "main_finding"]
