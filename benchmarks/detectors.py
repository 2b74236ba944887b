"""Auto on drawn recordings of every kind: ``python -m benchmarks.detectors --first SEED``."""

from __future__ import annotations

import argparse
import warnings
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from napari_aniso import denoise, tune

from .draws import Array, Draw, draw
from .timing import head, line

WIDTHS = (0.0, 0.5, 0.65, 0.8, 1, 1.25, 1.5, 1.8, 2.2, 2.7, 3.3, 4, 5, 6.5)
DEPTHS = (0.0, 0.6, 1, 2, 4, 8, 16)
TOLERANCE = 0.2  # dB


@dataclass
class Outcome:
    lead: float  # dB over the best Gaussian
    light: float
    warned: bool


def error(result: Array, truth: Array) -> float:
    return float(np.mean((result - truth) ** 2))


def best_gaussian(noisy: Array, truth: Array) -> float:
    """The least error of a blur whose widths are chosen with the truth, or of doing nothing."""
    values, errors = noisy.astype(float), []
    for depth in DEPTHS if noisy.ndim > 2 else DEPTHS[:1]:
        mixed = ndimage.gaussian_filter1d(values, depth, axis=0) if depth else values
        found: list[float] = []
        for width in WIDTHS:
            found.append(error(ndimage.gaussian_filter(mixed, width, axes=(-2, -1)), truth))
            if found[-1] > 1.1 * min(found):
                break
        errors.append(min(found))
    return min(errors)


def judged(drawn: Draw) -> Outcome:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # the verdict holds the same words
        recipe = tune(drawn.noisy, axes=drawn.axes)
    result = denoise(drawn.noisy, recipe)
    lead = 10 * np.log10(best_gaussian(drawn.noisy, drawn.truth) / error(result, drawn.truth))
    light = result.mean(dtype=float) / drawn.noisy.mean(dtype=float) - 1
    return Outcome(lead, light, bool(recipe.verdict and recipe.verdict.doubts))


def main(first: int, count: int) -> None:
    groups: dict[str, list[Outcome]] = {"YX": [], "TYX": [], "ZYX": []}
    head("Seed", "Behind the blur", "Lead, dB", "Warned")
    lights = []
    for seed in range(first, first + count):
        drawn = draw(seed)
        groups[drawn.axes].append(outcome := judged(drawn))
        if "hot pixels" not in drawn.name:
            lights.append(abs(outcome.light))
        if outcome.lead < -TOLERANCE:
            line(seed, drawn.name, f"{outcome.lead:+.2f}", "yes" if outcome.warned else "no")
    groups["**All**"] = [outcome for group in groups.values() for outcome in group]
    head("Axes", "Draws", "Median lead, dB", "Behind", "Of those, warned", "Warned, but not behind")
    for name, group in groups.items():
        behind = [o.warned for o in group if o.lead < -TOLERANCE]
        needless = sum(o.warned for o in group) - sum(behind)
        median = np.median([o.lead for o in group] or [np.nan])
        line(name, len(group), f"{median:+.2f}", len(behind), sum(behind), needless)
    print(f"\nLargest change of the light, where there are no hot pixels: {max(lights):.2%}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first", type=int, default=10_000, help="the first seed")
    parser.add_argument("--count", type=int, default=300)
    main(**vars(parser.parse_args()))
