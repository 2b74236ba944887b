"""The median of nine values, from three sorted rows."""

from __future__ import annotations

from typing import Any

from .compiling import inline
from .lanes import Lanes, maximum, minimum


@inline
def sorted_three(a: Lanes, b: Lanes, c: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    low, high = minimum(a, b), maximum(a, b)
    return minimum(low, c), maximum(low, minimum(high, c)), maximum(high, c)


@inline
def median_of_sorted(a: Any, b: Any, c: Any) -> Lanes:
    low, high = maximum(maximum(a[0], b[0]), c[0]), minimum(minimum(a[2], b[2]), c[2])
    return sorted_three(low, sorted_three(a[1], b[1], c[1])[1], high)[1]
