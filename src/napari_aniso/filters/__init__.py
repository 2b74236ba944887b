"""The filters, one file a method. Any ``Filter`` with a name in this package is found here."""

from __future__ import annotations

import difflib
import importlib
import pkgutil
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..kernels.blocks import Workspace
from .base import Context, Filter, Levels
from .parameters import Parameter

__all__ = [
    "FILTERS",
    "Context",
    "Filter",
    "Levels",
    "Parameter",
    "diffusivity_curve",
    "filter_named",
]


def _discover() -> dict[str, type[Filter]]:
    found = {
        member
        for module in pkgutil.iter_modules(__path__)
        for member in vars(importlib.import_module(f"{__name__}.{module.name}")).values()
        if isinstance(member, type) and issubclass(member, Filter) and "name" in vars(member)
    }
    return {kind.name: kind for kind in sorted(found, key=lambda f: (f.baseline, f.order, f.name))}


FILTERS = _discover()


def filter_named(name: Any) -> type[Filter]:
    """The filter called ``name``, or an error that lists the names."""
    if isinstance(name, str) and name in FILTERS:
        return FILTERS[name]
    close = difflib.get_close_matches(str(name).lower(), FILTERS, n=1)
    hint = f" Did you mean {close[0]!r}?" if close else ""
    if str(name).lower().endswith(".json"):
        hint = " For a recipe file, pass Recipe.load(path)."
    error = ValueError if isinstance(name, str) else TypeError
    raise error(f"method={name!r:.60} is not a filter.{hint} The filters: {', '.join(FILTERS)}")


def diffusivity_curve(settings: Filter, s: ArrayLike) -> NDArray[np.float64] | None:
    """c(s) as the filter's kernel computes it, or None for a filter without a diffusivity."""
    params = settings.params
    if "diffusivity" not in params:
        return None
    from ..kernels.diffusivity import tabulate

    ratio = np.minimum(np.abs(np.asarray(s, float)) / params["k"], 1e15)
    q = Workspace().block("q", (1, 1, ratio.size))
    q[0, 0] = ratio.ravel() ** 2
    tabulate(q, settings.diffusivity_code, params.get("softness", 1.0), params.get("floor", 0.0))
    return np.asarray(q[0, 0], float).reshape(ratio.shape)
