"""The median and the relaxed median, iterated: baselines, and parts of the hybrids."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Self

from ..kernels.blocks import Block, Triple
from . import parameters as p
from .base import Context, Filter, Reach, Search, stencil_reach


def median_cost(window: int) -> float:
    return {1: 1.0, 3: 0.5, 5: 3.5}.get(window, 0.1 * window**3)


def median(u: Block, window: int, context: Context) -> Block:
    from ..kernels import rank

    out = context.work.other(u)
    rank.median(u, out, window, context.work, context.holes)
    return out


def symmetric_ranks(window: int) -> tuple[int, int]:
    """The middle third of the window: (4, 6) of 9."""
    middle, side = (window**2 + 1) // 2, window**2 // 6
    return middle - side, middle + side


@dataclass(frozen=True, kw_only=True)
class Median(Filter):
    """Replace each pixel by the median of its window.

    Notes
    -----
    Each iteration is::

        u = median(uᵢ in the window)

    A median does not keep the mean of photon noise. Liu compares with it.

    References
    ----------
    .. [1] Liu, Adaptive gradient-based and anisotropic diffusion equation filtering algorithm for
       microscopic image preprocessing (2013).

    Examples
    --------
    >>> from napari_aniso import measure, median, samples
    >>> noisy, clean, _ = samples.cell_phantom(15)
    >>> result = median(noisy, window=3)
    >>> measure.psnr(result, clean) > measure.psnr(noisy, clean) + 4
    True
    """

    name = "median"
    label = "Median"
    summary = "Replaces each pixel by its window's median."
    order = 3
    baseline = True
    search = Search(variations=({"window": 5},))

    iterations: int = p.iterations(1, 30)
    window: int = p.window(3)

    def cost(self, h: Triple) -> float:
        return median_cost(self.window)

    def reach(self, h: Triple) -> Reach:
        return stencil_reach(h, 0, window=self.window)

    def step(self, u: Block, context: Context) -> Block:
        return median(u, self.window, context)


@dataclass(frozen=True, kw_only=True)
class RelaxedMedian(Median):
    """Take the median, but leave a pixel that is already near the middle of its window.

    Notes
    -----
    With the window's values sorted and ``ranks = (low, high)``, each iteration is::

        u = u if sorted[low] ≤ u ≤ sorted[high] else median

    References
    ----------
    .. [1] Kannan, An improved hybrid model for molecular image denoising.

    Examples
    --------
    >>> from napari_aniso import measure, relaxed_median, samples
    >>> noisy, clean, _ = samples.cell_phantom(15)
    >>> result = relaxed_median(noisy, ranks=(4, 6))
    >>> measure.psnr(result, clean) > measure.psnr(noisy, clean) + 4
    True
    """

    name = "relaxed_median"
    label = "Relaxed median"
    summary = "A median that leaves a pixel alone when it is already near the middle of its window."
    order = 4

    ranks: tuple[int, int] = p.ranks()

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.ranks[0] <= self.ranks[1] <= self.window**2:
            raise ValueError(
                f"ranks={self.ranks} does not fit window={self.window}: use (low, high) with "
                f"1 <= low <= high <= {self.window**2}, such as {symmetric_ranks(self.window)}"
            )

    @classmethod
    def completed(cls, params: dict[str, Any]) -> dict[str, Any]:
        return {"ranks": symmetric_ranks(params["window"])} | params

    def changed(self, **params: Any) -> Self:
        kept = self.params
        if self.ranks == symmetric_ranks(self.window):
            del kept["ranks"]  # so that they follow a new window
        return self.build(None, kept | params)

    def step(self, u: Block, context: Context) -> Block:
        from ..kernels import rank

        if self.ranks == (1, self.window**2):
            return u
        out = context.work.other(u)
        rank.relaxed_median(u, out, self.window, self.ranks, context.work, context.holes)
        return out
