"""How often `measure.fwhm` finds the strongest peak's width on a crowded, noisy line.

python -m benchmarks.widths [SEED]
"""

import sys

import numpy as np
from scipy.special import ndtr

from napari_aniso import measure

LINES = 500


def crowded_line(rng: np.random.Generator) -> tuple[np.ndarray, float]:
    """Two to five peaks at least 6 px apart, and a plateau anywhere; and the strongest's width."""
    x = np.arange(float(rng.integers(60, 150)))
    count, centres = rng.integers(2, 6), []
    while len(centres) < count:
        centre = rng.uniform(8, x.size - 8)
        if all(abs(centre - other) >= 6 for other in centres):
            centres.append(centre)
    widths, heights = rng.uniform(2.5, 6, count), [1, *rng.uniform(0.3, 0.8, count - 1)]
    peaks = heights @ np.exp2(-((2 * (x - np.c_[centres]) / np.c_[widths]) ** 2))
    start, edge = rng.uniform(0, x.size - 25), rng.choice([0.01, 1, 2])
    plateau = ndtr((x - start) / edge) - ndtr((x - start - rng.uniform(20, 60)) / edge)
    return peaks + rng.uniform(0.3, 1) * plateau, widths[0]


if __name__ == "__main__":
    rng = np.random.default_rng(int(sys.argv[1]) if sys.argv[1:] else 0)
    print("| Peak height over noise SD | Width given | Of those, within 15% |\n|---|---|---|")
    for snr in (50, 25, 12):
        errors = []
        for _ in range(LINES):
            line, width = crowded_line(rng)
            errors.append(measure.fwhm(line + rng.normal(0, 1 / snr, line.size)) / width - 1)
        given = np.abs(errors)[~np.isnan(errors)]
        print(f"| {snr} | {given.size / LINES:.1%} | {np.mean(given < 0.15):.1%} |")
