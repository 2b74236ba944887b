"""Diffusion in time at several scales, along the motion, and then within each frame."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

from .base import Search
from .runner import Layout, Runner
from .temporal.schedule import Schedule
from .temporal.settings import TemporalSettings

_QUICK_PIXELS = 2_000_000
_SMALL_FRAME = 200 * 200  # px


def _for_size(sizes: Mapping[str, int]) -> dict[str, Any]:
    """A fifth scale where it has frames to reach. On large ones it would double the time.

    Slices that are more than four apart have too little in common to be worth the time.
    """
    if "T" not in sizes:
        return {"scales": 2} if "Z" in sizes else {}
    frame = math.prod(sizes.values()) // sizes["T"]
    return {"scales": 5} if sizes["T"] > 2 * 81 and frame <= _SMALL_FRAME else {}


@dataclass(frozen=True, kw_only=True)
class TemporalDiffusion(TemporalSettings):
    """Denoise movies and stacks by averaging along the motion, and never across an event.

    Notes
    -----
    At each of the ``scales``, a frame takes from two partners, which are three times as far away as
    at the scale before::

        u += w₁ (ũ₁ - u) + w₂ (ũ₂ - u)

    ``ũ`` is a partner moved onto the frame. The weights ``w`` are set for each place, and apart for
    fine, middle and coarse detail. They fall to zero where a difference is more than noise
    explains. Each frame or volume is then smoothed as by ``adaptive_diffusion``, with a K that
    follows the noise that is left. In a long movie it is first blended with an estimate from the
    ``shapes`` that are active together, and at the end ``refit`` fits its positions and contrast
    to the raw frame. ``faithful`` takes both further. The averaging is this package's own; the
    smoothing extends Uttenweiler and colleagues' filter.

    References
    ----------
    .. [1] Uttenweiler et al., Spatiotemporal anisotropic diffusion filtering to improve
       signal-to-noise ratios and object restoration in fluorescence microscopic image sequences
       (2003).

    Examples
    --------
    >>> from napari_aniso import measure, samples, temporal_diffusion
    >>> noisy, clean, _ = samples.filament_movie(shape=(8, 96, 96))
    >>> result = temporal_diffusion(noisy, axes="TYX")
    >>> measure.psnr(result, clean) > measure.psnr(noisy, clean) + 10
    True
    """

    name = "temporal_diffusion"
    label = "Temporal diffusion"
    summary = "Averages many frames along the motion, and none across an event. Best for movies."
    citation = ""
    order = 1
    max_axes = 4
    couples_time = True
    before_format_3: ClassVar[dict[str, Any]] = {
        "refit": 0.0,
        "shapes": 0.0,
        "still_edges": False,
        "quick": False,
        "spare_dim": False,
    }
    maps = ("variance", "frames")
    search = Search(
        dials=({"k": 1.5},),
        variations=({"restore": 0.0}, {"scales": 1}, {"iterations": 3}),
        ladders={"iterations": (12, 24, 48), "cutoff": (0.7, 1.3, 2.2, 3.5)},
        least_k=0.5,
        rank=0,
        needs_series=True,
        keeps_light=True,
        for_size=_for_size,
    )

    def runner(self, layout: Layout) -> Runner:
        return Schedule(self, layout)

    def drafts(self, pixels: int, stride: int, shown: Any) -> list[dict[str, Any]]:
        """Where many frames are still to be worked through, a picture from three comes first."""
        is_known = isinstance(shown, TemporalSettings) and shown.averaging == self.averaging
        is_averaged = is_known and shown.scales == self.scales
        is_shaped = is_averaged and shown.shapes and shown.faithful == self.faithful
        is_slow = (self.scales > 1 and not is_averaged) or (self.shapes and not is_shaped)
        return [{"scales": 1, "shapes": 0.0}] if is_slow and pixels > _QUICK_PIXELS else []
