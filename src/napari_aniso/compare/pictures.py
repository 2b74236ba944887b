"""Pictures and plots as markup that needs no other file."""

import base64
import io

import numpy as np
from numpy.typing import NDArray
from PIL import Image
from scipy import ndimage

_HOLE_COLOUR = (200, 0, 200)
_PLOT_HEIGHT = 100


def png_uri(plane: NDArray[np.float32], low: float, high: float) -> str:
    """The plane in grey between the limits, with holes in magenta."""
    grey = np.clip((plane.astype(np.float64) - low) / (high - low), 0, 1)
    levels = np.where(np.isnan(grey), 255, np.rint(254 * grey)).astype(np.uint8)
    picture = Image.fromarray(levels)
    picture.putpalette([round(i * 255 / 254) for i in range(255) for _ in "RGB"] + [*_HOLE_COLOUR])
    encoded = io.BytesIO()
    picture.save(encoded, "PNG")
    return "data:image/png;base64," + base64.b64encode(encoded.getvalue()).decode("ascii")


def busiest_row(plane: NDArray[np.float32]) -> int:
    """The row that crosses the most structure, for a profile worth looking at."""
    known = ~np.isnan(plane)
    if not known.any():
        return len(plane) // 2
    filled = np.where(known, plane, np.median(plane[known])).astype(np.float64)
    slopes = np.abs(np.diff(ndimage.gaussian_filter(filled, 2), axis=1))
    return int(np.argmax(slopes.sum(axis=1) * known.mean(axis=1)))


def profile_svg(curves: dict[str, NDArray[np.float32]], low: float, high: float) -> str:
    """Curves on one scale, each drawn with the style class that is its key. Holes are gaps."""
    paths, width = [], 1
    for style, values in curves.items():
        heights = _PLOT_HEIGHT * (high - values.astype(np.float64)) / (high - low)
        known, width = ~np.isnan(heights), len(values)
        steps = (
            f"{'L' if x and known[x - 1] else 'M'}{x + 0.5} {heights[x]:.1f}"
            for x in np.flatnonzero(known)
        )
        paths.append(f'<path class="{style}" d="{"".join(steps)}"/>')
    return (
        f'<svg viewBox="0 -2 {width} {_PLOT_HEIGHT + 4}" preserveAspectRatio="none" role="img" '
        f'aria-label="Intensity along the marked row">{"".join(paths)}</svg>'
    )
