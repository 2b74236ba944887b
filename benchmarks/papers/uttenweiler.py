"""Uttenweiler et al. (2003): the moving rods of figure 3, and the comparison of figures 4 and 5."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
import tifffile
from scipy import ndimage
from skimage.measure import label, regionprops

from benchmarks.papers.page import BLUE, Page, grid, profiles, tiles
from benchmarks.papers.sweeps import best_k_and_iterations, with_noise
from napari_aniso import denoise, measure, samples

NOISE_SD = 70
PAPERS_FWHM = {"A": 0.34, "B": 0.50, "C": 0.92, "D": 0.93, "E": 0.45, "F": 0.57}  # µm
TUNED = {
    "C edge-enhancing, YX": ("edge_enhancing", {"along": "YX"}),
    "D Tukey, YX": ("perona_malik", {"along": "YX", "diffusivity": "tukey"}),
    "E Tukey, TYX": ("perona_malik", {"along": "TYX", "diffusivity": "tukey"}),
    "F tensor, TYX": ("tensor_diffusion", {"along": "TYX"}),
}
Filament = tuple[int, np.ndarray, np.ndarray]  # a frame, a line along it and a line across it


def run(page: Page) -> None:
    rods(page)
    scene = samples.filament_movie().clean
    scene = scene - np.median(scene)
    six_ways(page, "simulated", 255 * scene / np.percentile(scene, 99.7))


def run_on_actin(page: Page, path: Path) -> None:
    six_ways(page, "actin", tifffile.imread(path).astype(np.float32))


def rods(page: Page) -> None:
    noisy, clean, axes = samples.moving_rods(NOISE_SD)
    movies = {
        "Clean": clean,
        "Noisy": noisy,
        "Tensor diffusion": denoise(noisy, "tensor_diffusion", axes=axes),
        "3-D Gaussian, σ 1.2": denoise(noisy, "gaussian", axes=axes, along="TYX", sigma=1.2),
    }
    whole = clean > 0
    interior = np.stack([ndimage.binary_erosion(frame) for frame in whole])
    figure, plots = grid(8, 4, 2.4)
    rows = [["Paper, filtered", "7.6 (3.8×)", "", "", "", "", "1.04, 1.42"]]
    for i, (name, movie) in enumerate(movies.items()):
        histogram = measure.speed_histogram(movie)
        plots[i].imshow(movie[16], cmap="gray", vmin=-40, vmax=260)
        plots[i].set(title=name, xticks=[], yticks=[])
        plots[4 + i].fill_between(histogram.speed, histogram.counts, color=BLUE, step="mid")
        plots[4 + i].set(xlim=(0, 2.2), xlabel="Speed (px/frame)", yticks=[])
        if movie is clean:
            continue
        row = [name]
        for mask in (whole, interior):
            snr, before = (measure.object_snr(m, mask, ~whole) for m in (movie, noisy))
            row += [f"{snr:.1f} ({snr / before:.1f}×)", f"{movie[mask].mean():.0f}"]
        found = movie > 100
        dice = 2 * (found & whole).sum() / (found.sum() + whole.sum())
        rows.append([*row, f"{dice:.3f}", ", ".join(f"{peak:.3f}" for peak in histogram.peaks)])
    page.picture("uttenweiler-rods", figure)
    header = ["", "SNR, whole rod", "Mean", "SNR, interior", "Mean", "Dice", "Speed peaks"]
    page.table("uttenweiler rods", header, rows)


def six_ways(page: Page, name: str, clean: np.ndarray) -> None:
    noisy = with_noise(clean, NOISE_SD)
    movies = {"Clean": clean, "A noisy": noisy, "B binomial": denoise(noisy, "binomial")}
    settings = {}
    centre = tuple(
        slice(n // 2 - h, n // 2 + h) for n, h in zip(clean.shape, (6, 80, 80), strict=True)
    )
    for title, (method, fixed) in TUNED.items():
        recipe = best_k_and_iterations(
            noisy[centre], clean[centre], method, 40, axes="TYX", **fixed
        )
        movies[title] = denoise(noisy, recipe)
        settings[title] = "{k:.3g}, {iterations}".format(**recipe.params)
    movies["Tensor, defaults"] = denoise(noisy, "tensor_diffusion")
    movies["Tensor, defaults, YX"] = denoise(noisy, "tensor_diffusion", along="YX")

    filaments = straight_filaments(clean)
    background = [float(np.median(frame)) for frame in clean]

    def median_of(movie: np.ndarray, value: Callable[[np.ndarray, Filament], float]) -> float:
        return float(np.nanmedian([value(movie, filament) for filament in filaments]))

    def width(movie: np.ndarray, filament: Filament) -> float:
        distance, values = across(movie, filament)
        return measure.fwhm(values, distance)

    def height(movie: np.ndarray, filament: Filament) -> float:
        return along(movie, filament).mean() - background[filament[0]]

    def snr(movie: np.ndarray, filament: Filament) -> float:
        return height(movie, filament) / along(movie, filament).std()

    true_width, true_height = median_of(clean, width), median_of(clean, height)
    # Where a filament will be in the next frame, or was in the last, but is not now.
    vacated = ndimage.maximum_filter1d(clean, 3, axis=0) - clean > true_height / 2
    vacated &= clean < np.median(clean) + true_height / 4
    has_ghosts = vacated.sum() >= 1000  # fewer pixels would measure only noise
    rows = []
    for title, movie in movies.items():
        fwhm, papers = median_of(movie, width), PAPERS_FWHM.get(title.split()[0])
        rows.append([
            title,
            settings.get(title, ""),
            "" if movie is clean else f"{measure.psnr(movie, clean, data_range=255):.1f}",
            f"{median_of(movie, snr):.1f}",
            f"{median_of(movie, height) / true_height:.0%}",
            f"{(movie - clean)[vacated].mean() / true_height:z.0%}" if has_ghosts else "",
            f"{fwhm:.2f} ({fwhm / true_width:.2f}×)",
            f"{papers:.2f} ({papers / PAPERS_FWHM['A']:.2f}×)" if papers else "",
        ])  # fmt: skip
    header = ["K, iterations", "PSNR", "SNR along", "Height", "Ghost"]
    header += ["FWHM (px)", "Paper's FWHM (µm)"]
    header.insert(0, f"{len(filaments)} filament views")
    page.table(f"uttenweiler {name}", header, rows)

    shown = max(filaments, key=lambda filament: np.hypot(*np.diff(filament[1], axis=0)[0]))
    corner = np.clip(shown[1].mean(axis=0).astype(int) - 56, 0, np.array(clean.shape[1:]) - 112)
    view = shown[0], *(slice(start, start + 112) for start in corner)
    frames = {title: movie[view] for title, movie in movies.items() if title != "Tensor, defaults"}
    figures = {"frames": tiles(frames, (-30, 255), 4)}
    lettered = dict(list(movies.items())[1:7])
    cuts = {"across": lambda m: across(m, shown).values, "along": lambda m: along(m, shown)}
    for direction, cut in cuts.items():
        figures[direction] = profiles({t: cut(m) for t, m in lettered.items()}, cut(clean), 6)
    for part, figure in figures.items():
        page.picture(f"uttenweiler-{name}-{part}", figure)


def straight_filaments(clean: np.ndarray) -> list[Filament]:
    """Every bright, straight, lone filament of each clean frame."""
    found = []
    for t, frame in enumerate(clean):
        for region in regionprops(label(frame > NOISE_SD)):
            length, centre = region.axis_major_length, np.array(region.centroid)
            clear_of_border = (centre > 12).all() and (centre < np.array(frame.shape) - 12).all()
            if length > 25 and region.axis_minor_length < 7 and clear_of_border:
                y, x = np.cos(region.orientation), np.sin(region.orientation)
                lines = np.outer([-1, 1], (y, x)) * length / 4, np.outer([-1, 1], (-x, y)) * 10
                found.append((t, centre + lines[0], centre + lines[1]))
    return found


def along(movie: np.ndarray, filament: Filament) -> np.ndarray:
    return measure.profile(movie[filament[0]], filament[1]).values


def across(movie: np.ndarray, filament: Filament) -> measure.Profile:
    return measure.profile(movie[filament[0]], filament[2], width=5)
