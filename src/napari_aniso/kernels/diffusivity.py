"""The diffusivities c(s), as functions of q = (s/k)²."""

from __future__ import annotations

from .blocks import LANES, Block
from .compiling import inline, kernel
from .facts import DIFFUSIVITIES
from .lanes import Lanes, add_to_exponent, lanes, maximum, minimum, row, sqrt

(
    LINEAR,
    LORENTZIAN,
    EXPONENTIAL,
    GAUSSIAN,
    CHARBONNIER,
    TUKEY,
    WEICKERT2,
    WEICKERT3,
    WEICKERT4,
    TV,
    BFB,
    UTTENWEILER,
) = range(len(DIFFUSIVITIES))

LOG2_E = 1.4426950408889634
_ROUND = 12582912.0  # adding 1.5 * 2**23 leaves the nearest integer in the low mantissa bits


@inline
def exp2(x: Lanes) -> Lanes:
    """2**x for x <= 0, to a relative 4e-6. Holes and anything below 2**-100 give 2**-100."""
    x = maximum(x, -100.0)
    rounded = x + _ROUND
    f = x - (rounded - _ROUND)
    series = 0.693124186 + f * (0.240240991 + f * (0.055906485 + f * 0.009582847))
    return add_to_exponent(1.0 + f * series, rounded)


@inline
def diffusivity(q: Lanes, kind: int) -> Lanes:
    if kind == LORENTZIAN:
        return 1.0 / (1.0 + q)
    if kind == TUKEY:
        t = maximum(1.0 - 0.2 * q, 0.0)
        return t * t
    if kind == LINEAR:
        return lanes(1.0)
    if kind <= GAUSSIAN:
        return exp2(q * (-LOG2_E if kind == EXPONENTIAL else -0.5 * LOG2_E))
    if kind == CHARBONNIER:
        return 1.0 / sqrt(1.0 + q)
    if kind >= TV:
        return minimum(1.0 / (sqrt(q) if kind == TV else q), 1.0)
    power, constant = q * q, 2.33666
    if kind == WEICKERT3:
        power, constant = power * q, 2.9183
    elif kind == WEICKERT4:
        power, constant = power * power, 3.31488
    return 1.0 - exp2(-constant * LOG2_E / power)


@inline
def tensor_diffusivity(q: Lanes, kind: int, softness: float, floor: float) -> Lanes:
    """The diffusivity along an eigenvector of the structure tensor, with q = μ/k²."""
    if kind != UTTENWEILER:
        return diffusivity(maximum(q, 0.0), kind)
    ratio = softness / maximum(q - 1.0, 0.0)
    return 1.0 - (1.0 - floor) * exp2(-LOG2_E * ratio * ratio)


@kernel
def tabulate(q: Block, kind: int, softness: float, floor: float) -> None:
    """Replace the first row of ``q`` by its diffusivities."""
    values = row(q, 0, 0)
    for x in range(0, q.shape[2], LANES):
        values[x] = tensor_diffusivity(values[x], kind, softness, floor)
