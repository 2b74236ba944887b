"""Indices that compare two images window by window."""

from typing import Generic, NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage

from napari_aniso.measure._arrays import Floats, as_pair, divide, intensity_range, mean

_Value = TypeVar("_Value", float, Floats)
_ROUNDING = 1e-13  # a variance below this share of the mean square is rounding error
_SSIM_WINDOW = 7


class Quality(NamedTuple, Generic[_Value]):
    """The universal quality index `q` and its factors; each is 1 for equal images.

    `q1` is the correlation, `q2` the likeness of the means, and `q3` that of the contrasts.
    """

    q: _Value
    q1: _Value
    q2: _Value
    q3: _Value


def quality_index(image: ArrayLike, reference: ArrayLike, *, window: int = 8) -> Quality[float]:
    """Wang and Bovik's universal quality index Q and its three factors, averaged over windows.

    In each `window` × `window` square of each plane, with means μ, SDs σ and covariance σ_uf::

        Q1 = σ_uf / (σ_u σ_f)    Q2 = 2 μ_u μ_f / (μ_u² + μ_f²)    Q3 = 2 σ_u σ_f / (σ_u² + σ_f²)

    and Q = Q1 Q2 Q3. Where only one image is flat, Q1 and Q3 are 0; where both are, 1. So Q says
    little about a reference with a perfectly flat background. Windows with a hole are left out.

    References
    ----------
    Ling and Bovik, IEEE Trans. Med. Imaging 21, 377 (2002), equations 4 and 5.
    """
    return Quality(*(mean(values) for values in quality_maps(image, reference, window=window)))


def quality_maps(image: ArrayLike, reference: ArrayLike, *, window: int = 8) -> Quality[Floats]:
    """`quality_index` for the window round each pixel, as four arrays of the image's shape.

    They are NaN where the window holds a hole or crosses the border.
    """
    mean_u, mean_f, var_u, var_f, covariance = _moments(*as_pair(image, reference, 2), window)
    sd_product = np.sqrt(var_u) * np.sqrt(var_f)
    q1 = np.clip(divide(covariance, sd_product, 0), -1, 1)
    q1[(var_u == 0) & (var_f == 0)] = 1
    q2 = divide(2 * mean_u * mean_f, mean_u**2 + mean_f**2, 1)
    q3 = divide(2 * sd_product, var_u + var_f, 1)
    return Quality(q1 * q2 * q3, q1, q2, q3)


def ssim(image: ArrayLike, reference: ArrayLike, *, data_range: float | None = None) -> float:
    """Mean structural similarity over the 7 × 7 windows of each plane that hold no hole.

    On a plane without holes it equals scikit-image's `structural_similarity`, which cannot leave
    holes out. `data_range` defaults to the reference's maximum minus its minimum.
    """
    image, reference = as_pair(image, reference, 2)
    peak = intensity_range(reference, data_range, "data_range")
    mean_u, mean_f, var_u, var_f, covariance = _moments(image, reference, _SSIM_WINDOW)
    c1, c2 = (0.01 * peak) ** 2, (0.03 * peak) ** 2
    unbiased = _SSIM_WINDOW**2 / (_SSIM_WINDOW**2 - 1)
    luminance = (2 * mean_u * mean_f + c1) / (mean_u**2 + mean_f**2 + c1)
    return mean(luminance * (2 * unbiased * covariance + c2) / (unbiased * (var_u + var_f) + c2))


def _moments(u: Floats, f: Floats, window: int) -> tuple[Floats, Floats, Floats, Floats, Floats]:
    """Each window's two means, two variances and covariance."""
    if not isinstance(window, int | np.integer) or window < 2:
        raise ValueError(f"window must be a whole number, 2 or more; got {window!r}")
    if min(u.shape[-2:]) < window:
        raise ValueError(
            f"the last two axes, {u.shape[-2:]}, must each span the {window}-pixel window; "
            "move any colour axis to the front"
        )

    def average(values: Floats) -> Floats:
        # Not uniform_filter: its running sum carries a NaN along the rest of the row.
        for axis in (-1, -2):
            values = ndimage.correlate1d(
                values, np.full(window, 1 / window), axis, mode="constant", cval=np.nan
            )
        return values

    def spread(centred: Floats) -> tuple[Floats, Floats]:
        local_mean, square = average(centred), average(centred**2)
        variance = square - local_mean**2
        return local_mean, np.where(variance <= _ROUNDING * square, 0, variance)

    # Centred, so that a large camera offset does not cancel the variance's digits.
    centred_u, centred_f = u - mean(u), f - mean(f)
    (shift_u, var_u), (shift_f, var_f) = spread(centred_u), spread(centred_f)
    covariance = average(centred_u * centred_f) - shift_u * shift_f
    return average(u), average(f), var_u, var_f, covariance
