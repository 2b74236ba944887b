"""The noise of each pixel, for the filters that follow it."""

from __future__ import annotations

import functools

import numpy as np

from ..kernels.blocks import Block, Taps
from ..kernels.facts import gaussian_radius
from ..noise.model import NoiseModel
from .base import Context

LEVEL_WIDTH = 2.0  # px; the brightness is read from a copy blurred this much
FIELD_WIDTH = 6.0  # px; uneven noise is measured over this distance
REACH = gaussian_radius(LEVEL_WIDTH) + gaussian_radius(FIELD_WIDTH)
_FAR = 1e12  # noise SDs


def relative_variance(u: Block, context: Context, out: Block) -> Block:
    """Each pixel's noise variance over ``context.noise.sd²``, from the unfiltered planes ``u``.

    It looks ``REACH`` pixels around, within each plane. Holes get NaN or any positive value.
    """
    from ..kernels import blur

    noise, level = context.noise, u
    if noise.gain or noise.curve:
        taps = blur.gaussian_taps((0.0, LEVEL_WIDTH, LEVEL_WIDTH))
        level = blur.smoothed(u, taps, context.work, context.holes, out)
    variance_at(level, noise, out)
    if noise.sd and noise.unevenness > 1 and min(u.shape[1:]) > 2:
        for z in range(len(u)):
            _follow_field(u[z : z + 1], context, out[z : z + 1])
    return out


def variance_at(level: Block, noise: NoiseModel, out: Block) -> None:
    """The variance over ``noise.sd²`` that the model gives these clean intensities."""
    from ..kernels import adaptive

    if noise.sd and (noise.gain or noise.curve):
        adaptive.broken_line(level, out, *_law(noise), noise.sd)
    else:
        out[...] = 1


def _follow_field(u: Block, context: Context, variance: Block) -> None:
    """Scale ``variance`` by how much finest grain there is nearby, against what it predicts."""
    from ..kernels import blur

    noise, work = context.noise, context.work
    grain = np.diff(np.diff(u[0] / np.float32(6 * noise.sd), 2, axis=0), 2, axis=1)
    power = np.pad(np.square(np.clip(grain, -1e6, 1e6)), 1, "edge")
    is_noisy = power > 0  # neither a hole nor padding
    taps = blur.gaussian_taps((0.0, FIELD_WIDTH, FIELD_WIDTH))
    terms, found, expected = (work.block(f"field {i}", u.shape) for i in range(3))
    terms[0] = np.where(is_noisy, power, 0)
    blur.blur(terms, found, taps, work)
    terms[0] = np.where(is_noisy, variance[0], 0) * np.float32(noise.fine_share)
    blur.blur(terms, expected, taps, work)
    variance *= (found + 1e-12) / (expected + 1e-12)


@functools.lru_cache(maxsize=16)
def _law(noise: NoiseModel) -> tuple[Taps, Taps, float]:
    """Knots, slopes and first value of the variance against the level, both in noise SDs."""
    unit = noise.rescaled(0.0, noise.sd)
    inner = [level for level, _ in unit.curve] or [unit.offset]
    # A patch that happened to catch no photon is not free of noise.
    least = max(0.25 * unit.gain**2 / (4 * np.pi * LEVEL_WIDTH**2), 1e-3)
    knots = np.array(sorted({*inner, max(inner) + _FAR}))
    if unit.gain < 0:  # rising towards minus infinity would cost float32 all its digits
        knots = np.array(sorted({min(inner) + 1e3 / unit.gain, *inner}))
    values = np.maximum(unit.variance(knots), 0) + least
    slopes = np.diff(values) / np.diff(knots)
    return knots.astype(np.float32), slopes.astype(np.float32), float(values[0])
