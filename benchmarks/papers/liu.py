"""Liu (2013): against the median and four other filters (figures 4 to 6), and the gate's speed."""

import math
import time

import numpy as np
from scipy import ndimage
from skimage import data

from benchmarks.papers.page import Page, grid, tiles
from benchmarks.papers.sweeps import best_of, with_noise
from napari_aniso import denoise, measure
from napari_aniso.engine import edge_strength
from napari_aniso.tuning import resolve

PAPERS = {"k": 10, "threshold": 30, "rate": 1}
WIDTHS = (0.7, 1, 1.5, 2, 3, 4)
THRESHOLDS = (3, 5, 7, 10, 15, 20, 30)
BASELINES = {
    "Homomorphic": ("homomorphic", {"sigma": WIDTHS}),
    "DCT": ("dct", {"k": THRESHOLDS}),
    "Wavelet": ("wavelet", {"k": THRESHOLDS}),
    "Isotropic": ("gaussian", {"sigma": WIDTHS}),
}


def run(page: Page) -> None:
    clean = data.cell()[250:500, 300:550].astype(np.float32)
    grainy = with_noise(clean, 5)
    rng = np.random.default_rng(1)
    spiky = np.where(rng.random(clean.shape) < 0.01, rng.uniform(0, 255, clean.shape), grainy)
    spiky = spiky.astype(np.float32)
    slope = ndimage.gaussian_gradient_magnitude(clean, 1)
    boundary = slope > np.percentile(slope, 95)

    without, with_spikes = filtered(grainy, clean), filtered(spiky, clean)
    rows = []
    for name, result in with_spikes.items():
        pairs = (without[name], clean), (result, clean), (result[boundary], clean[boundary])
        rows.append([name, *(f"{measure.mse(*pair) ** 0.5:.2f}" for pair in pairs)])
    page.table("liu errors", ["RMS error", "Noise SD 5", "With 1% spikes", "Its boundaries"], rows)

    names = [
        "Noisy",
        "Paper's gate, 10 iterations",
        "No gate, 30 iterations",
        "Median 5×5",
        *BASELINES,
    ]
    shown = {name: with_spikes[name] for name in names}
    page.picture("liu-cell", tiles({t: u[45:205, 50:210] for t, u in shown.items()}, (0, 230), 4))
    figure, axes = grid(len(shown), 4, 2.1, subplot_kw={"projection": "3d"})
    for ax, (name, image) in zip(axes, shown.items(), strict=True):
        part = image[100:150, 40:110]
        ax.plot_surface(*np.indices(part.shape), part, cmap="viridis", rcount=50, ccount=70)
        ax.set(zlim=(0, 230), xticks=[], yticks=[], zticks=[])
        ax.set_title(name, fontsize=10)
    page.picture("liu-surfaces", figure)
    gate_speed(page, {"Noise SD 5": grainy, "With 1% spikes": spiky})


def filtered(noisy: np.ndarray, clean: np.ndarray) -> dict[str, np.ndarray]:
    results = {"Noisy": noisy}
    for label, gate, counts in (
        ("Paper's gate", "flagged", (5, 10, 30)),
        ("No gate", "none", (10, 30)),
    ):
        for count in counts:
            result = denoise(noisy, "adaptive_gradient", gate=gate, iterations=count, **PAPERS)
            results[f"{label}, {count} iterations"] = result
    for window in (3, 5, 7, 11, 13):
        results[f"Median {window}×{window}"] = denoise(noisy, "median", window=window)
    for name, (method, choices) in BASELINES.items():
        results[name] = best_of(noisy, clean, method, **choices)
    return results


def gate_speed(page: Page, images: dict[str, np.ndarray]) -> None:
    rows = []
    for name, small in images.items():
        image = np.pad(small, [(0, 2048 - n) for n in small.shape], "reflect")
        recipe = resolve(image, "adaptive_gradient", iterations=20, **PAPERS)
        flagged = edge_strength(small, recipe.channels[0].filter) >= PAPERS["threshold"]
        seconds = {"none": math.inf, "flagged": math.inf}
        for gate in list(seconds) * 9:
            started = time.perf_counter()
            denoise(image, recipe, gate=gate)
            seconds[gate] = min(seconds[gate], time.perf_counter() - started)
        speed_up = seconds["none"] / seconds["flagged"]
        rows.append([name, f"{flagged.mean():.2%}", f"{speed_up:.1f}×", "3×"])
    page.table("liu gate", ["", "Pixels flagged at first", "Our speed-up", "Paper's"], rows)
