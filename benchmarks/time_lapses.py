"""Movies beside the best blur and other denoisers.

    python -m benchmarks.time_lapses --data FOLDER [--method M] [table events drawn rivals speed]

The folder holds ``pairs/``, ``more_pairs/``, ``timelapse/`` and ``volumes/``.
"""

from __future__ import annotations

import argparse
import importlib.util
import itertools
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
from scipy import fft, ndimage

from napari_aniso import denoise

from . import movies
from .movies import Case
from .timing import best_times, chosen, head, line, need_peers

WIDTHS = (0, 0.5, 0.65, 0.8, 1, 1.25, 1.5, 1.8, 2.2, 2.7, 3.3, 4, 5, 6.5)
DEPTHS = (0, 0.6, 1, 2, 4, 8, 16)


def psnr(result: np.ndarray, truth: np.ndarray) -> float:
    return float(10 * np.log10(np.ptp(truth) ** 2 / np.mean((result - truth) ** 2)))


def best_gaussian(case: Case) -> float:
    """The best PSNR of any blur, with one width in the plane and one along each other axis.

    A blur with mirrored borders scales each cosine of the movie, so all are scored at once.
    """
    noisy, truth = (fft.dctn(a, norm="ortho") for a in (case.noisy, case.truth))

    def gains(length: int, width: float) -> np.ndarray:
        lags = np.arange(-int(4 * width + 0.5), int(4 * width + 0.5) + 1)
        taps = np.exp(-0.5 * (lags / max(width, 0.1)) ** 2)
        return np.cos(np.pi / length * np.outer(range(length), lags)) @ taps / taps.sum()

    errors, squares, products = [], noisy * noisy, noisy * truth
    for width in WIDTHS:
        y, x = (gains(length, width) for length in noisy.shape[-2:])
        in_plane = squares @ x**2 @ y**2, products @ x @ y
        for depths in itertools.product(DEPTHS, repeat=noisy.ndim - 2):
            square, product = in_plane
            for depth in depths:
                gain = gains(len(square), depth)
                square, product = gain**2 @ square, gain @ product
            errors.append(square - 2 * product)
    error = (min(errors) + np.sum(truth**2)) / truth.size
    return float(10 * np.log10(np.ptp(case.truth) ** 2 / error))


def leads(cases: Iterator[Case], method: str) -> None:
    head("Movie", "Best Gaussian (dB)", "Lead (dB)", "Light")
    found = []
    for case in cases:
        result, blur = denoise(case.noisy, method, axes=case.axes), best_gaussian(case)
        found.append(psnr(result, case.truth) - blur)
        light = (result.mean() - case.noisy.mean()) / case.truth.mean()
        line(case.name, f"{blur:.1f}", f"{found[-1]:+.2f}", f"{light:+.2%}")
    low, middle, behind = min(found), np.median(found), sum(lead < 0 for lead in found)
    print(f"\nLeast lead {low:+.2f}, median {middle:+.2f}; {behind} of {len(found)} are behind.")


def events(data: Path, method: str) -> None:
    case, planted = movies.events(data)
    result = denoise(case.noisy, method, axes=case.axes)

    def height(onset: int, shape: np.ndarray, frame: int) -> float:
        core = result[:, shape > 0.3 * shape.max()]
        rise = core[onset + frame].mean() - core[onset - 18 : onset - 8].mean()
        return rise / shape[shape > 0.3 * shape.max()].mean()

    head("Event", "Height kept", "In the frame before")
    for kind, spots in planted.items():
        line(kind, *(f"{np.mean([height(*s, frame) for s in spots]):.0%}" for frame in (0, -1)))
    print(f"\n{psnr(result, case.truth):.2f} dB; the best Gaussian has {best_gaussian(case):.2f}.")


def stabilised(case: Case, filter_unit_noise: Callable) -> np.ndarray:
    """A rival between the Anscombe transform of the true noise law and its unbiased inverse."""
    d = np.maximum(filter_unit_noise(2 * np.sqrt(np.maximum(case.noisy + 11 / 8, 0))), 0.8)
    return d**2 / 4 + 1.5**0.5 / (4 * d) - 11 / (8 * d**2) + 5 * 1.5**0.5 / (8 * d**3) - 9 / 8


def bm4d_unit(movie: np.ndarray) -> np.ndarray:
    """It takes three axes, so volumes in time go volume by volume."""
    import bm4d

    return bm4d.bm4d(movie, 1.0) if movie.ndim == 3 else np.array([*map(bm4d_unit, movie)])


def local_pca(movie: np.ndarray, side: int) -> np.ndarray:
    """Overlapping patches through all frames, with Gavish and Donoho's singular value shrinkage."""
    total, count = np.zeros_like(movie), np.zeros(movie.shape[1:])
    side = min(side if movie.ndim == 3 else side // 2, *movie.shape[1:])
    starts = ({*range(0, n - side, max(side // 4, 2)), n - side} for n in movie.shape[1:])
    for corner in itertools.product(*starts):
        box = tuple(slice(start, start + side) for start in corner)
        patch = movie[:, *box].reshape(len(movie), -1)
        u, s, v = np.linalg.svd(patch - patch.mean(), full_matrices=False)
        ratio, y = min(patch.shape) / max(patch.shape), s / np.sqrt(max(patch.shape))
        kept = np.sqrt(np.maximum((y**2 - ratio - 1) ** 2 - 4 * ratio, 0)) / y**2
        low_rank = u * s * np.where(y > 1 + np.sqrt(ratio), kept, 0) @ v + patch.mean()
        total[:, *box] += low_rank.reshape(len(movie), *count[box].shape)
        count[box] += 1
    return total / count


def ndsafir_unit(movie: np.ndarray, axes: str, rounds: int) -> np.ndarray:
    import ndsafir

    values = movie.astype(np.float32)
    return ndsafir.denoise_gaussian(values, axes=axes, noise_std=1.0, max_iter=rounds, nthreads=1)


def rivals(data: Path, method: str) -> None:
    """They are slow, so each movie is cut down. They get the true noise and their best setting."""
    need_peers("bm4d")
    has_ndsafir = importlib.util.find_spec("ndsafir")  # it has no wheel for every system
    head("Movie", "Ours", "BM4D", "Local PCA", "ND-SAFIR", "Processor seconds")
    for whole in movies.standard(data):
        cut = np.s_[:48, 32:96, 32:96] if whole.truth.ndim == 3 else np.s_[:, :16, :48, :48]
        case = whole._replace(truth=whole.truth[cut], noisy=whole.noisy[cut])
        entrants = [
            [bm4d_unit],
            [partial(local_pca, side=side) for side in (8, 16, 32)],
            [partial(ndsafir_unit, axes=case.axes, rounds=n) for n in (3, 4, 5) if has_ndsafir],
        ]
        calls = [[partial(denoise, case.noisy, method, axes=case.axes)]]
        calls += [[partial(stabilised, case, each) for each in tried] for tried in entrants]
        blur, scores = best_gaussian(case), []
        for tried in calls:
            runs = [(np.nan, np.nan)] * (not tried)
            for call in tried:
                start = time.process_time()
                runs.append((psnr(call(), case.truth) - blur, time.process_time() - start))
            scores.append(max(runs))
        seconds = ", ".join(f"{taken:.1f}" for _, taken in scores)
        line(case.name, *(f"{lead:+.2f}" for lead, _ in scores), seconds)


def speed(data: Path, method: str) -> None:
    import imageio.v3 as iio

    rng = np.random.default_rng(0)
    scene = 8 * movies.scaled(iio.imread(data / "pairs/fmd_confocal_fish_clean.png")) + 0.5
    head("300×512×512", "Ours", "SciPy's Gaussian (σ 4, 1, 1)", "Ratio")
    for name, step in (("Still", 0), ("Drifting", 0.08)):
        frames = (ndimage.shift(scene, step * t, order=1, mode="reflect") for t in range(300))
        movie = np.array([rng.poisson(f) + rng.normal(size=f.shape) for f in frames], np.float32)
        ours, blur = best_times(
            partial(denoise, movie, method, axes="TYX"),
            partial(ndimage.gaussian_filter, movie, (4, 1, 1)),
        )
        line(name, f"{ours:.1f} s", f"{blur:.1f} s", f"{ours / blur:.1f}×")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", help="default: all")
    parser.add_argument("--data", type=Path, required=True)
    parser.add_argument("--method", default="auto")
    parser.add_argument("--seed", type=int, default=0, help="of the drawn movies")
    parser.add_argument("--count", type=int, default=60, help="how many are drawn")
    given = parser.parse_args()
    parts = {
        "table": lambda: leads(movies.standard(given.data), given.method),
        "drawn": lambda: leads(movies.drawn(given.data, given.seed, given.count), given.method),
    }
    parts |= {f.__name__: partial(f, given.data, given.method) for f in (events, rivals, speed)}
    chosen(given.parts, parts)


if __name__ == "__main__":
    main()
