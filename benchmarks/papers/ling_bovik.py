"""Ling and Bovik (2002): table 1, figures 5 and 7 to 10, and insensitivity to K."""

import numpy as np
from skimage import data

from benchmarks.papers.page import BLUE, ORANGE, Page, grid, tiles
from benchmarks.papers.sweeps import iterates, with_noise
from napari_aniso import denoise, measure, samples
from napari_aniso.tuning import resolve

FILTERS = {
    "Diffusion": ("perona_malik", {}),
    "Open-close": ("median_diffusion", {"window": 3, "cleanup": "open_close"}),
    "Median-diffusion": ("median_diffusion", {"window": 3}),
}
COMMON = {"diffusivity": "tukey", "rate": 1}

# Iterations, the noisy image's Q, then (filter, K, Q) for each row of the paper's table 1.
TABLE_1 = {
    "Phantom, 5 dB": (100, 0.18, [
        ("Diffusion", 0.09, 0.25), ("Diffusion", 0.19, 0.38), ("Diffusion", 0.38, 0.34),
        ("Open-close", 0.03, 0.29), ("Median-diffusion", 0.03, 0.68),
    ]),
    "Phantom, 0 dB": (200, 0.11, [
        ("Diffusion", 0.17, 0.17), ("Diffusion", 0.34, 0.30),
        ("Open-close", 0.03, 0.13), ("Median-diffusion", 0.03, 0.52),
    ]),
    "Eggs (ours: coins), 0 dB": (100, 0.12, [
        ("Diffusion", 0.2, 0.53), ("Median-diffusion", 0.03, 0.66),
    ]),
}  # fmt: skip


def run(page: Page) -> None:
    table_1(page)
    quality_against_iteration(page)
    quality_against_k(page)


def filtered(noisy: np.ndarray, name: str, k: float, iterations: int) -> np.ndarray:
    method, params = FILTERS[name]
    return denoise(noisy, method, k=k, iterations=iterations, **params, **COMMON)


def table_1(page: Page) -> None:
    coins = data.coins().astype(float)
    coins = (coins - coins.min()) / np.ptp(coins)
    scenes = {
        "5db": samples.cell_phantom(5)[:2],
        "0db": samples.cell_phantom(0)[:2],
        "coins": (with_noise(coins, coins.std()), coins),
    }
    rows = []
    for (key, (noisy, clean)), scene in zip(scenes.items(), TABLE_1, strict=True):
        iterations, noisy_q, entries = TABLE_1[scene]
        pictures = {"Clean": clean, "Noisy": noisy}
        rows.append([scene, "none", "", f"{noisy_q:.2f}", *scores(noisy, clean)])
        for name, k, q in entries:
            result = pictures[f"{name}, K {k}"] = filtered(noisy, name, k, iterations)
            rows.append(["", name, k, f"{q:.2f}", *scores(result, clean)])
        if key != "0db":
            page.picture(f"ling-bovik-{key}", tiles(pictures, (0, 1), 4))
    page.table(
        "ling-bovik table 1", ["Image", "Filter", "K", "Paper's Q", "Our Q", "Our PSNR"], rows
    )


def scores(image: np.ndarray, clean: np.ndarray) -> list[str]:
    return [f"{measure.quality_index(image, clean).q:.2f}", f"{measure.psnr(image, clean):.1f}"]


def quality_against_iteration(page: Page) -> None:
    noisy, clean, _ = samples.cell_phantom(5)
    figure, axes = grid(4, 4, 2.6)
    rows = []
    for name, colour in (("Median-diffusion", BLUE), ("Open-close", ORANGE)):
        method, params = FILTERS[name]
        recipe = resolve(noisy, method, k=0.03, iterations=100, **params, **COMMON)
        curves = np.array(
            [measure.quality_index(u, clean) for u in (noisy, *iterates(noisy, recipe))]
        )
        for ax, title, curve in zip(axes, ("Q", "Q₁", "Q₂", "Q₃"), curves.T, strict=True):
            ax.plot(curve, color=colour, label=name)
            ax.set(title=title, xlabel="Iteration")
        rows.append([name, *(" → ".join(f"{v:.3f}" for v in c[[0, 10, 100]]) for c in curves.T)])
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=2)
    page.picture("ling-bovik-iterations", figure)
    page.table("ling-bovik factors", ["0 → 10 → 100 iterations", "Q", "Q₁", "Q₂", "Q₃"], rows)


def quality_against_k(page: Page) -> None:
    ks = (0.005, 0.01, 0.02, 0.03, 0.05, 0.09, 0.19, 0.38)
    rows = []
    for snr, iterations in ((5, 100), (0, 200)):
        noisy, clean, _ = samples.cell_phantom(snr)
        for name in ("Median-diffusion", "Diffusion"):
            results = (filtered(noisy, name, k, iterations) for k in ks)
            rows.append([f"{name}, {snr} dB", *(scores(result, clean)[0] for result in results)])
    page.table("ling-bovik k", ["Q at K =", *map(str, ks)], rows)
