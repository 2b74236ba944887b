"""The papers' rules for K, each from the differences between neighbouring pixels."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray


@dataclasses.dataclass(frozen=True)
class KRule:
    label: str
    help: str
    of: Callable[[NDArray[np.float64]], np.floating]


K_RULES = {
    "canny": KRule(
        "Canny's percentile",
        "The steepest tenth of all gradients counts as edges (Perona and Malik).",
        lambda d: np.quantile(np.abs(d), 0.9),
    ),
    "mean_gradient": KRule(
        "Mean gradient",
        "The mean absolute gradient (Torkamani-Azar and Tait).",
        lambda d: np.mean(np.abs(d)),
    ),
    "mad": KRule(
        "MAD",
        "1.4826 times the gradient's median absolute deviation (Black and colleagues).",
        lambda d: 1.4826 * np.median(np.abs(d - np.median(d))),
    ),
    "gradient_sd": KRule(
        "Gradient SD / 6",
        "A sixth of the gradient's standard deviation, as Ling and Bovik use for median-diffusion.",
        lambda d: np.std(d) / 6,
    ),
}
