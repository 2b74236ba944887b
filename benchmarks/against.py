"""Auto with its search, in turns with another version of napari-aniso.

python -m benchmarks.against COMMIT_OR_FOLDER [start] [movies] [stack] [calcium] [image] [together]

Each version runs in processes of its own, with a cache of kernels that starts empty.
"""

from __future__ import annotations

import functools
import io
import os
import subprocess
import sys
import tarfile
import tempfile
import time
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import tifffile
from numpy.typing import NDArray
from scipy import ndimage

from benchmarks.timing import best_times, chosen, head, line

ROOT = Path(__file__).resolve().parents[1]
DATA = Path(os.environ.get("NAPARI_ANISO_DATA", ROOT.parent / "shared" / "data"))
# It denoises each file that it is told, and answers with the seconds that this took.
WORKER = """
import sys, time, warnings
import numpy as np
import napari_aniso
warnings.simplefilter("ignore")
for request in sys.stdin:
    axes, path = request.strip().split(" ", 1)
    image = np.load(path)
    start = time.perf_counter()
    napari_aniso.denoise(image, axes=axes)
    print(time.perf_counter() - start, flush=True)
"""


@dataclass(frozen=True)
class Version:
    source: Path
    cache: Path

    @property
    def environment(self) -> dict[str, str]:
        return os.environ | {"PYTHONPATH": str(self.source), "NUMBA_CACHE_DIR": str(self.cache)}

    def command(self, *arguments: object) -> float:
        start = time.perf_counter()
        command = [sys.executable, "-m", "napari_aniso", *map(str, arguments)]
        subprocess.run(command, env=self.environment, check=True, capture_output=True)
        return time.perf_counter() - start


class Worker:
    def __init__(self, version: Version, closing: ExitStack) -> None:
        command, pipe = [sys.executable, "-c", WORKER], subprocess.PIPE
        process = subprocess.Popen(command, env=version.environment, stdin=pipe, stdout=pipe)
        self._process = closing.enter_context(process)

    def start(self, axes: str, path: Path) -> None:
        self._process.stdin.write(f"{axes} {path}\n".encode())
        self._process.stdin.flush()

    def seconds(self) -> float:
        return float(self._process.stdout.readline())

    def run(self, axes: str, path: Path) -> float:
        self.start(axes, path)
        return self.seconds()


def specimen(*shape: int, seed: int = 0) -> NDArray[np.float32]:
    """Curved filaments and patches, of 5 to 60 photons."""
    field = ndimage.gaussian_filter(np.random.default_rng(seed).normal(size=shape), 5, mode="wrap")
    field /= field.std()
    return (5 + 40 * np.exp(-((field / 0.2) ** 2)) + 15 * (field > 1)).astype(np.float32)


def recorded(frames: int, clean: Callable[[int], NDArray[np.float32]]) -> NDArray[np.uint16]:
    random = np.random.default_rng(1)
    return np.stack([(100 + 2 * random.poisson(clean(t))).astype("u2") for t in range(frames)])


def movie(frames: int, side: int, drift: float) -> NDArray[np.uint16]:
    still = specimen(side, side)
    return recorded(
        frames, lambda t: ndimage.shift(still, (0.4 * drift * t, drift * t), order=1, mode="wrap")
    )


def calcium_movie(frames: int, side: int) -> NDArray[np.uint16]:
    """Cells that fire now and then, and fade within ten frames."""
    random, count = np.random.default_rng(2), side * side // 800
    cells = np.zeros((side, side), int)
    cells[tuple(random.integers(side, size=(2, count)))] = np.arange(1, count + 1)
    cells = ndimage.grey_dilation(cells, footprint=np.hypot(*np.ogrid[-5:6, -5:6]) <= 5)
    spikes = (random.random((frames, count + 1)) < 0.01).astype(np.float32)
    light = 8 + 25 * ndimage.convolve1d(spikes, np.exp(-np.arange(41) / 10), axis=0)
    light[:, 0] = 3
    return recorded(frames, lambda t: light[t][cells])


def source_of(name: str, scratch: Path) -> Path:
    for folder in (Path(name, "src"), Path(name)):
        if (folder / "napari_aniso").is_dir():
            return folder.resolve()
    archive = subprocess.check_output(["git", "archive", name, "src"], cwd=ROOT)
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(scratch, filter="data")
    return scratch / "src"


class Comparison:
    def __init__(self, other: str, scratch: Path, closing: ExitStack) -> None:
        self.scratch, self.closing = scratch, closing
        self.versions = [
            Version(source_of(other, scratch), scratch / "their cache"),
            Version(ROOT / "src", scratch / "our cache"),
        ]
        for version in self.versions:  # or the first process would also compile Python's bytecode
            subprocess.run([sys.executable, "-m", "compileall", "-q", version.source], check=True)

    @functools.cached_property
    def workers(self) -> list[Worker]:
        return [Worker(version, self.closing) for version in self.versions]

    def saved(self, image: NDArray[np.uint16]) -> Path:
        np.save(path := self.scratch / "image.npy", image)
        return path

    def report(self, job: str, rounds: list[list[float]], target: float) -> float:
        theirs, ours = np.min(rounds, axis=0)
        line(job, f"{theirs:.2f} s", f"{ours:.2f} s", f"{ours / theirs:.2f}", target)
        return float(ours)

    def in_turns(
        self, job: str, image: NDArray[np.uint16], axes: str, target: float, rounds: int = 3
    ) -> float:
        """The best round counts, since the first may compile."""
        path = self.saved(image)
        return self.report(
            job,
            [[worker.run(axes, path) for worker in self.workers] for _ in range(rounds)],
            target,
        )

    def start(self) -> None:
        path = DATA / "timelapse" / "calcium_twophoton.tif"
        if not path.is_file():
            tifffile.imwrite(path := self.scratch / "calcium.tif", calcium_movie(20, 180))
        command = "denoise", path, "-o", self.scratch / "result.tif", "--overwrite"
        cold, *warm = ([version.command(*command) for version in self.versions] for _ in range(4))
        self.report(f"A new process on `{path.name}`, with nothing compiled", [cold], 0.5)
        self.report("The same, compiled", warm, 0.8)

    def movies(self) -> None:
        for name, drift in (("still", 0.0), ("drifting", 0.3)):
            image = movie(300, 512, drift)
            ours = self.in_turns(f"A {name} movie of 300×512×512", image, "TYX", 0.65)
        (blur,) = best_times(lambda: ndimage.gaussian_filter(image, 1.5, output=np.float32))
        self.report("The same, beside SciPy's 3-D Gaussian", [[blur, ours]], 1.3)

    def stack(self) -> None:
        clean = specimen(48, 384, 384)
        self.in_turns("A z-stack of 48×384×384", recorded(48, lambda z: clean[z]), "ZYX", 0.5)

    def calcium(self) -> None:
        self.in_turns("A calcium movie of 2000×256×256", calcium_movie(2000, 256), "TYX", 1.0)

    def image(self) -> None:
        self.in_turns("One 512² image", movie(1, 512, 0)[0], "YX", 0.8, 5)

    def together(self) -> None:
        """This version alone: the first figure is for one run after the other."""
        path = self.saved(movie(40, 384, 0.3))
        pair, rounds = [Worker(self.versions[1], self.closing) for _ in range(2)], []
        for _ in range(3):
            apart, start = sum(worker.run("TYX", path) for worker in pair), time.perf_counter()
            for worker in pair:
                worker.start("TYX", path)
            for worker in pair:
                worker.seconds()
            rounds.append([apart, time.perf_counter() - start])
        self.report("Two runs in turn, and at once", rounds, 1.0)


def main() -> None:
    if len(sys.argv) < 2:
        raise SystemExit(__doc__)
    with tempfile.TemporaryDirectory() as scratch, ExitStack() as closing:
        comparison = Comparison(sys.argv[1], Path(scratch), closing)
        head("Job", "The other", "This version", "Ratio", "Aim")
        names = "start", "movies", "stack", "calcium", "image", "together"
        chosen(sys.argv[2:], {name: getattr(comparison, name) for name in names})


if __name__ == "__main__":
    main()
