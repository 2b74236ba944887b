"""What the command line costs on small files, beside a process that only imports its libraries.

python -m benchmarks.startup
"""

import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np
import tifffile

from benchmarks.timing import best_times, head, line

FILES, SIDE = 20, 256


def process(*arguments: object) -> Callable[[], object]:
    return lambda: subprocess.run([sys.executable, *map(str, arguments)], check=True)


def main() -> None:
    y, x = np.ogrid[:SIDE, :SIDE]
    clean = 50 + 100 * (np.sin(x / 9) * np.sin(y / 13) > 0.3)
    head("Method", "One file", "Importing numba and tifffile", "Ratio", "Each further file")
    with tempfile.TemporaryDirectory() as scratch:
        raw, results = Path(scratch, "raw"), Path(scratch, "results")
        raw.mkdir()
        for number in range(FILES):
            pixels = np.random.default_rng(number).poisson(clean).astype(np.uint16)
            tifffile.imwrite(raw / f"{number}.tif", pixels)
        for method in ("perona_malik", "auto"):
            command = "-m", "napari_aniso", "denoise", "-q", "--overwrite", "--method", method
            one, folder, peer = best_times(
                process(*command, raw / "0.tif", "-o", results),
                process(*command, raw, "-o", results),
                process("-c", "import numba, tifffile"),
            )
            further = (folder - one) / (FILES - 1)
            line(
                f"`{method}`",
                f"{one:.2f} s",
                f"{peer:.2f} s",
                f"{one / peer:.1f}×",
                f"{further:.3f} s",
            )


if __name__ == "__main__":
    main()
