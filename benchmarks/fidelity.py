"""What Auto does to measurements: ``python -m benchmarks.fidelity``.

Spots and events of known size are planted on the filament sample, under photon noise. Each is
measured on the mean over many copies, less a run with the same background and none planted.
"""

from __future__ import annotations

import numpy as np
from scipy import ndimage, optimize

from napari_aniso import denoise, samples, tune

from .timing import head, line, verdict

GAIN, BLACK, READ, HAZE = 2.0, 100.0, 2.0, 20.0
SD = (GAIN * HAZE + READ**2) ** 0.5
PITCH, FRAMES, ONSET = 32, 24, 8
HEIGHTS = (3, 5, 10, 30)


def exposed(light: np.ndarray, seed: int) -> np.ndarray:
    rng = np.random.default_rng(seed)
    return GAIN * rng.poisson(light / GAIN) + rng.normal(BLACK, READ, light.shape)


def background() -> np.ndarray:
    filaments = samples.filament_movie().clean[0].astype(float)
    return HAZE + filaments - filaments.min()


def spots(shape: tuple[int, ...], width: float) -> np.ndarray:
    y, x = np.indices(shape) % PITCH - PITCH // 2
    return np.exp(-(y**2 + x**2) / (2 * width**2))


def mean_cell(planes: np.ndarray) -> np.ndarray:
    *others, ny, nx = planes.shape
    return planes.reshape(*others, ny // PITCH, PITCH, nx // PITCH, PITCH).mean((-4, -2))


def planted(
    light: np.ndarray, extra: np.ndarray, along: str | None = None
) -> tuple[np.ndarray, str]:
    """The mean cell of what Auto makes of ``extra``, and the axes that it coupled."""
    noisy = exposed(light + extra, 1)
    recipe = tune(noisy, along=along)
    return mean_cell(denoise(noisy, recipe) - denoise(exposed(light, 2), recipe)), recipe.along


def regions() -> None:
    head("Mean above black of a 32×32 region", "Median change", "Largest change", "Target")
    still = background()
    for name, light in (
        ("image", still),
        ("image, a tenth of the light", still / 10),
        ("movie", np.array([still] * 12)),
    ):
        noisy = exposed(light, 0)
        before, after = (
            ndimage.uniform_filter((a - BLACK).reshape(-1, *still.shape).mean(0), 32)[
                16::32, 16::32
            ]
            for a in (noisy, denoise(noisy))
        )
        change = np.abs(after / before - 1)
        line(
            name,
            f"{np.median(change):.2%}",
            f"{change.max():.2%}",
            verdict("median ≤ 1%", np.median(change) <= 0.01),
        )


def spot() -> None:
    head("Spot of σ 1.3 px: height in noise SDs", "Integrated intensity", "Fitted width", "Peak")
    light = np.tile(background(), (2, 2))
    y, x = np.indices((PITCH, PITCH)) - PITCH // 2
    r2 = (y**2 + x**2).ravel()
    for height in HEIGHTS:
        extra = height * SD * spots(light.shape, 1.3)
        cell, true = planted(light, extra)[0].ravel(), mean_cell(extra).ravel()
        (_, width), _ = optimize.curve_fit(
            lambda r, a, s: a * np.exp(-r / (2 * s**2)), r2, cell, (true.max(), 1.3)
        )
        total = cell[r2 <= 36].sum() / true[r2 <= 36].sum()
        line(
            height,
            f"{total - 1:+.1%}",
            f"{abs(width) / 1.3 - 1:+.1%}",
            f"{cell.max() / true.max() - 1:+.1%}",
        )


def events() -> None:
    t = np.arange(FRAMES) - ONSET
    courses = {
        "One-frame flash of σ 2 px": (2, 1.0 * (t == 0)),
        "Transient of σ 4 px": (4, np.where(t > 0, np.exp(-(t - 1) / 5), 0.6 * (t == 0))),
    }
    light = np.array([background()] * FRAMES)
    for name, (width, course) in courses.items():
        columns = "Coupled", "Height", "Peak moves, frames", "In the frame before onset"
        head(f"{name}: height in noise SDs", *columns, 'Height with `along="YX"`')
        shape = spots(light.shape[1:], width)
        inside, peak = mean_cell(shape) > 0.1, int(course.argmax())
        for height in (1, 2, *HEIGHTS[:3]):
            extra = height * SD * course[:, None, None] * shape
            (cells, along), (apart, _) = planted(light, extra), planted(light, extra, "YX")
            true = mean_cell(extra)[peak, inside].sum()
            trace, alone = cells[:, inside].sum(1) / true, apart[peak, inside].sum() / true
            timing = int(trace.argmax()) - peak, f"{trace[ONSET - 1]:.0%}"
            line(height, along, f"{trace[peak] - 1:+.0%}", *timing, f"{alone - 1:+.0%}")


if __name__ == "__main__":
    regions()
    spot()
    events()
