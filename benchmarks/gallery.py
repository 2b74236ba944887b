"""Every filter with its defaults on five kinds of data, for docs/choosing-a-filter.md."""

import numpy as np

from benchmarks.papers.page import Page, page_parser, tiles
from napari_aniso import denoise, measure, samples
from napari_aniso.filters import FILTERS
from napari_aniso.samples import Sample

LABELS = {"auto": "Auto"} | {name: kind.label for name, kind in FILTERS.items()}
STRIPS = {
    "Movie": ("temporal_diffusion", "tensor_diffusion", "adaptive_diffusion"),
    "Outlines": ("adaptive_diffusion", "perona_malik", "edge_enhancing"),
    "Hot pixels": ("auto", "median_diffusion", "perona_malik"),
    "Slopes": ("fourth_order", "median_diffusion", "median"),
}
STAIRCASE_ITERATIONS = 50


def scenes() -> dict[str, Sample]:
    movie, phantom = samples.filament_movie(), samples.cell_phantom(10)
    hot = np.random.default_rng(1).random(phantom.noisy.shape) < 0.02
    return {
        "Movie": movie,
        "One frame": Sample(movie.noisy[12], movie.clean[12], "YX"),
        "Outlines": samples.cell_phantom(15),
        "Hot pixels": phantom._replace(noisy=np.where(hot, 2, phantom.noisy)),
        "Slopes": samples.ramp_and_sine(),
    }


def view(image: np.ndarray) -> np.ndarray:
    plane = image[len(image) // 2] if image.ndim == 3 else image
    return plane[:128, -128:]


def run(page: Page) -> None:
    columns = {}
    for scene, (noisy, clean, axes) in scenes().items():
        results = {"Noisy": noisy}
        results |= {label: denoise(noisy, name, axes=axes) for name, label in LABELS.items()}
        scores = {label: measure.psnr(result, clean) for label, result in results.items()}
        best = max(score for label, score in scores.items() if label != "Auto")
        columns[scene] = [f"**{s:.1f}**" if s == best else f"{s:.1f}" for s in scores.values()]

        if scene == "Slopes":  # steps take time to form
            for name in STRIPS[scene]:
                results[LABELS[name]] = denoise(noisy, name, iterations=STAIRCASE_ITERATIONS)
        views = {label: view(result) for label, result in results.items()}
        limits = view(clean).min(), np.percentile(view(clean), 99.7)
        if scene in STRIPS:
            strip = {label: views[label] for label in ("Noisy", *map(LABELS.get, STRIPS[scene]))}
            page.picture(f"choosing-{scene.lower().replace(' ', '-')}", tiles(strip, limits, 4))
        else:
            page.picture("choosing-all", tiles({"Clean": view(clean)} | views, limits, 5))
    rows = zip(["Noisy", *LABELS.values()], *columns.values(), strict=True)
    page.table("scores", ["PSNR (dB)", *columns], rows)


if __name__ == "__main__":
    arguments = page_parser("benchmarks.gallery", __doc__).parse_args()
    run(Page("choosing-a-filter", arguments.write, arguments.pictures))
