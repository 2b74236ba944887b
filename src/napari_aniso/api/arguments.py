"""The types of the arguments that the filters' functions share."""

from collections.abc import Sequence
from typing import Literal, TypeAlias, TypeVar

_T = TypeVar("_T")

PerChannel: TypeAlias = _T | Sequence[_T]
"""One value, or one for each position of the axis ``C``."""

KRule: TypeAlias = Literal["canny", "mean_gradient", "mad", "gradient_sd"]
"""A published rule that takes K from the image's gradients."""

Diffusivity: TypeAlias = Literal[
    "linear",
    "lorentzian",
    "exponential",
    "gaussian",
    "charbonnier",
    "tukey",
    "weickert2",
    "weickert3",
    "weickert4",
    "tv",
    "bfb",
]
"""The function c, which says how smoothing falls off above K."""
