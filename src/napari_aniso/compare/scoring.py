"""The measures of one channel of one result."""

import math

import numpy as np
from numpy.typing import NDArray

from napari_aniso import measure
from napari_aniso.compare import results

Planes = NDArray[np.float64]  # (plane, y, x), with NaN for holes

_Q_WINDOW = 8


def against_reference(image: Planes, reference: Planes) -> dict[str, float]:
    """Those of the scores that this reference allows."""
    scores = {results.ERROR.name: math.sqrt(measure.mse(image, reference))}
    known = reference[~np.isnan(reference)]
    if known.size and (span := float(np.ptp(known))):
        scores[results.PSNR.name] = measure.psnr(image, reference, data_range=span)
        if min(image.shape[-2:]) >= _Q_WINDOW:
            scores[results.SSIM.name] = measure.ssim(image, reference, data_range=span)
            scores[results.Q.name] = measure.quality_index(image, reference).q
    return scores


def against_input(image: Planes, noisy: Planes) -> dict[str, float]:
    removed = noisy - image
    known = ~np.isnan(removed)
    if not known.any():
        return {}
    level = abs(float(noisy[known].mean()))
    return {
        results.REMOVED.name: float(removed[known].std()),
        results.MEAN_SHIFT.name: -100 * float(removed[known].mean()) / level if level else math.nan,
        results.STRUCTURE.name: 100 * measure.residual_structure(removed).fraction,
    }
