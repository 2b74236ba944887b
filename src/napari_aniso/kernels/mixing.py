"""Mixing a frame with two others, by as much as their differences look like noise.

Values are in noise SDs. Pictures of one size are stacked in a block, each ``nz`` planes deep, and
the constants below give their places. A frame's *noise* stack, at half its size, holds the variance
of one raw frame and the share of it that is left.
"""

from __future__ import annotations

import math

from .blocks import LANES, Block, Taps, Triple
from .borders import known
from .compiling import inline, kernel
from .lane_moves import positions, total
from .lanes import Lanes, absolute, is_known, lanes, maximum, minimum, row, sqrt, where
from .pyramid import binomial, halve_row, widen_row

# At half size and smaller: the two differences, their variance, the three frames' shares of noise,
# the squares of the full-sized differences, and how much of each difference is known.
FIRST, SECOND, VARIANCE, OWN, SHARE, SQUARE, PRESENT, PICTURES = 0, 1, 2, 3, 4, 6, 8, 10
_LARGEST = 1e7  # noise SDs; float32 holds no noise beyond it
_ONSET = 0.6  # of the threshold; a smaller mean square counts as no change at all
_STEEPEST = 300.0
_SPILL = 0.3  # of a change in coarse detail is expected in the middle band too
_ROOT3 = math.sqrt(3)


@kernel
def normalise(u: Block, out: Block, unit: float) -> None:
    """``u / unit``, with holes where that is too large to carry noise."""
    for z in range(u.shape[0]):
        for y in range(u.shape[1]):
            for x in range(0, u.shape[2], LANES):
                value = row(u, z, y)[x] / unit
                row(out, z, y)[x] = where(absolute(value) < _LARGEST, value, math.nan)


@kernel
def compare(
    u: Block, other: Block, d: Block, half: Block, spare: Block, side: int, light: Triple
) -> None:
    """``d = other - u``, less ``light``'s offset and slope, and zero at holes; and its halves."""
    nz, ny, nx = u.shape
    offset, slope, _ = light
    plain, square, present = row(spare, 0, 0), row(spare, 0, 1), row(spare, 0, 2)
    for z in range(nz):
        for y in range(ny):
            here, there, result = row(u, z, y), row(other, z, y), row(d, z, y)
            for x in range(0, nx, LANES):
                result[x] = (there[x] - here[x]) - (offset + 0.5 * slope * (there[x] + here[x]))
            # A halved row is due once the last of its four rows is there.
            for i in range(max((y - 1) // 2, 0), half.shape[1] if y == ny - 1 else y // 2):
                p, q = row(d, z, 2 * i - 1), row(d, z, 2 * i)
                r, s = row(d, z, 2 * i + 1), row(d, z, 2 * i + 2)
                for x in range(0, nx, LANES):
                    a, b, c, e = known(p[x]), known(q[x]), known(r[x]), known(s[x])
                    plain[x], square[x] = binomial(a, b, c, e), binomial(a * a, b * b, c * c, e * e)
                    present[x] = binomial(_one(p[x]), _one(q[x]), _one(r[x]), _one(s[x]))
                halve_row(plain, nx, row(half, side * nz + z, i))
                halve_row(square, nx, row(half, (SQUARE + side) * nz + z, i))
                halve_row(present, nx, row(half, (PRESENT + side) * nz + z, i))


@inline
def _one(value: Lanes) -> Lanes:
    return where(is_known(value), 1.0, 0.0)


@inline
def _or_else(value: Lanes, fallback: Lanes) -> Lanes:
    return where(is_known(value), value, fallback)


@kernel
def expect(own: Block, first: Block, second: Block, half: Block, stray: float) -> None:
    """From three noise stacks: the differences' variance, and each frame's share of noise.

    What is missing of a frame makes it noisier, and so it gets no weight. ``stray`` is the
    least variance that is assumed for raw frames. It fades faster than the noise as frames
    are averaged.
    """
    nz = own.shape[0] // 2
    for z in range(nz):
        for y in range(own.shape[1]):
            for x in range(0, own.shape[2], LANES):
                raw, share = row(own, z, y)[x], row(own, nz + z, y)[x]
                variance = most = raw * share
                for side, other in enumerate((first, second)):
                    theirs = _or_else(row(other, nz + z, y)[x], share)
                    left = theirs * _or_else(row(other, z, y)[x], raw)
                    variance, most = variance + left, maximum(most, left)
                    present = row(half, (PRESENT + side) * nz + z, y)[x]
                    row(half, (SHARE + side) * nz + z, y)[x] = theirs / maximum(present, 1e-4)
                # All three count alike. Or a few photons more would be shared out by the frame
                # that has them and refused by the others, and light would be lost.
                variance, least = 0.5 * (variance + most), stray * share * share
                row(half, VARIANCE * nz + z, y)[x] = sqrt(variance * variance + least * least)
                row(half, OWN * nz + z, y)[x] = share


@kernel
def moments(
    stack: Block, out: Block, nz: int, by_row: Taps, by_column: Block, grain: float
) -> None:
    """Squares and product of the differences' sum and difference, over what noise gives them.

    ``by_row`` and ``by_column`` undo what halving took from the noise. A fourth picture in ``out``
    gets ``grain`` times the same for the full-sized differences.
    """
    for z in range(nz):
        for y in range(stack.shape[1]):
            for x in range(0, stack.shape[2], LANES):
                a, b = row(stack, z, y)[x], row(stack, SECOND * nz + z, y)[x]
                inverse = 1.0 / row(stack, VARIANCE * nz + z, y)[x]
                p, q = (a + b) * (1 / _ROOT3), a - b
                weight = inverse * by_row[y] * row(by_column, 0, 0)[x]
                row(out, z, y)[x], row(out, nz + z, y)[x] = weight * p * p, weight * p * q
                row(out, 2 * nz + z, y)[x] = weight * q * q
                if out.shape[0] > 3 * nz:
                    a, b = row(stack, SQUARE * nz + z, y), row(stack, (SQUARE + 1) * nz + z, y)
                    row(out, 3 * nz + z, y)[x] = 0.5 * grain * inverse * (a[x] + b[x])


@inline
def _beyond_noise(square: Lanes) -> Lanes:
    """The change, in noise variances, for a mean square in thresholds. Noise alone gives zero."""
    over = maximum(square - _ONSET, 0.0) * (1 / (1 - _ONSET))
    return minimum(over * minimum(over, _STEEPEST), 1e5)


@inline
def _change(stack: Block, z: int, nz: int, y: int, x: int) -> tuple[Lanes, Lanes, Lanes]:
    """The covariance of what has truly changed in the two differences, from blurred moments."""
    pp, pq, qq = row(stack, z, y)[x], row(stack, nz + z, y)[x], row(stack, 2 * nz + z, y)[x]
    mean, lean = 0.5 * (pp + qq), 0.5 * (pp - qq)
    spread = sqrt(minimum(lean * lean + pq * pq, 1e36)) + 1e-9
    large, small = _beyond_noise(mean + spread), _beyond_noise(mean - spread)
    mean, tilt = 0.5 * (large + small), 0.5 * (large - small) / spread
    lean, pq = tilt * lean, tilt * pq
    both, skew = mean + 0.5 * lean, 0.5 * _ROOT3 * pq
    return both + skew, 0.5 * mean + lean, both - skew


@inline
def _weights(
    stack: Block, z: int, nz: int, y: int, x: int, aa: Lanes, ab: Lanes, bb: Lanes
) -> tuple[Lanes, Lanes]:
    """The two weights with the least expected error, given that covariance of change."""
    inverse = 1.0 / row(stack, OWN * nz + z, y)[x]
    aa = 2.0 * aa + 1.0 + inverse * row(stack, SHARE * nz + z, y)[x]
    bb = 2.0 * bb + 1.0 + inverse * row(stack, (SHARE + 1) * nz + z, y)[x]
    ab = 2.0 * ab + 1.0
    inverse = 1.0 / maximum(aa * bb - ab * ab, 1e-6 * aa * bb)
    return (bb - ab) * inverse, (aa - ab) * inverse


@kernel
def coarsest_change(blurred: Block, out: Block) -> None:
    nz = out.shape[0] // 3
    for z in range(nz):
        for y in range(out.shape[1]):
            for x in range(0, out.shape[2], LANES):
                for i, value in enumerate(_change(blurred, z, nz, y, x)):
                    row(out, i * nz + z, y)[x] = value


@kernel
def mix_coarse(quarter: Block, blurred: Block, coarser: Block, out: Block) -> None:
    """At quarter size. ``out`` gets the change, the two differences, and the flux they give."""
    nz = out.shape[0] // 6
    for z in range(nz):
        for y in range(out.shape[1]):
            for x in range(0, out.shape[2], LANES):
                aa, ab, bb = _change(blurred, z, nz, y, x)
                p, q = row(coarser, z, y)[x], row(coarser, nz + z, y)[x]
                r = row(coarser, 2 * nz + z, y)[x]
                a, b = _weights(quarter, z, nz, y, x, aa + p, ab + q, bb + r)
                first, second = row(quarter, z, y)[x], row(quarter, SECOND * nz + z, y)[x]
                for i, value in enumerate((aa, ab, bb, first, second, a * first + b * second)):
                    row(out, i * nz + z, y)[x] = value


@kernel
def mix_middle(
    half: Block,
    blurred: Block,
    coarser: Block,
    own: Block,
    first: Block,
    second: Block,
    out: Block,
    noise: Block,
    shared: float,
) -> None:
    """At half size. ``out`` gets the finest band's weights and the flux that they do not give.

    ``noise`` becomes the result's noise stack. ``shared`` is how much more noise is left by
    complete mixing than if the three frames' noise were independent.
    """
    nz = own.shape[0] // 2
    for z in range(nz):
        for y in range(own.shape[1]):
            for x in range(0, own.shape[2], LANES):
                aa, ab, bb = _change(blurred, z, nz, y, x)
                p, q = row(coarser, z, y)[x], row(coarser, nz + z, y)[x]
                r, grain = row(coarser, 2 * nz + z, y)[x], row(blurred, 3 * nz + z, y)[x]
                # Grain counts only as far as the coarser scale has not seen it.
                grain = _beyond_noise(
                    grain - row(blurred, z, y)[x] - row(blurred, 2 * nz + z, y)[x]
                )
                a, b = _weights(half, z, nz, y, x, aa + grain, ab, bb + grain)
                aa, ab, bb = aa + _SPILL * p, ab + _SPILL * q, bb + _SPILL * r
                c, d = _weights(half, z, nz, y, x, aa, ab, bb)
                one, two = row(half, z, y)[x], row(half, SECOND * nz + z, y)[x]
                flux = row(coarser, 5 * nz + z, y)[x] - a * one - b * two
                flux += c * (one - row(coarser, 3 * nz + z, y)[x])
                flux += d * (two - row(coarser, 4 * nz + z, y)[x])
                row(out, z, y)[x], row(out, nz + z, y)[x], row(out, 2 * nz + z, y)[x] = a, b, flux

                raw, rest = row(own, z, y)[x], 1.0 - c - d
                share = rest * rest * row(own, nz + z, y)[x]
                share += c * c * row(half, SHARE * nz + z, y)[x]
                share += d * d * row(half, (SHARE + 1) * nz + z, y)[x]
                c, d = minimum(maximum(c, 0.0), 0.5), minimum(maximum(d, 0.0), 0.5)
                share *= 1.0 + (shared - 1) * minimum(1.5 * (c + d), 1.0)
                row(noise, nz + z, y)[x] = maximum(minimum(share, 1.0), 1e-4)
                raw += c * known(row(first, z, y)[x] - raw) + d * known(row(second, z, y)[x] - raw)
                row(noise, z, y)[x] = maximum(raw, 1e-4)


@kernel
def mix_fine(
    u: Block, first: Block, second: Block, half: Block, out: Block, spare: Block, light: float
) -> None:
    """Add the two weighted differences and the coarser bands' flux, which ``half`` holds.

    Then add one value everywhere, so that ``light`` has been gained in all.
    """
    nz, ny, nx = u.shape
    gained = pixels = 0.0
    for z in range(nz):
        for y in range(ny):
            near, far = y // 2, max(y // 2 + 2 * (y % 2) - 1, 0)
            for i in range(3 if y % 2 or not y else 0):
                wide = row(spare, 0, 1 + 2 * i + far % 2)
                widen_row(half, i * nz + z, far, nx, row(spare, 0, 0), wide)
            a, b, c = (
                row(spare, 0, 1 + near % 2),
                row(spare, 0, 3 + near % 2),
                row(spare, 0, 5 + near % 2),
            )
            p, q, r = (
                row(spare, 0, 1 + far % 2),
                row(spare, 0, 3 + far % 2),
                row(spare, 0, 5 + far % 2),
            )
            here, one, two, result = (
                row(u, z, y),
                row(first, z, y),
                row(second, z, y),
                row(out, z, y),
            )
            added = count = lanes(0.0)
            for x in range(0, nx, LANES):
                d, e = known(one[x]), known(two[x])
                change = 0.75 * (a[x] * d + b[x] * e + c[x]) + 0.25 * (p[x] * d + q[x] * e + r[x])
                result[x] = value = here[x] + change
                counts = is_known(value) & (positions(x) < nx)
                added, count = added + where(counts, change, 0.0), count + where(counts, 1.0, 0.0)
            gained, pixels = gained + total(added), pixels + total(count)
    level = (light - gained) / max(pixels, 1.0)
    for z in range(nz):
        for y in range(ny):
            result = row(out, z, y)
            for x in range(0, nx, LANES):
                result[x] = result[x] + level
