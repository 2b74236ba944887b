"""Kannan's fourth-order hybrid: staircasing (figure 1) and the phantom's row 54 (figure 3)."""

import numpy as np

from benchmarks.papers.page import Page, profiles
from napari_aniso import denoise, measure, samples

SINE = np.s_[72:]  # clear of the step between the ramp and the sine
ROW = 53  # the 54th
FIGURE_3 = {
    "Iterated median": ("median", {}),
    "Iterated relaxed median": ("relaxed_median", {}),
    "Diffusion": ("perona_malik", {"k": 0.19, "rate": 1, "diffusivity": "tukey"}),
    "Fourth-order alone": ("fourth_order", {"ranks": (1, 9)}),
    "Median-diffusion": ("median_diffusion", {"k": 0.03, "rate": 1}),
    "Hybrid": ("fourth_order", {"ranks": (4, 6)}),
    "Hybrid, paper's ranks (3, 5)": ("fourth_order", {"ranks": (3, 5)}),
}


def run(page: Page) -> None:
    staircasing(page)
    phantom(page)


def staircasing(page: Page) -> None:
    noisy, clean, _ = samples.ramp_and_sine()
    counts = {"Default": None, "3": 3, "10": 10, "30": 30, "100": 100}
    methods = {
        "Perona-Malik, K 4": ("perona_malik", {"k": 4}),
        "Median-diffusion": ("median_diffusion", {}),
        "Hybrid": ("fourth_order", {}),
    }
    rows, curves = [], {}
    for name, (method, params) in methods.items():
        row = [name]
        for count in counts.values():
            result = denoise(noisy, method, iterations=count, **params)[SINE]
            error = measure.mse(result, clean[SINE]) ** 0.5
            row.append(f"{measure.staircasing(result, clean[SINE]):.1%} ({error:.1f})")
            if count == 100:
                curves[name] = result[24, :44]
        rows.append(row)
    page.table("kannan staircasing", ["Iterations", *counts], rows)
    page.picture("kannan-sine", profiles(curves, clean[-1, :44], 3))


def phantom(page: Page) -> None:
    noisy, clean, _ = samples.cell_phantom(5)
    images = {"Noisy": noisy}
    for name, (method, params) in FIGURE_3.items():
        images[name] = denoise(noisy, method, iterations=100, **params)
    page.picture("kannan-row", profiles({t: u[ROW] for t, u in images.items()}, clean[ROW], 4))
    rows = [
        [
            name,
            f"{measure.quality_index(image, clean).q:.2f}",
            f"{measure.psnr(image, clean):.1f}",
            f"{measure.mse(image[ROW], clean[ROW]) ** 0.5:.3f}",
            f"{(image - noisy).mean():+z.1%}",
        ]
        for name, image in images.items()
    ]
    page.table("kannan phantom", ["", "Q", "PSNR", "RMS error in row 54", "Mean shift"], rows)
