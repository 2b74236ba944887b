"""Auto beside other denoisers on real recordings: ``python -m benchmarks.auto --data FOLDER``.

The folder holds ``pairs/``, ``more_pairs/`` and ``timelapse/``. See docs/benchmarks.md.
"""

from __future__ import annotations

import argparse
import re
from collections.abc import Callable
from functools import partial
from pathlib import Path

import imageio.v3 as iio
import numpy as np
from scipy import ndimage
from skimage import restoration

from napari_aniso import denoise, estimate_noise
from napari_aniso.filters import FILTERS

from .timing import best_times, chosen, head, line, need_peers, verdict

WIDTHS = np.geomspace(0.5, 6.5, 27)


def psnr(result: np.ndarray, clean: np.ndarray) -> float:
    return float(10 * np.log10(255**2 / np.mean((result - clean) ** 2)))


def stabilised(image: np.ndarray, filter_unit_noise: Callable) -> np.ndarray:
    """A peer between the generalised Anscombe transform and its unbiased inverse.

    The peers get the same blind noise estimate as Auto, and assume white noise.
    """
    noise = estimate_noise(image)
    if not noise.gain:
        return filter_unit_noise(image / noise.sd) * noise.sd
    read = (noise.read_noise / noise.gain) ** 2
    photons = (image - noise.offset) / noise.gain
    d = np.maximum(filter_unit_noise(2 * np.sqrt(np.maximum(photons + 3 / 8 + read, 0))), 0.8)
    exact = d**2 / 4 + 1.5**0.5 / (4 * d) - 11 / (8 * d**2) + 5 * 1.5**0.5 / (8 * d**3) - 1 / 8
    return (exact - read) * noise.gain + noise.offset


def bm3d_unit(image: np.ndarray) -> np.ndarray:
    import bm3d

    span = np.ptp(image)
    return bm3d.bm3d((image - image.min()) / span, 1 / span) * span + image.min()


PEERS = {
    "BM3D": bm3d_unit,
    "Non-local means": partial(
        restoration.denoise_nl_means, patch_size=7, patch_distance=7, h=0.6, sigma=1
    ),
    "TV": partial(restoration.denoise_tv_chambolle, weight=1),
}


def best_gaussian(noisy: np.ndarray, clean: np.ndarray, axes: tuple | None = None) -> float:
    return max(psnr(ndimage.gaussian_filter(noisy, s, axes=axes), clean) for s in WIDTHS)


def fmd(data: Path) -> None:
    head("Scene, mean PSNR in dB", "Noisy", "Auto", "Best Gaussian", *PEERS)
    table = []
    for path in sorted(data.glob("pairs/fmd_*_clean.png")):
        clean, rows = iio.imread(path).astype(float), []
        for exposure in sorted(path.parent.glob(path.name.replace("clean", "noisy*"))):
            noisy = iio.imread(exposure).astype(float)
            others = [psnr(stabilised(noisy, peer), clean) for peer in PEERS.values()]
            rows.append(
                [
                    psnr(noisy, clean),
                    psnr(denoise(noisy), clean),
                    best_gaussian(noisy, clean),
                    *others,
                ]
            )
        table.append(np.mean(rows, 0))
        line(path.stem[4:-6], *(f"{value:.2f}" for value in table[-1]))
    mean = np.mean(table, 0)
    line("**Mean**", *(f"**{value:.2f}**" for value in mean))


def fitted(result: np.ndarray, clean: np.ndarray) -> float:
    """For a reference taken at another exposure: gain and offset are fitted first."""
    values = np.asarray(result, float)
    return psnr(np.polyval(np.polyfit(values.ravel(), clean.ravel(), 1), values), clean)


def pairs(data: Path) -> None:
    leads: dict[str, list[float]] = {}
    for path in sorted([*data.glob("*pairs/*_noisy.tif"), *data.glob("pairs/*_noisy1.png")]):
        scene = re.sub(r"(_\d+ms)?_noisy.*", "", path.name)
        clean = iio.imread(path.with_name(f"{scene}_clean{path.suffix}")).astype(float)
        noisy = iio.imread(path)
        blur = max(fitted(ndimage.gaussian_filter(noisy * 1.0, s), clean) for s in WIDTHS)
        leads.setdefault(scene.split("_")[0], []).append(fitted(denoise(noisy), clean) - blur)
    leads["**All**"] = [lead for group in leads.values() for lead in group]
    head("Lead over the best Gaussian, dB", "Images", "Mean", "Least")
    for name, group in leads.items():
        line(name, len(group), f"{np.mean(group):+.2f}", f"{min(group):+.2f}")


def microtubules(data: Path) -> None:
    movie = iio.imread(data / "timelapse/microtubules_static_200hz.tif").astype(float)
    long = iio.imread(data / "pairs/acsn_microtubules_clean.tif").astype(float)
    clean = np.polyval(np.polyfit(long.ravel(), movie.mean(0).ravel(), 1), long)
    some = movie[2::5]  # BM3D takes seconds a frame
    scores = {
        name: psnr(np.array([stabilised(f, peer) for f in some]), clean)
        for name, peer in PEERS.items()
    }
    scores["Best Gaussian"] = best_gaussian(some, clean, (1, 2))
    scores["Best of our filters at their defaults"] = max(
        psnr(denoise(some, m, along="YX"), clean) for m in FILTERS
    )
    scores["Auto, held to single frames"] = psnr(denoise(movie, along="YX")[2::5], clean)
    auto = psnr(denoise(movie)[2::5], clean)
    head("Still microtubules, four of the frames", "PSNR, dB")
    for name, score in (scores | {"Auto": auto}).items():
        line(name, f"{score:.2f}")
    print("\n" + verdict("Better than any frame-by-frame filter", auto > max(scores.values())))


def time(data: Path) -> None:
    images = [
        iio.imread(path).astype(float) for path in sorted(data.glob("pairs/fmd_*_noisy1.png"))
    ]
    peer, *mine = best_times(
        partial(bm3d_unit, images[0] / 10), *(partial(denoise, i) for i in images)
    )
    head("One 512² image", "Seconds", "`bm3d` takes")
    line("`bm3d`", f"{peer:.2f}", "")
    for name, seconds in (("mean of five scenes", np.mean(mine)), ("slowest scene", max(mine))):
        line(f"Auto, {name}", f"{seconds:.2f}", f"{peer / seconds:.1f}× as long")
    print("\n" + verdict("≥ 25× on average", peer / np.mean(mine) >= 25))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help="fmd, pairs, microtubules, time; default: all")
    parser.add_argument("--data", type=Path, required=True)
    arguments = parser.parse_args()
    need_peers("bm3d")
    chosen(
        arguments.parts,
        {f.__name__: partial(f, arguments.data) for f in (fmd, pairs, microtubules, time)},
    )
