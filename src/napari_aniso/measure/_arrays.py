"""Argument checks, and arithmetic that leaves holes out without a warning."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]


def check_layout(array: Any, name: str, min_ndim: int) -> None:
    """Refuse what cannot be measured, without reading a lazy array."""
    if np.dtype(array.dtype).kind not in "buif":
        raise TypeError(f"{name} must hold real numbers; got {array.dtype}")
    if len(array.shape) < min_ndim:
        raise ValueError(f"{name} needs {min_ndim} or more axes; got shape {tuple(array.shape)}")
    if 0 in array.shape:
        raise ValueError(f"{name} is empty: its shape is {tuple(array.shape)}")


def as_floats(array: ArrayLike, name: str, min_ndim: int = 1) -> Floats:
    """A float64 copy in which every hole (NaN, infinite or masked) is NaN."""
    plain = np.asarray(array)
    check_layout(plain, name, min_ndim)
    floats = plain.astype(np.float64)
    floats[~np.isfinite(floats)] = np.nan
    if isinstance(array, np.ma.MaskedArray):
        floats[np.ma.getmaskarray(array)] = np.nan
    return floats


def as_pair(image: ArrayLike, reference: ArrayLike, min_ndim: int = 1) -> tuple[Floats, Floats]:
    """Both as `as_floats` gives them, each with the other's holes too."""
    first = as_floats(image, "image", min_ndim)
    second = as_floats(reference, "reference", min_ndim)
    if first.shape != second.shape:
        raise ValueError(
            f"image and reference must have the same shape; got {first.shape} and {second.shape}"
        )
    holes = np.isnan(first) | np.isnan(second)
    first[holes] = second[holes] = np.nan
    return first, second


def positive(value: float, name: str) -> float:
    if not 0 < value < math.inf:
        raise ValueError(f"{name} must be a finite number above 0; got {value}")
    return float(value)


def known(values: Floats) -> Floats:
    """The values that are not holes, flattened."""
    return values[~np.isnan(values)]


def mean(values: Floats) -> float:
    kept = known(values)
    return float(kept.mean()) if kept.size else math.nan


def sd(values: Floats) -> float:
    return math.sqrt(mean((values - mean(values)) ** 2))


def last_axis_mean(values: Floats) -> Floats:
    present = ~np.isnan(values)
    return divide(values.sum(axis=-1, where=present), present.sum(axis=-1), np.nan)


def divide(top: NDArray[Any], bottom: NDArray[Any], otherwise: float) -> Floats:
    """top / bottom, and `otherwise` where bottom is zero."""
    quotient = np.full(np.shape(top), otherwise, dtype=np.float64)
    np.divide(top, bottom, out=quotient, where=bottom != 0)
    return quotient


def intensity_range(reference: Floats, given: float | None, name: str) -> float:
    """`given`, or else the reference's maximum minus its minimum."""
    if given is not None:
        return positive(given, name)
    values = known(reference)
    if not values.size:
        return math.nan
    if values.min() == values.max():
        raise ValueError(f"the reference is constant, so it has no range: give {name}")
    return float(np.ptp(values))
