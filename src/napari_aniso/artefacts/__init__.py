"""What a detector adds besides noise, one file for each. Any ``Artefact`` with a name is found.

Its switch, flag, place in the recipe, trial by Auto and words in the verdict all follow.
"""

from __future__ import annotations

import importlib
import pkgutil

from .base import Artefact, Finding, Plane, Sample

__all__ = ["ARTEFACTS", "Artefact", "Finding", "Plane", "Sample"]


def _discover() -> dict[str, Artefact]:
    found = {
        member
        for module in pkgutil.iter_modules(__path__)
        for member in vars(importlib.import_module(f"{__name__}.{module.name}")).values()
        if isinstance(member, type) and issubclass(member, Artefact) and "name" in vars(member)
    }
    return {kind.name: kind() for kind in sorted(found, key=lambda kind: kind.order)}


ARTEFACTS = _discover()
