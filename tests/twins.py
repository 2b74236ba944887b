"""Each filter's equations in plain float64 NumPy. ``h`` has one step for each axis of ``u``."""

import itertools

import numpy as np
from scipy import ndimage


def c(name, s, k):
    q = (s / k) ** 2
    with np.errstate(divide="ignore", over="ignore"):
        return {
            "linear": lambda: np.ones_like(q),
            "lorentzian": lambda: 1 / (1 + q),
            "exponential": lambda: np.exp(-q),
            "gaussian": lambda: np.exp(-q / 2),
            "charbonnier": lambda: (1 + q) ** -0.5,
            "tukey": lambda: np.maximum(1 - q / 5, 0) ** 2,
            "weickert2": lambda: 1 - np.exp(-2.33666 / q**2),
            "weickert3": lambda: 1 - np.exp(-2.9183 / q**3),
            "weickert4": lambda: 1 - np.exp(-3.31488 / q**4),
            "tv": lambda: np.minimum(1, q**-0.5),
            "bfb": lambda: np.minimum(1, 1 / q),
        }[name]()


def shifted(u, offset, axis):
    """The neighbour at ``offset``; the edge pixel repeats."""
    return u.take(np.clip(np.arange(u.shape[axis]) + offset, 0, u.shape[axis] - 1), axis)


def difference(u, offset, axis):
    return np.nan_to_num(shifted(u, offset, axis) - u)


def gaussian(u, sigma, h):
    return ndimage.gaussian_filter(u, sigma / np.asarray(h, float), truncate=3)


def windows(u, window):
    """The values of each pixel's square in the plane, on a new last axis."""
    offsets = range(-(window // 2), window // 2 + 1)
    return np.stack([shifted(shifted(u, y, -2), x, -1) for y in offsets for x in offsets], -1)


def perona_malik(u, h, k, rate, diffusivity, sigma=0):
    guide = gaussian(u, sigma, h) if sigma else u
    tau = rate / (2 * sum(step**-2 for step in h))
    return u + tau * sum(
        c(diffusivity, difference(guide, side, a) / step, k) * difference(u, side, a) / step**2
        for a, step in enumerate(h)
        for side in (-1, 1)
    )


def median(u, window):
    middle = np.ma.median(np.ma.masked_invalid(windows(u, window)), -1)
    return np.where(np.isnan(u), np.nan, middle.filled(np.nan))


def relaxed_median(u, window, ranks):
    ordered = np.sort(windows(u, window), -1)
    stays = (ordered[..., ranks[0] - 1] <= u) & (u <= ordered[..., ranks[1] - 1])
    return np.where(stays, u, median(u, window))


def open_close(u, window, iteration):
    order = (
        (np.min, np.max, np.max, np.min) if iteration % 2 == 0 else (np.max, np.min, np.min, np.max)
    )
    for extreme in order:
        u = extreme(windows(u, window), -1)
    return u


def you_kaveh(u, h, k, rate, diffusivity):
    def laplacian(v):
        return sum(difference(v, side, a) / step**2 for a, step in enumerate(h) for side in (-1, 1))

    tau = rate * 2 / (4 * sum(step**-2 for step in h)) ** 2
    curvature = laplacian(u)
    return u - tau * laplacian(c(diffusivity, curvature, k) * curvature)


def adaptive_gradient(u, k, rate, threshold, gate, diffusivity):
    d = windows(u, 3) - u[..., None]
    gradient = np.abs(d).sum(-1) / 8
    conductance = c(diffusivity, gradient, k)
    update = rate / 8 * ((conductance[..., None] + windows(conductance, 3)) / 2 * d).sum(-1)
    is_open = {"flagged": gradient >= threshold, "background": gradient < threshold, "none": True}
    return u + update * is_open[gate]


def _central(u, h):
    return np.stack([(shifted(u, 1, a) - shifted(u, -1, a)) / (2 * s) for a, s in enumerate(h)], -1)


def _edge_tensor(u, h, k, sigma, diffusivity):
    g = _central(gaussian(u, sigma, h), h)
    length = np.linalg.norm(g, axis=-1)
    n = g / np.maximum(length, 1e-300)[..., None]
    across = (c(diffusivity, length, k) - 1)[..., None, None]
    return np.eye(u.ndim) + across * n[..., :, None] * n[..., None, :]


def edge_enhancing(u, h, k, rate, sigma, diffusivity):
    d, g, total = _edge_tensor(u, h, k, sigma, diffusivity), _central(u, h), 0
    for a, step in enumerate(h):
        own = d[..., a, a]
        mixed = (d[..., a, :] * g).sum(-1) - own * g[..., a]
        flux = (own + shifted(own, 1, a)) / 2 * difference(u, 1, a) / step
        flux += (mixed + shifted(mixed, 1, a)) / 2
        np.moveaxis(flux, a, 0)[-1] = 0
        total += np.diff(flux, axis=a, prepend=0) / step
    return u + rate / (2 * sum(step**-2 for step in h)) * total


def edge_enhancing_nonnegative(u, h, k, rate, sigma, diffusivity):
    d = _edge_tensor(u, h, k, sigma, diffusivity) / np.outer(h, h)
    b = d[..., 0, 1]
    if h[0] != h[1]:
        b = np.sign(b) * np.minimum(abs(b), np.minimum(d[..., 0, 0], d[..., 1, 1]))
    weights = {
        (1, 0): d[..., 0, 0] - abs(b),
        (0, 1): d[..., 1, 1] - abs(b),
        (1, 1): np.maximum(b, 0),
        (1, -1): np.maximum(-b, 0),
    }

    def neighbour(v, y, x):
        return np.pad(v, 1, constant_values=np.nan)[1 + y :, 1 + x :][: v.shape[0], : v.shape[1]]

    total = 0
    for ((y, x), w), s in itertools.product(weights.items(), (-1, 1)):
        link = (w + neighbour(w, s * y, s * x)) / 2
        along_a_border = np.isnan(neighbour(u, x, y) + neighbour(u, -x, -y))
        link = np.where(along_a_border, np.maximum(link, 0), link)
        total += np.nan_to_num(link * (neighbour(u, s * y, s * x) - u))
    return u + rate / (2 * sum(step**-2 for step in h)) * total


def _along(matrix, u, axis):
    return np.moveaxis(np.tensordot(matrix, u, (1, axis)), 0, axis)


def _stencil(taps, size):
    return ndimage.correlate1d(np.eye(size), taps, axis=0, mode="reflect")


def _scharr(u, axis, step, adjoint=False):
    for a, size in enumerate(u.shape):
        matrix = (
            _stencil([-1, 0, 1], size) / (2 * step)
            if a == axis
            else _stencil([3, 10, 3], size) / 16
        )
        u = _along(matrix.T if adjoint else matrix, u, a)
    return u


def tensor_diffusion(
    u,
    h,
    k,
    rate,
    sigma,
    rho,
    chi,
    diffusivity,
    softness=1,
    floor=0.001,
    keep=0,
    guide=None,
    variance=1,
):
    """The tensor may come from an earlier ``guide``, and K may follow a ``variance``."""
    guide = gaussian(u if guide is None else guide, sigma, h)
    g = [_scharr(guide, a, step) / np.sqrt(variance) for a, step in enumerate(h)]
    j = np.empty((*u.shape, u.ndim, u.ndim))
    for a, b in itertools.product(range(u.ndim), repeat=2):
        j[..., a, b] = gaussian(g[a] * g[b], rho, h)
    mu, vectors = np.linalg.eigh(j)
    if diffusivity == "uttenweiler":
        above = np.maximum(mu - k**2, 1e-100)
        lam = 1 - (1 - floor) * np.exp(-((softness * k**2 / above) ** 2))
    else:
        lam = c(diffusivity, np.sqrt(np.maximum(mu, 0)), k)
    gradient = np.stack([_scharr(u, a, step) for a, step in enumerate(h)], -1)
    flux = np.einsum("...ai,...i,...bi,...b->...a", vectors, lam, vectors, gradient)
    divergence = -sum(_scharr(flux[..., a], a, step, adjoint=True) for a, step in enumerate(h))

    damped = u
    for a, step in enumerate(h):  # with keep = 0 and step = 1, this is [-1, 4, 10, 4, -1] / 16
        second = _stencil([1, -2, 1], u.shape[a])
        spared = _along(second, damped, a) / (1 + keep * j[..., a, a] / k**2)
        damped = damped - _along(second, spared, a) / (16 * step**2)
    return u + rate * (divergence + chi * (damped - u))


def gated_frames(u, threshold, rate, sigma, rho):
    d, in_plane = np.diff(u, axis=0), (np.inf, 1, 1)
    energy = gaussian((gaussian(d, sigma, in_plane) / threshold) ** 2, rho, in_plane)
    return u + np.diff(0.3 * rate * d / (1 + energy**2), axis=0, prepend=0, append=0)


def _distance_weights(window, sigma):
    offsets = np.arange(window) - window // 2
    return np.exp(-np.add.outer(offsets**2, offsets**2) / (2 * sigma**2)).ravel()


def bilateral(u, window, sigma, k):
    values = windows(u, window)
    weights = _distance_weights(window, sigma) * np.exp(
        -((values - u[..., None]) ** 2) / (2 * k**2)
    )
    return np.where(
        np.isnan(u), u, np.nansum(weights * values, -1) / np.fmax(np.nansum(weights, -1), 1)
    )


def chen_wang(u, window, sigma, k, prefilter_sigma, prefilter_window):
    centre = ndimage.gaussian_filter(u, prefilter_sigma, radius=prefilter_window // 2)
    values = windows(u, window)
    weights = _distance_weights(window, sigma) / (k + abs(values - centre[..., None]))
    return (weights * values).sum(-1) / weights.sum(-1)


def isolation(u):
    """The 3×3 median, and how far the centre stands out of it. Borders are mirrored."""
    windows = np.lib.stride_tricks.sliding_window_view(np.pad(u, 2, "reflect"), (5, 5))
    median = np.median(windows[..., 1:4, 1:4], (-2, -1))
    ring = np.median(windows[..., [0, 4, 2, 2], [2, 2, 0, 4]], -1)
    return median, np.abs(u - median) - 3 * np.abs(median - ring)
