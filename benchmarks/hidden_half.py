"""Auto on real movies and stacks that have no truth: ``python -m benchmarks.hidden_half FOLDER``.

Each 2×2 square of pixels has two diagonals with one centre. Their means make two recordings of the
same specimen with independent noise, as long as neighbouring pixels do not share theirs. One is
denoised and compared with the other. docs/benchmarks.md names the recordings' sources.
"""

from __future__ import annotations

import argparse
import warnings
from collections.abc import Callable
from pathlib import Path

import numpy as np
import tifffile
from scipy import ndimage, optimize

from napari_aniso import AutoWarning, denoise

from .timing import head, line

RECORDINGS = {
    "Fura-2, first excitation": ("raw_series/fura_alternating.tif", "TYX", np.s_[::2]),
    "Fura-2, second excitation": ("raw_series/fura_alternating.tif", "TYX", np.s_[1::2]),
    "mRNA in bacteria": ("raw_series/ecoli_mrna.tif", "TYX", ...),
    "Line scan sweeps": ("raw_series/line_scan_sweeps.tif", "TYX", ...),
    "Microtubule tips": ("timelapse/eb3_scmos.tif", "TYX", ...),
    "Still microtubules": ("timelapse/microtubules_static_200hz.tif", "TYX", ...),
    "Mitochondria": ("raw_series/mitochondria_zyx.tif", "ZYX", ...),
    "Chromosomes": ("volumes/chromosomes_zyx.tif", "ZYX", ...),
    "Pollen": ("raw_series/pollen_zyx.tif", "ZYX", ...),
}


def diagonals(recording: np.ndarray) -> np.ndarray:
    count, ny, nx = len(recording), *(n // 2 for n in recording.shape[1:])
    squares = recording[:, : 2 * ny, : 2 * nx].reshape(count, ny, 2, nx, 2).astype("f4")
    return np.stack([s.trace(axis1=2, axis2=4) / 2 for s in (squares, squares[..., ::-1])])


def least_blurred(seen: np.ndarray, error: Callable[[np.ndarray], float]) -> float:
    """The error of the Gaussian whose two widths are chosen with the hidden half."""

    def at(logs: np.ndarray) -> float:
        depth, width = np.exp(logs.clip(-2, 3))
        return error(ndimage.gaussian_filter(seen, (depth, width, width)))

    start = min((np.log([d, w]) for d in (0.5, 2, 8) for w in (0.4, 0.8)), key=at)
    simplex = start + np.array([[0, 0], [0.5, 0], [0, 0.3]])
    options = {"initial_simplex": simplex, "maxfev": 30}
    return float(optimize.minimize(at, start, method="Nelder-Mead", options=options).fun)


def leads(recording: np.ndarray, axes: str) -> list[float]:
    """In dB over that Gaussian: of doing nothing, of the filter without a search, and of Auto."""
    seen, hidden = diagonals(recording)
    own_noise = np.square(seen - hidden).mean(dtype=float) / 2

    def error(result: np.ndarray) -> float:
        return float(np.square(result - hidden).mean(dtype=float) - own_noise)

    results = seen, denoise(seen, "temporal_diffusion", axes=axes), denoise(seen, axes=axes)
    rival = least_blurred(seen, error)
    return [10 * np.log10(rival / error(result)) for result in results]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    folder = parser.parse_args().folder
    warnings.simplefilter("ignore", AutoWarning)
    head("Lead over the best Gaussian, dB", "Raw", "No search", "Auto")
    table = []
    for name, (path, axes, part) in RECORDINGS.items():
        table.append(leads(tifffile.imread(folder / path)[part], axes))
        line(name, *(f"{lead:+.2f}" for lead in table[-1]))
    line("**Mean**", *(f"**{lead:+.2f}**" for lead in np.mean(table, 0)))
