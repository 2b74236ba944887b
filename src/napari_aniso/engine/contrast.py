"""The one rule for the range of intensities that a picture shows."""

from typing import Any

import numpy as np
from numpy.typing import NDArray


def contrast_limits(pixels: NDArray[Any]) -> tuple[float, float]:
    """Nearly the whole range, so that a hot pixel does not darken the picture. Never empty."""
    known = pixels[np.isfinite(pixels)].astype(float)
    if not known.size:
        return 0.0, 1.0
    low, high = np.percentile(known, [0.5, 99.95])
    if low == high:
        low, high = known.min(), known.max()
    return float(low), float(high if high > low else low + max(1, abs(low)))
