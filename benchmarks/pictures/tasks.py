"""The before and after at the top of each task's page."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from benchmarks.papers.page import BLUE, DOCS, GREY, ORANGE, grid, save, tiles
from napari_aniso import denoise, estimate_noise, measure, samples, tune

SQUARE = np.s_[:144, -144:]


def limits(clean: np.ndarray) -> tuple[float, float]:
    low, high = clean.min(), np.percentile(clean, 99.8)
    return low - 0.1 * (high - low), high


def show(ax: Axes, title: str, image: np.ndarray, clean: np.ndarray) -> None:
    ax.imshow(image, "gray", vmin=limits(clean)[0], vmax=limits(clean)[1], interpolation="nearest")
    ax.set_title(title, fontsize=10)
    ax.set_axis_off()


def plain(ax: Axes, x_label: str, title: str) -> None:
    ax.set_xlabel(x_label)
    ax.set_title(title, fontsize=10)
    ax.spines[["top", "right"]].set_visible(False)


def movie() -> Figure:
    noisy, clean, axes = samples.filament_movie()
    frames = {"Raw": noisy, "Auto": denoise(noisy, axes=axes), "Without noise": clean}
    return tiles({title: one[12][SQUARE] for title, one in frames.items()}, limits(clean[12]), 3)


def z_stack() -> Figure:
    """A frame of filaments that is draped through a stack, and blurred along Z as optics would."""
    rng = np.random.default_rng(0)
    z, y, x = np.ogrid[:24, :144, :144]
    clean = np.zeros((24, 144, 144))
    for seed in range(3):
        plane = samples.filament_movie(shape=(1, 144, 144), seed=seed).clean[0]
        depth = 12 + 7 * np.sin(x / 40 + 2 * seed) * np.cos(y / 55 + seed)
        clean += np.maximum(plane - np.median(plane), 0) * np.exp(-(((z - depth) / 2.2) ** 2) / 2)
    clean = 0.4 * clean + 2
    noisy = rng.poisson(clean).astype(np.float32)
    stacks = {"raw": noisy, "Auto": denoise(noisy, axes="ZYX", spacing=(3, 1, 1))}
    figure, axes = grid(4, 4, 2.8)
    for index, (name, stack) in enumerate(stacks.items()):
        show(axes[index], f"One slice, {name}", stack[12], clean[12])
        show(axes[2 + index], f"Maximum projection, {name}", stack.max(0), 1.3 * clean.max(0))
    return figure


def channels() -> Figure:
    first = samples.filament_movie(shape=(1, 128, 128), seed=1)
    second = samples.cell_phantom(8)
    noisy = np.stack([first.noisy[0], 5000 * second.noisy])
    clean = np.stack([first.clean[0], 5000 * second.clean])
    figure, axes = grid(2, 2, 4.2)
    images = {"Raw": noisy, "Auto": denoise(noisy, axes="CYX")}
    for ax, (title, image) in zip(axes, images.items(), strict=True):
        green, magenta = (
            np.clip((one - true.min()) / np.ptp(true), 0, 1)
            for one, true in zip(image, clean, strict=True)
        )
        show(ax, title, np.dstack([0.8 * magenta, green, 0.8 * magenta]), clean)
    return figure


def folder() -> Figure:
    movies = [samples.filament_movie(shape=(12, 96, 144), seed=seed) for seed in (2, 3, 4)]
    recipe = tune(movies[0].noisy, axes="TYX")
    frames = {f"File {n}, raw": one.noisy[6] for n, one in enumerate(movies, 1)}
    for n, one in enumerate(movies, 1):
        frames[f"File {n}, with the recipe of file 1"] = denoise(one.noisy, recipe)[6]
    return tiles(frames, limits(movies[0].clean), 3)


def tuning() -> Figure:
    noisy, clean, _ = samples.cell_phantom(12)
    k = 0.8 * estimate_noise(noisy).sd
    images = {"Raw": noisy}
    for title, factor in (("K too low", 1 / 4), ("K about right", 1), ("K too high", 6)):
        images[title] = denoise(noisy, "perona_malik", k=factor * k, iterations=20)
    return tiles(images, (clean.min(), clean.max()), 4)


def calcium() -> Figure:
    noisy, clean, axes = samples.calcium_movie()
    labels, result = samples.calcium_labels(), denoise(noisy, axes=axes, faithful=True)
    found, true = measure.traces(noisy, labels, result), measure.traces(clean, labels)
    frame = int(clean.mean(axis=(1, 2)).argmax())
    figure, (before, after, plot) = grid(3, 3, 3, width_ratios=(1, 1, 1.7))
    show(before, "Raw", noisy[frame], clean[frame])
    show(after, "Auto, Faithful", result[frame], clean[frame])
    for row, index in enumerate((0, 1, -1)):
        low, span = true.raw[index].min(), np.ptp(found.raw[index])
        for values, colour, name in (
            (found.raw, GREY, "raw"),
            (true.raw, ORANGE, "truth"),
            (found.denoised, BLUE, "denoised"),
        ):
            y = (values[index] - low) / span - row
            plot.plot(y, color=colour, linewidth=0.8, label=None if row else name)
    plot.set_yticks([0.2, -0.8, -1.8], ["cell", "cell", "dendrite"])
    plain(plot, "Frame", "")
    plot.legend(frameon=False, ncols=3, loc="lower center", bbox_to_anchor=(0.5, 0.97))
    return figure


def tracking() -> Figure:
    noisy, clean, axes = samples.spot_movie()
    movies = {
        "Raw": noisy,
        "Auto: smoother": denoise(noisy, axes=axes),
        "Auto, Faithful: for tracking": denoise(noisy, axes=axes, faithful=True),
    }
    frames = {title: one[len(one) // 2, :64, :96] for title, one in movies.items()}
    return tiles(frames, (clean.min() - 8, clean.max()), 3)


def measuring() -> Figure:
    noisy, clean, axes = samples.filament_movie()
    results = {
        "Auto": denoise(noisy, axes=axes),
        "Faithful": denoise(noisy, axes=axes, faithful=True),
    }
    figure, (before, after, plot) = grid(3, 3, 3, width_ratios=(1, 1, 1.7))
    show(before, "Raw", noisy[12][SQUARE], clean[12])
    show(after, "Auto, Faithful", results["Faithful"][12][SQUARE], clean[12])
    y, x = np.unravel_index(clean[12][SQUARE][20:-20, 20:-20].argmax(), (104, 104))
    row, columns = y + 20, slice(x, x + 41)
    before.plot([x, x + 40], [row, row], color=ORANGE)
    curves = {"raw": noisy, "truth": clean} | results
    for (name, one), colour in zip(curves.items(), (GREY, ORANGE, "#009e73", BLUE), strict=True):
        plot.plot(one[12][SQUARE][row, columns], color=colour, label=name)
    plain(plot, "Pixels along the line", "Intensity")
    plot.legend(frameon=False)
    return figure


def reporting() -> Figure:
    noisy, clean, axes = samples.filament_movie(seed=5)
    raw, result = noisy[12][SQUARE], denoise(noisy, axes=axes)[12][SQUARE]
    low, high = limits(clean[12])
    removed = raw - result + (low + high) / 2
    return tiles({"Raw": raw, "Auto": result, "What was removed": removed}, (low, high), 3)


def run() -> None:
    for task in (movie, z_stack, channels, folder, tuning, calcium, tracking, measuring, reporting):
        save(task(), DOCS / "images" / f"task-{task.__name__.replace('_', '-')}.png")
