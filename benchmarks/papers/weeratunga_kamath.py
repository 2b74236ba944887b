"""Weeratunga and Kamath (2003): tables 1 to 9, on stand-ins for their three images."""

import numpy as np
from skimage import color, data

from benchmarks.papers.page import Page, tiles
from benchmarks.papers.sweeps import best_of, with_noise
from napari_aniso import denoise, measure

IMAGES = ("Synthetic", "Tissue", "Galaxies")
DIFFUSIVITIES = ("lorentzian", "gaussian", "charbonnier", "weickert2", "weickert3", "weickert4")
UNIT_TIME = {"sigma": 1, "rate": 0.8, "iterations": 5}  # five steps of 0.2

# The paper's MSE. Tables 7 to 9: (image, scheme, K) -> one value for each diffusivity.
EDGE_ENHANCING = {
    ("Synthetic", "standard", 2): (181.5, 188.1, 171.0, 182.4, 191.5, 196.2),
    ("Synthetic", "standard", 5): (151.9, 139.7, 200.2, 133.8, 134.1, 135.6),
    ("Synthetic", "standard", 10): (181.4, 172.5, 266.2, 186.7, 167.7, 155.4),
    ("Synthetic", "standard", 15): (228.7, 230.3, 309.8, 272.3, 266.7, 261.9),
    ("Synthetic", "nonnegative", 2): (98.7, 104.5, 106.8, 101.5, 108.8, 112.8),
    ("Synthetic", "nonnegative", 5): (89.5, 76.5, 155.8, 73.6, 71.9, 72.3),
    ("Synthetic", "nonnegative", 10): (133.1, 121.1, 236.3, 138.1, 116.5, 102.9),
    ("Synthetic", "nonnegative", 15): (189.5, 187.7, 288.2, 233.4, 224.1, 217.6),
    ("Tissue", "standard", 10): (266.9, 268.9, 276.9, 265.3, 271.6, 275.4),
    ("Tissue", "standard", 15): (263.1, 258.0, 299.8, 259.8, 258.9, 260.3),
    ("Tissue", "nonnegative", 10): (152.8, 148.8, 207.4, 154.2, 150.1, 148.3),
    ("Tissue", "nonnegative", 15): (176.4, 172.6, 252.4, 187.5, 176.5, 170.9),
    ("Galaxies", "standard", 10): (52.7, 51.1, 50.3, 49.1, 49.7, 50.4),
    ("Galaxies", "standard", 15): (49.9, 49.2, 50.5, 49.6, 49.3, 49.1),
    ("Galaxies", "nonnegative", 10): (40.2, 39.5, 43.7, 39.9, 39.3, 39.0),
    ("Galaxies", "nonnegative", 15): (42.0, 42.7, 46.8, 45.4, 44.4, 43.7),
}
# Tables 4 to 6: (window, sigma, k) -> one value for each image. A window is 2 × support + 1.
BILATERAL = {
    (9, 5, 1): (400.4, 396.9, 399.6),
    (9, 5, 10): (280.9, 340.0, 290.9),
    (9, 5, 20): (122.9, 253.8, 142.9),
    (9, 5, 30): (None, 218.5, 81.7),
    (9, 5, 40): (None, 224.7, 65.2),
    (9, 5, 50): (28.9, 259.4, 64.6),
    (9, 5, 55): (28.7, None, None),
    (9, 5, 60): (29.9, None, None),
    (5, 5, 30): (None, 202.0, 84.4),
    (7, 5, 30): (None, 210.9, 80.5),
    (13, 5, 30): (None, 228.8, 85.6),
    (15, 5, 30): (None, 231.8, 87.2),
    (21, 5, 30): (None, 235.7, 90.1),
    (5, 5, 55): (35.5, None, None),
    (7, 5, 55): (29.7, None, None),
    (13, 5, 55): (30.3, None, None),
    (15, 5, 55): (31.4, None, None),
    (21, 5, 55): (33.6, None, None),
    (25, 1, 30): (None, None, 122.9),
    (25, 1, 40): (None, 173.7, None),
    (5, 1, 60): (None, 151.2, None),
}
# Tables 1 to 3: (window, sigma, prefilter_window, prefilter_sigma) -> one value for each image.
CHEN_WANG = {
    (9, 2, 5, 0.5): (215.7, 219.8, 90.2),
    (7, 2, 5, 0.5): (210.2, 190.6, 89.9),
    (5, 2, 5, 0.5): (196.1, 162.9, 90.9),
    (5, 1, 5, 0.5): (169.0, 157.4, 109.2),
    (5, 0.5, 5, 0.5): (239.6, 249.6, 232.8),
    (5, 1, 3, 0.25): (320.1, 352.5, 320.1),
    (5, 1, 3, 0.5): (168.7, 168.6, 109.3),
    (5, 1, 3, 0.75): (250.1, 161.3, 65.7),
    (5, 1, 3, 1): (299.2, 176.2, 59.3),
    (5, 1, 3, 1.5): (337.2, 190.8, 57.7),
    (5, 1, 3, 0): (323.5, 337.1, 323.1),
    (9, 1, 3, 0): (322.4, 336.4, 321.9),
    (9, 2, 3, 0): (227.4, 275.4, 228.2),
    (9, 3, 3, 0): (195.4, 263.6, 195.8),
    (9, 4, 3, 0): (185.0, 263.7, 184.8),
    (9, 10, 3, 0): (176.2, 269.1, 174.4),
    (11, 1, 3, 0): (322.4, 336.4, 321.9),
    (11, 2, 3, 0): (225.2, 274.7, 226.1),
    (11, 3, 3, 0): (189.6, 265.1, 190.1),
    (13, 5, 3, 0): (173.9, 286.9, 171.1),
    (15, 5, 3, 0): (174.1, 295.9, 170.2),
}
# Section 4.4: each method's best.
BEST = {
    "Bilateral": (28.7, 151.2, 64.6),
    "Chen-Wang": (168.7, 157.4, 57.7),
    "Edge-enhancing": (71.9, 148.3, 39.0),
    "Isotropic nonlinear": (41.4, 140.1, 39.5),
    "Wiener, then Gaussian": (None, 193.0, 43.8),
    "Wavelet": (None, 158.4, 52.3),
}


class Trials:
    """Runs a filter on one stand-in, and keeps each method's best result."""

    def __init__(self, clean: np.ndarray) -> None:
        self.clean, self.noisy = clean, with_noise(clean, 20)
        self.best: dict[str, tuple[float, np.ndarray]] = {}

    def error(self, name: str, method: str, **params: object) -> float:
        return self.record(name, denoise(self.noisy, method, **params))

    def record(self, name: str, result: np.ndarray) -> float:
        error = measure.mse(result, self.clean)
        if name not in self.best or error < self.best[name][0]:
            self.best[name] = error, result
        return error


def beside(ours: float, papers: float | None) -> str:
    return f"{ours:.1f}" if papers is None else f"{ours:.1f} ({papers})"


def run(page: Page) -> None:
    stand_ins = (
        data.shepp_logan_phantom(),
        color.rgb2gray(data.immunohistochemistry()),
        color.rgb2gray(data.hubble_deep_field()[:512, :512]),
    )
    trials = {name: Trials(255 * image) for name, image in zip(IMAGES, stand_ins, strict=True)}
    edge_enhancing(page, trials)
    one_pass(page, trials, "Bilateral", BILATERAL, ("window", "sigma", "k"))
    names = ("window", "sigma", "prefilter_window", "prefilter_sigma")
    one_pass(page, trials, "Chen-Wang", CHEN_WANG, names, k=1)
    best(page, trials)


def edge_enhancing(page: Page, trials: dict[str, Trials]) -> None:
    rows = []
    for (image, scheme, k), papers in EDGE_ENHANCING.items():
        params = {"scheme": scheme, "k": k, **UNIT_TIME}
        ours = [
            trials[image].error("Edge-enhancing", "edge_enhancing", diffusivity=name, **params)
            for name in DIFFUSIVITIES
        ]
        rows.append([image, scheme, k, *map(beside, ours, papers)])
    page.table("weeratunga edge-enhancing", ["Image", "Scheme", "K", *DIFFUSIVITIES], rows)


def one_pass(
    page: Page, trials: dict[str, Trials], name: str, table: dict, names: tuple, **fixed: object
) -> None:
    method, rows = name.lower().replace("-", "_"), []
    for values, papers in table.items():
        params = dict(zip(names, values, strict=True)) | fixed
        ours = [trial.error(name, method, **params) for trial in trials.values()]
        rows.append([*values, *map(beside, ours, papers)])
    page.table(f"weeratunga {name.lower()}", [*names, *IMAGES], rows)


def best(page: Page, trials: dict[str, Trials]) -> None:
    grids = {
        "Isotropic nonlinear": (
            "perona_malik",
            {"k": (2, 5, 10, 15), "diffusivity": DIFFUSIVITIES}
            | {name: (value,) for name, value in UNIT_TIME.items()},
        ),
        "Wiener, then Gaussian": ("wiener", {"k": (20,), "window": (3,), "sigma": (0.5, 0.7, 1)}),
        "Wavelet": ("wavelet", {"k": (20,)}),
    }
    pictures = {}
    for image, trial in trials.items():
        for name, (method, choices) in grids.items():
            trial.record(name, best_of(trial.noisy, trial.clean, method, **choices))
        shown = {image: trial.noisy} | {
            f"{name}, MSE {trial.best[name][0]:.1f}": trial.best[name][1] for name in list(BEST)[:3]
        }
        pictures |= {title: result[250:390, 90:290] for title, result in shown.items()}
    rows = [
        [name, *map(beside, (trial.best[name][0] for trial in trials.values()), papers)]
        for name, papers in BEST.items()
    ]
    page.table("weeratunga best", ["Least MSE", *IMAGES], rows)
    page.picture("weeratunga-best", tiles(pictures, (0, 255), 4))
