"""What users measure on a denoised movie, beside the same measurement on the raw one.

    python -m benchmarks.measurements [--seed N] [tracks traces gliding ratio counts spots]

All scenes are simulated, so the truth is known. Auto gets no parameter other than ``faithful``.
"""

from __future__ import annotations

import argparse
import warnings
from functools import partial

import numpy as np
from scipy import ndimage, optimize, spatial

from napari_aniso import AutoWarning, audit, denoise, samples, tune

from .timing import chosen, head, line

VERSIONS = "Raw", "Auto", "Faithful"


def versions(noisy: np.ndarray, axes: str = "TYX") -> list[np.ndarray]:
    return [noisy.astype("f4"), *(denoise(noisy, axes=axes, faithful=f) for f in (False, True))]


def figures(values: object, digits: int = 2) -> str:
    return ", ".join(f"{value:.{digits}f}" for value in np.ravel(values))


def bumps(places: np.ndarray, side: int, width: float) -> np.ndarray:
    """Gaussians of height 1 at places indexed (..., spot, y or x), summed over the spots."""
    y, x = (np.exp(-0.5 * ((np.arange(side) - places[..., a, None]) / width) ** 2) for a in (0, 1))
    return y.swapaxes(-1, -2) @ x


def located(movie: np.ndarray, near: np.ndarray, ground: float, width: float) -> np.ndarray:
    """Gaussian-weighted centroids, which equal a least-squares fit of a spot of that width."""
    places = near.round().astype(int)[..., None] + np.arange(-5, 6)
    y, x = places[:, :, 0, :, None], places[:, :, 1, None, :]
    last = np.subtract(movie.shape, 1)
    t = np.arange(len(movie))[:, None, None, None]
    light, found = movie[t, y.clip(0, last[1]), x.clip(0, last[2])] - float(ground), near.round()
    for _ in range(20):
        dy, dx = y - found[..., 0, None, None], x - found[..., 1, None, None]
        weights = light * np.exp(-(dy**2 + dx**2) / (2 * width**2))
        pull = np.stack([(weights * d).sum((2, 3)) for d in (dy, dx)], -1)
        found = found + (pull / np.maximum(weights.sum((2, 3)), 1e-6)[..., None]).clip(-1, 1)
    return found


def diffusion(paths: np.ndarray) -> float:
    """The slope of the mean squared displacement over four lags, whatever its offset."""
    lags = np.arange(1, 5)
    return np.polyfit(lags, [np.mean((paths[n:] - paths[:-n]) ** 2) for n in lags], 1)[0]


def tracks(seed: int) -> None:
    head(
        "Step in px, photons, frames",
        "Position error: raw in px; Auto, Faithful over raw (1.1, 1.05)",
        "D over the truth: raw, Auto, Faithful (0.93 to 1.07)",
        "The verdict says that motion is smoothed",
    )
    cases = (0.15, 28, 100), (0.4, 18, 100), (0.4, 28, 100), (0.4, 80, 100), (1.2, 28, 100)
    for step, photons, frames in (*cases, (0.4, 28, 300)):
        scene = {"step": step, "shape": (frames, 128, 128), "seed": seed}
        noisy, truth = samples.spot_movie(photons, **scene).noisy, samples.spot_tracks(**scene)
        found = [located(movie, truth, 115, 1.4) for movie in versions(noisy)]
        raw, *errors = (np.sqrt(np.mean((paths - truth) ** 2)) for paths in found)
        line(
            f"{step}, {photons}, {frames}",
            f"{raw:.3f}; {figures(errors / raw)}",
            figures([diffusion(paths) / diffusion(truth) for paths in found]),
            "motion is smoothed" in str(tune(noisy, axes="TYX").verdict),
        )


def traces_of(movie: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """Indexed (region, frame), each less its mean."""
    found = np.array([movie[:, labels == n].mean(1, dtype=float) for n in np.unique(labels)[1:]])
    return found - found.mean(1, keepdims=True)


def likeness(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return (a * b).sum(1) / np.sqrt((a * a).sum(1) * (b * b).sum(1))


def traces(seed: int) -> None:
    head(
        "Photons, decay in frames",
        "Regions",
        "Correlation with the truth: best smoothed raw, Auto, Faithful",
        "Activity kept: Auto, Faithful (cells 0.9, dendrites 0.8)",
        "Median error of the audit (0.05)",
        "Correlation of touching regions: truth, smoothed raw, Auto, Faithful",
    )
    scene = {"shape": (600, 96, 96), "seed": seed}
    labels = samples.calcium_labels(**scene)
    numbers = np.unique(labels)[1:]
    grown = np.array([ndimage.binary_dilation(labels == n, iterations=2).ravel() for n in numbers])
    touching = np.triu(grown.astype("f4") @ grown.T > 0, 1)
    for photons, decay in ((0.5, 30), (1, 12), (2, 4), (6, 12)):
        noisy, clean, _ = samples.calcium_movie(photons, decay=decay, **scene)
        truth, recipe = traces_of(clean, labels), tune(noisy, axes="TYX")
        results = denoise(noisy, recipe), denoise(noisy, axes="TYX", faithful=True)
        raw, *ours = (traces_of(movie, labels) for movie in (noisy, *results))
        kept = np.array([(found * truth).sum(1) / (truth * truth).sum(1) for found in ours])
        error = np.abs(audit(noisy, recipe, labels).kept - kept[0])
        blurs = [ndimage.gaussian_filter1d(raw, width) for width in (0.7, 1, 1.5, 2, 3, 4, 6, 9)]
        for name, part in (("cells", numbers < 1000), ("dendrites", numbers > 1000)):
            best = max(blurs, key=lambda blur: likeness(blur, truth)[part].mean())
            pairs = touching & (part | part[:, None])
            told = error[part][np.isfinite(error[part])]
            line(
                f"{photons}, {decay}",
                name,
                figures([likeness(found, truth)[part].mean() for found in (best, *ours)], 3),
                figures(kept[:, part].mean(1)),
                f"{np.median(told):.3f} in {len(told)} of {part.sum()}" if len(told) else "none",
                figures([np.corrcoef(found)[pairs].mean() for found in (truth, best, *ours)]),
            )


def gliding(seed: int) -> None:
    """Short filaments glide along their length, and are located by the middle of each."""
    head("Speed in px a frame", *(f"{name}: from each step, from a line" for name in VERSIONS))
    rng, frames = np.random.default_rng(seed), 40
    for speed in (0.2, 0.6, 1.2):
        angles = rng.uniform(0, 2 * np.pi, 9)
        headings = np.stack([np.sin(angles), np.cos(angles)], 1)
        middles = 32 + 64 * np.indices((3, 3)).reshape(2, -1).T
        paths = middles + speed * (np.arange(frames) - frames / 2)[:, None, None] * headings
        dye = sum(bumps(paths + along * headings, 192, 1.3) for along in np.arange(-3, 4))
        cells = []
        for movie in versions(rng.poisson(10 + 6 * dye)):
            found = located(movie, paths, 10, 2.2)
            each = np.linalg.norm(np.diff(found, axis=0), axis=2).mean()
            slopes = np.polyfit(range(frames), found.reshape(frames, -1), 1)[0].reshape(-1, 2)
            cells.append(figures([each / speed, np.linalg.norm(slopes, axis=1).mean() / speed]))
        line(speed, *cells)


def ratio(seed: int) -> None:
    """Cells answer with +25% in a dim channel and -25% in a bright one, for about 15 frames."""
    head("Photons in the dim channel", *(f"{name}: rise kept, error" for name in VERSIONS))
    rng, frames = np.random.default_rng(seed), np.arange(160)
    cells = np.array([bumps(p[None], 96, 3) > 0.3 for p in 12 + 24 * np.argwhere(np.ones((4, 4)))])
    since = frames - rng.integers(30, 120, (len(cells), 1))
    answer = 0.25 * (since >= 0) * np.exp(-np.abs(since) / 15)
    true, change = (1 + answer) / (1 - answer), np.tensordot(answer.T, cells, 1)
    for photons in (2, 10):
        body = photons * (0.1 + cells.sum(0))
        light = np.stack([body * (1 + change), 3 * body * (1 - change)], 1)
        entries = []
        for movie in versions(rng.poisson(light), "TCYX"):
            found = np.array([3 * np.divide(*movie[:, :, cell].mean(2).T) for cell in cells])
            slope = np.polyfit(true.ravel(), found.ravel(), 1)[0]
            entries.append(f"{slope:.2f}, {np.sqrt(np.mean((found - true) ** 2)):.3f}")
        line(photons, *entries)


def counts(seed: int) -> None:
    """Spots that last five frames. A detection is a peak of half their height, after a blur."""
    head("Height in noise SDs", *(f"{name}: found, invented a frame" for name in VERSIONS))
    rng, ground = np.random.default_rng(seed), 20
    grid = 8 + 16 * np.argwhere(np.ones((8, 8)))
    draws = [grid[rng.permutation(64)[:12]] + rng.uniform(-4, 4, (12, 2)) for _ in range(12)]
    places = np.repeat(draws, 5, 0)
    for height in (1.5, 2.5, 4):
        peak, entries = height * ground**0.5, []
        for movie in versions(rng.poisson(ground + peak * bumps(places, 128, 1.4))):
            blurred = ndimage.gaussian_filter(movie - ground, (0, 1.4, 1.4))
            is_peak = (blurred == ndimage.maximum_filter(blurred, (1, 5, 5))) & (blurred > peak / 4)
            found = invented = 0
            for frame, true in zip(is_peak, places, strict=True):
                is_near = spatial.distance.cdist(np.argwhere(frame), true) < 2.5
                found, invented = found + is_near.any(0).mean(), invented + (~is_near.any(1)).sum()
            entries.append(f"{found / len(places):.0%}, {invented / len(places):.1f}")
        line(height, *entries)


def spots(seed: int) -> None:
    """A Gaussian is fitted to the mean of 64 spots, in a single image or in a stack's middle."""
    head("Data", "Height in noise SDs", *(f"{name}: height, width" for name in VERSIONS))
    rng, centres = np.random.default_rng(seed), 12 + 24 * np.argwhere(np.ones((8, 8)))
    plane, middle = bumps(centres, 192, 1.4), np.array([[12, 12]])
    depth = np.exp(-0.5 * ((np.arange(17) - 8) / 1.4) ** 2)[:, None, None]
    for axes, scene in (("YX", plane), ("ZYX", depth * plane)):
        for height in (3, 8):
            entries = []
            for image in versions(rng.normal(100 + height * scene, 1), axes):
                mean = (image[8] if axes == "ZYX" else image).reshape(8, 24, 8, 24).mean((0, 2))
                fit = optimize.least_squares(
                    lambda p, mean=mean: (p[0] * bumps(middle, 24, p[1]) + p[2] - mean).ravel(),
                    (height, 1.4, 100),
                ).x
                entries.append(figures(fit[:2] / (height, 1.4)))
            line(axes, height, *entries)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", help="default: all")
    parser.add_argument("--seed", type=int, default=0)
    given = parser.parse_args()
    warnings.simplefilter("ignore", AutoWarning)
    parts = tracks, traces, gliding, ratio, counts, spots
    chosen(given.parts, {part.__name__: partial(part, given.seed) for part in parts})


if __name__ == "__main__":
    main()
