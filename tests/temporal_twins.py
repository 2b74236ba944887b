"""The equations of temporal diffusion in plain float64 NumPy. Frames are indexed (z, y, x)."""

import itertools
from functools import partial

import numpy as np
from scipy import fft, ndimage

from napari_aniso.kernels.facts import gaussian_radius
from tests.twins import gaussian, shifted, tensor_diffusion


def halve(u, times=1, axes=(-2, -1)):
    for axis in axes * times:
        u = (
            sum(w * shifted(u, i, axis) for i, w in zip(range(-1, 3), (1, 3, 3, 1), strict=True))
            / 8
        )
        u = u.take(range(0, u.shape[axis], 2), axis)
    return u


def double(u, shape, axes=(-2, -1)):
    for axis in axes:
        i = np.arange(shape[axis])
        far = np.clip(i // 2 + 2 * (i % 2) - 1, 0, u.shape[axis] - 1)
        u = 0.75 * u.take(i // 2, axis) + 0.25 * u.take(far, axis)
    return u


def keys(s):
    """Keys's fourth-order interpolation kernel."""
    pieces = [4 / 3, -7 / 3, 0, 1], [-7 / 12, 3, -59 / 12, 5 / 2], [1 / 12, -2 / 3, 7 / 4, -3 / 2]
    s = np.abs(s)
    return np.select([s < 1, s < 2, s < 3], [np.polyval(piece, s) for piece in pieces])


def moved(u, shift, axis):
    """``u`` at each position plus its shift. Outside there are holes."""
    size, place = u.shape[axis], np.indices(u.shape)[axis] + shift
    taps = [np.floor(place).astype(int) + i for i in range(-2, 4)]
    value = sum(keys(place - i) * np.take_along_axis(u, i.clip(0, size - 1), axis) for i in taps)
    return np.where((place >= -0.5) & (place <= size - 0.5), value, np.nan)


def warp(u, flow):
    """For a flow on cells of 8 pixels that has been prepared for two passes."""
    for _ in range(3):
        flow = double(flow, [2 * flow.shape[-1]], axes=(-1,))
    rows = (np.arange(u.shape[1]) + 0.5) / 8 - 0.5
    flow = np.apply_along_axis(lambda c: np.interp(rows, range(len(c)), c), 1, flow)
    return moved(moved(u, flow[0, :, : u.shape[2]], 1), flow[1, :, : u.shape[2]], 2)


def cell_sums(a, b, cell):
    d, mean = b - a, (a + b) / 2
    gz, gy, gx = ((shifted(mean, 1, axis) - shifted(mean, -1, axis)) / 2 for axis in range(3))
    gz[[0, -1]] = 0
    terms = np.array([gy * gy, gy * gx, gx * gx, gy * d, gx * d, d * d, d * 0 + 1, gz * gz, gz * d])
    terms[..., [0, -1]] = 0
    for axis in (2, 3):
        terms = np.add.reduceat(terms, range(0, terms.shape[axis], cell), axis)
    return terms.sum(1)


def lucas_kanade(sums, threshold):
    """The step (dy, dx) of one window, shrunk by how much of it noise could explain."""
    yy, yx, xx, yd, xd, dd, count = sums[:7]
    step = -np.linalg.solve([[yy, yx], [yx, xx]] + 10 * dd / count * np.eye(2), [yd, xd])
    explained = -step @ [yd, xd]
    doubt = min(threshold * 3 * (dd - explained) / count / explained, 1)
    return np.clip(step * (1 - doubt**2), -1, 1)


def fit_light(a, b, noise, threshold):
    d, mean, noise = (b - a).ravel(), (a + b).ravel() / 2, noise.ravel()
    misfit, scale = 0 * d, 1
    for _ in range(5):
        share = 1 / (1 + misfit**2 / (4 * scale * noise)) ** 2
        w = share / noise
        level, centre = np.average(d, weights=w), np.average(mean, weights=w)
        slope = w @ ((mean - centre) * d) / (w @ (mean - centre) ** 2 + 1)
        misfit = d - level - slope * (mean - centre)
        scale = max(w @ (misfit * d) / share.sum(), 1)
    explained = w @ ((d - misfit) * d) / scale
    return max(1 - (threshold / explained) ** 2, 0) * np.array([level - slope * centre, slope])


def _beyond_noise(square):
    over = np.maximum(square - 0.6, 0) / 0.4
    return np.minimum(over * np.minimum(over, 300), 1e5)


def exchange(frames, raw_variances, shares, stray=0.0, depth=0.0):
    """The first of three aligned frames after one step, its raw variance, and its share of noise.

    Variances and shares are at half size. The noise is white, and the tolerance 1.
    """
    d = np.array(frames[1:]) - frames[0]
    present, d = halve(np.isfinite(d) * 1.0), np.nan_to_num(d)
    left = np.multiply(raw_variances, shares)
    variance = np.hypot((left.sum(0) + left.max(0)) / 2, stray * shares[0] ** 2)
    f = np.array([shares[0], *(shares[1:] / np.maximum(present, 1e-4))])
    whiten = np.array([[1, 1] / np.sqrt(3), [1, -1]])

    def window(values):
        return ndimage.gaussian_filter(values, (depth, 0.9, 0.9), truncate=3, axes=(-3, -2, -1))

    def mean_squares(level, threshold):
        kept = (np.sum(halve(np.eye(n), level, (0,)) ** 2, 1) for n in d.shape[-2:])
        p = np.tensordot(whiten, halve(d, level), 1)
        return window(p * p[:, None] / (halve(variance, level - 1) * np.outer(*kept) * threshold))

    def change(squares):
        values, vectors = np.linalg.eigh(np.moveaxis(squares, (0, 1), (-2, -1)))
        vectors = np.linalg.inv(whiten) @ vectors
        return np.einsum("...ik,...k,...jk->ij...", vectors, _beyond_noise(values), vectors)

    def weights(covariance, f):
        matrix = np.moveaxis(
            2 * covariance + 1 + np.eye(2)[..., None, None, None] * f[1:] / f[0], (0, 1), (-2, -1)
        )
        return np.moveaxis(np.linalg.inv(matrix).sum(-1), -1, 0)

    squares = mean_squares(1, 3.65)
    fine, middle, coarse = change(squares), change(mean_squares(2, 5)), change(mean_squares(3, 6.5))
    grain = _beyond_noise(window(halve(d**2).mean(0) / variance) / 3 - np.trace(squares))
    low, lower, half = halve(d), halve(d, 2), variance.shape
    w_fine = weights(fine + np.eye(2)[..., None, None, None] * grain, f)
    w_middle = weights(fine + 0.3 * double(middle, half), f)
    w_coarse = weights(middle + double(coarse, middle.shape), halve(f))
    flux = double(w_coarse * lower, half) + w_middle * (low - double(lower, half)) - w_fine * low
    u = frames[0] + (double(w_fine, d.shape) * d + double(flux, d.shape)).sum(0)
    means, chance = lower.mean((1, 2, 3)), halve(variance).mean() / u.size
    light = u.size * np.sum(means / 3 / (1 + (means**2 / (9 * chance)) ** 3))
    u += (light - np.nansum(u - frames[0])) / max(np.isfinite(u).sum(), 1)
    share = (1 - w_middle.sum(0)) ** 2 * f[0] + (w_middle**2 * f[1:]).sum(0)
    raw = raw_variances[0] + (w_middle.clip(0, 0.5) * (raw_variances[1:] - raw_variances[0])).sum(0)
    return u, raw, share.clip(1e-4, 1)


def restore(u, guide, variance):
    """One plane with white noise."""
    ny, nx = u.shape
    padded = np.pad([u, guide], ((0, 0), (16, 16), (16, 16)), "symmetric")
    window, (total, count) = np.outer(*[np.kaiser(16, 2)] * 2), np.zeros_like(padded)
    corners = ((y, x) for y in range(-8, ny, 8) for x in range(y % 16 // 2 - 12, nx, 8))
    for y, x in corners:
        box = np.s_[y + 16 : y + 32, x + 16 : x + 32]
        noisy, clean = fft.dctn(padded[:, *box], axes=(1, 2), norm="ortho")
        nine = np.ix_(
            *(np.clip(at + np.array([3, 8, 13]), 0, n - 1) for at, n in ((y, ny), (x, nx)))
        )
        gain = clean**2 / (clean**2 + variance[nine].mean())
        gain[0, 0] = 1
        gain[gain.sum(1) <= 0.02] = 0
        total[box] += window / np.sum(gain**2) * fft.idctn(gain * noisy, norm="ortho")
        count[box] += window / np.sum(gain**2)
    change = total[16:-16, 16:-16] / count[16:-16, 16:-16] - guide
    sizes = list(itertools.accumulate(range(6), lambda c, _: halve(c), initial=change))
    light = sizes.pop()
    for larger in reversed(sizes):
        light = double(light, larger.shape)
    return guide + change - light


def diffuse(u, variance, k, iterations, chi=0.4, keep=0.01, diffusivity="lorentzian"):
    """Up to eight iterations of adaptive diffusion, which renews its tensor only at times."""
    for i in range(iterations):
        if i in (0, 2, 4):
            guide = u
        options = {"floor": 0, "keep": keep, "guide": guide, "variance": variance}
        u = tensor_diffusion(u, [1] * u.ndim, k, 1, 0.8, 1.5, chi, diffusivity, **options)
    return u


def without_blotches(u, variance, k, shares=(0.02, 0.006, 0.0015)):
    if not shares:
        return u
    before, variance = halve(u), 1 / gaussian(1 / halve(variance), 3, (1, 1))
    after = diffuse(before, variance, k * np.sqrt(shares[0]), 6)
    return u + double(without_blotches(after, variance, k, shares[1:]) - before, u.shape)


def finish(u, variance, k, sd):
    """What follows the averaging, at the default settings."""
    noise = variance * (0.85 * sd) ** 2
    if len(u) == 1:
        restored = restore(u[0], diffuse(u[0], variance[0], k, 6), noise[0])
        kept = [np.sum(halve(np.eye(n), 3, (0,)) ** 2, 1).mean() for n in u.shape[1:]]
        steps = np.concatenate([np.diff(halve(u[0], 3), axis=a).ravel() for a in (0, 1)])
        expected = sd**2 * variance[0, ::4, ::4].mean() * np.prod(kept)
        strength = 1 + 4 / (1 + (np.mean(steps**2) / expected / 3.5) ** 2) if steps.size else 1
        return without_blotches(restored, variance[0], k * np.sqrt(strength))[np.newaxis]
    smooth = diffuse(u, variance, 0.9 * k, 8, 0.5, 0.05, "uttenweiler")
    return smooth + 0.25 * (np.array([*map(restore, u, smooth, noise)]) - smooth)


def refit(u, raw, variance, doubt, faithful, cell):
    """One plane. ``variance`` and ``doubt`` are for each cell, and ``raw`` may have holes."""

    def window(values, width):
        return ndimage.gaussian_filter(
            values, (s := np.sqrt(width**2 - (cell**2 - 1) / 12) / cell), radius=gaussian_radius(s)
        )

    def summed(values, weight=1):
        values = np.where(np.isnan(raw), 0, values)
        for axis in (0, 1):
            values = np.add.reduceat(values, range(0, u.shape[axis], cell), axis)
        return 4 * np.pi * (3 / cell) ** 2 * window(values * weight / variance, 3)

    fine, coarse, wide = (
        partial(ndimage.gaussian_filter, sigma=s, radius=gaussian_radius(s)) for s in (1.2, 4, 8)
    )
    slopes = [(shifted(u, 1, axis) - shifted(u, -1, axis)) / 2 for axis in (0, 1)]
    steep = slopes[0] ** 2 + slopes[1] ** 2
    doubt = np.minimum(summed(steep, doubt) / (summed(steep) + 1e-9), 0.045) / 0.026
    change = np.zeros(u.shape)
    for pair, pictures in enumerate((slopes, [u - fine(u), fine(u) - coarse(u)])):
        normal = np.array([[summed(g * h) for g in pictures] for h in pictures]).transpose(
            2, 3, 0, 1
        )
        asked = np.stack([summed(g * (raw - u)) for g in pictures], -1)
        evidence = np.trace(normal, axis1=2, axis2=3)
        ridge = (0.005 * evidence + 1)[..., None, None] * np.eye(2)
        fit = np.linalg.solve(normal + ridge, asked[..., None])[..., 0]
        shown = (fit * asked).sum(-1) / 2.6
        odds = (np.maximum(shown - 3, 0) if pair else shown**2 * evidence / 30) * doubt**2
        weight = odds / (odds + 1) * evidence**2 / (evidence**2 + 30)
        weight = evidence**2 / (evidence**2 + 20) if faithful else weight
        for i, g in enumerate(pictures):
            factor = window(weight * evidence * fit[..., i], 2) / (window(evidence, 2) + 1e-6)
            if cell == 4:
                factor = double(double(factor, halve(u).shape), u.shape)
            change += g * factor
    known = ~np.isnan(raw)
    change = np.where(known, change, 0)
    return u + change - (known * change[known].mean() if cell == 4 else wide(change))


def smoothed_trace(x, levels=5):
    """Undecimated Haar, for white noise of variance 1."""

    def shrunk(x, n):
        if n == 2**levels:
            return x
        d = (x[n:] - x[:-n]) / 2
        power = 2 * n * d**2
        activity = max(power.mean() - 1.1, 0)
        signal = 0.4 * activity + (power / 5) ** 2 * activity / (activity + 0.3)
        mean, d = shrunk((x[n:] + x[:-n]) / 2, 2 * n), d * signal / (signal + 1)
        return (np.pad(mean - d, (0, n)) + np.pad(mean + d, (n, 0))) / 2

    return shrunk(np.pad(x, 2**levels, "symmetric"), 1)[2**levels : -(2**levels)]


def from_shapes(movie, onset):
    """The estimate from the active shapes, for a (t, y, x) movie with white noise of variance 1."""
    frames, ny, nx = movie.shape
    bins = np.maximum(8 - np.abs(np.arange(frames) - np.arange(3.5, frames + 3.5, 8)[:, None]), 0)
    pictures = np.tensordot(bins / bins.sum(1, keepdims=True), movie, 1)
    mean, radius = pictures.mean(0), gaussian_radius(0.9)
    pictures = ndimage.gaussian_filter(pictures - mean, 0.9, radius=radius, axes=(1, 2))
    total, weights = np.zeros(movie.shape), np.zeros((ny, nx))
    for offset in (0, 8):
        for top, left in itertools.product(range(-offset, ny, 16), range(-offset, nx, 16)):
            y, x = np.mgrid[max(top, 0) : min(top + 16, ny), max(left, 0) : min(left + 16, nx)]
            y, x = y.ravel(), x.ravel()
            _, sizes, shapes = np.linalg.svd(pictures[:, y, x], full_matrices=False)
            noise = np.sum((bins[1] / bins[1].sum()) ** 2) * len(y) / (4 * np.pi * 0.81)
            energies = (
                sizes[:8] ** 2 / noise / (1 + np.sqrt(len(bins) * 1.62 * np.pi / len(y))) ** 2
            )
            traces = shapes[:8] @ (movie - mean)[:, y, x].T
            window = np.sin(np.pi / 16 * (y - top + 0.5)) * np.sin(np.pi / 16 * (x - left + 0.5))
            weights[y, x] += window
            if not (count := np.sum(energies > 0.8 * onset[0]) * (energies[0] > 1.15)):
                continue
            jitter = np.sort(np.mean(np.diff(traces[:count], 2) ** 2, 1) / 6)[(count - 1) // 2]
            sd = np.sqrt(np.clip(jitter, 0.8, 2))
            trusts = np.interp(energies / sd**2, onset, (0, 1))
            trusts *= np.interp(energies[0] / sd**2, (1.15, 1.45), (0, 1))
            for shape, trace, trust in zip(shapes[:count], traces, trusts, strict=False):
                total[:, y, x] += trust * sd * np.outer(smoothed_trace(trace / sd), shape * window)
    return mean + total / weights


def blended(u, share, estimate, most, frames):
    """A plane whose raw variance is 1. Returns the blend, and its share of noise at half size."""
    apart = halve(estimate - u) ** 2 / (0.1 * share + 0.1)
    apart = ndimage.gaussian_filter(np.minimum(apart, 1e3), 1.2, radius=gaussian_radius(1.2))
    weight = most / (1 + (apart / 3) ** 4)
    change, rest = double(weight, u.shape) * (estimate - u), (1 - weight) ** 2
    return u + change - change.mean(), rest * share + (1 - rest) / frames
