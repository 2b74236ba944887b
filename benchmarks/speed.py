"""Speed and memory beside the peers: ``python -m benchmarks.speed [PART ...]``.

Whole ``denoise`` calls are timed, warm, with K given, as the peers need it, and all cores for
everyone.
Costs are nanoseconds for each pixel and iteration.
"""

from __future__ import annotations

import json
import os
import subprocess
import sys
import tempfile
import time
import tracemalloc
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any

import numpy as np

from napari_aniso import denoise
from napari_aniso.filters import FILTERS, Levels
from napari_aniso.tuning import resolve

from .timing import best_times, chosen, head, line, need_peers, verdict

ITERATIONS = 20
K = 20
AVX2 = {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": "+avx,+avx2,+fma,+bmi,+bmi2,+f16c"}


def scene(*shape: int) -> np.ndarray:
    """Stripes of 0-255 with noise of SD 15."""
    y, x = (np.arange(n, dtype=np.float32) for n in shape[-2:])
    stripes = 128 + 60 * np.sign(np.sin(y / 23))[:, None] * np.cos(x / 37)
    return stripes + 15 * np.random.default_rng(0).standard_normal(shape, np.float32)


def ours(image: np.ndarray, method: str, iterations: int = ITERATIONS, **params: Any) -> tuple:
    """A call, and the pixel-iterations that it does."""
    if "k" in FILTERS[method].__dataclass_fields__:
        params.setdefault("k", FILTERS[method].build(Levels(15, 255), {}).k)
    if "iterations" not in FILTERS[method].__dataclass_fields__:
        return partial(denoise, image, method, **params), image.size
    return partial(denoise, image, method, iterations=iterations, **params), image.size * iterations


def costs(*jobs: tuple[Callable[[], object], int], seconds: float = 1.5) -> list[float]:
    times = best_times(*(call for call, _ in jobs), seconds=seconds)
    return [1e9 * t / work for t, (_, work) in zip(times, jobs, strict=True)]


def repeat(call: Callable[[], object], times: int) -> None:
    for _ in range(times):
        call()


def peers() -> None:
    need_peers("cv2", "diplib", "medpy", "SimpleITK")
    import cv2
    import diplib as dip
    import SimpleITK
    from medpy.filter.smoothing import anisotropic_diffusion

    image, movie, n = scene(2048, 2048), scene(40, 256, 256), ITERATIONS
    colour = np.dstack([np.clip(image, 0, 255).astype(np.uint8)] * 3)
    plane, volume = image[:512, :512].copy(), movie[:24, :96, :96].copy()

    def step_and_median(window: int, steps: int = n) -> np.ndarray:
        u = image
        for _ in range(steps):
            u = cv2.medianBlur(np.asarray(diplib_steps(u, 1, "quadratic")), window)
        return u

    def diplib_steps(u: np.ndarray, steps: int, diffusivity: str) -> Any:
        return dip.PeronaMalikDiffusion(u, steps, K, 0.25, diffusivity)

    def coherence(data: np.ndarray) -> tuple:
        return partial(dip.CoherenceEnhancingDiffusion, data, 1, 1.5, 2), data.size * 2

    def matched(method: str, diffusivity: str = "lorentzian", steps: int = n, **more: Any) -> tuple:
        return ours(image, method, steps, k=K, rate=1, diffusivity=diffusivity, **more)

    opencv = partial(cv2.ximgproc.anisotropicDiffusion, colour, 0.1, K, n), colour.size * n
    medpy = partial(anisotropic_diffusion, image, 5, K, 0.25, option=2), image.size * 5
    itk_image = SimpleITK.GetImageFromArray(image)
    itk = partial(SimpleITK.GradientAnisotropicDiffusion, itk_image, 0.125, 3, 1, 3), image.size * 3
    bilateral = partial(cv2.bilateralFilter, image, 9, 45, 1.5), image.size
    rows = [
        (
            f"`perona_malik`, {own}",
            matched("perona_malik", own),
            f"DIPlib, {theirs}",
            (partial(diplib_steps, image, n, theirs), image.size * n),
            20,
        )
        for own, theirs in (("lorentzian", "quadratic"), ("exponential", "Gauss"))
    ]
    for window, target in ((3, 12), (5, 3)):
        job = matched("median_diffusion", window=window)
        peer = partial(step_and_median, window), image.size * n
        rows.append((f"`median_diffusion` {window}×{window}", job, "DIPlib + OpenCV", peer, target))
    rows.append(
        ("`perona_malik`, lorentzian", matched("perona_malik", steps=5), "MedPy", medpy, None)
    )

    head("Equal work", "Peer", "Their outputs differ, in noise SDs")
    for name, job, peer_name, peer, _ in rows:
        difference = (job[0]() - np.asarray(peer[0]()))[2 * n : -2 * n, 2 * n : -2 * n]
        line(name, peer_name, f"{np.sqrt(np.mean(difference**2)) / 15:.1g}")

    exponential = matched("perona_malik", "exponential")
    rows += [
        ("`perona_malik`, exponential", exponential, "OpenCV: 8 neighbours, uint8", opencv, None),
        ("`perona_malik`, exponential", exponential, "SimpleITK: a wider stencil", itk, None),
        (
            "`tensor_diffusion` TYX",
            ours(movie, "tensor_diffusion", 8),
            "DIPlib 3-D",
            coherence(volume),
            150,
        ),
        (
            "`tensor_diffusion` 2-D",
            ours(image, "tensor_diffusion", 8),
            "DIPlib 2-D",
            coherence(plane),
            150,
        ),
        (
            "`edge_enhancing` 2-D",
            ours(image, "edge_enhancing", 8),
            "DIPlib 2-D",
            coherence(plane),
            150,
        ),
        ("`bilateral`, window 9", ours(image, "bilateral", window=9), "OpenCV", bilateral, 0.7),
    ]
    head("Filter", "Ours, ns", "Peer", "Peer, ns", "Ratio", "Target")
    for name, job, peer_name, peer, target in rows:
        mine, theirs = costs(job, peer, seconds=3)
        goal = verdict(f"≥ {target}×", theirs / mine >= target) if target else ""
        line(name, f"{mine:.2f}", peer_name, f"{theirs:.1f}", f"{theirs / mine:.3g}×", goal)


def filter_costs() -> dict[str, float]:
    image, movie = scene(2048, 2048), scene(40, 256, 256)
    jobs = {f"`{name}`": ours(image, name) for name in FILTERS if name != "temporal_diffusion"}
    jobs["`tensor_diffusion`, TYX"] = ours(movie, "tensor_diffusion", 4)
    whole = partial(denoise, movie, resolve(movie, "temporal_diffusion"))
    jobs["`temporal_diffusion`, all of it"] = whole, movie.size
    return {name: costs(job, seconds=0.4)[0] for name, job in jobs.items()}


def filters() -> None:
    """Each filter on this processor, and compiled as for one without AVX-512."""
    from napari_aniso.kernels.compiling import REGISTER

    code = "import json, benchmarks.speed as s; print(json.dumps(s.filter_costs()))"

    def measured(environment: dict[str, str]) -> dict[str, float]:
        command = [sys.executable, "-c", code]
        return json.loads(subprocess.check_output(command, env=os.environ | environment))

    runs = [measured(environment) for environment in ({}, AVX2)]
    if REGISTER < 16:
        print("\nThis processor has no AVX-512, so the two columns differ by chance alone.")
    head("Filter, default settings", "ns", "With AVX2, ns", "Ratio", "Target")
    for name in runs[0]:
        own, narrow = (run[name] for run in runs)
        goal = verdict("≤ 2.2×", narrow <= 2.2 * own)
        line(name, f"{own:.2f}", f"{narrow:.2f}", f"{narrow / own:.2f}×", goal)


def scaling() -> None:
    def on(threads: int, call: Callable[[], object]) -> None:
        os.environ["NAPARI_ANISO_THREADS"] = str(threads)
        call()
        del os.environ["NAPARI_ANISO_THREADS"]

    image = scene(2048, 2048)
    head("Filter", "Two threads over one", "Target")
    piece = np.random.default_rng(0).random(100_000)

    def busy(threads: int) -> None:
        with ThreadPoolExecutor(threads) as pool:
            list(
                pool.map(lambda _: np.sin(np.broadcast_to(piece, (20, piece.size))).size, range(2))
            )

    one, two = best_times(partial(busy, 1), partial(busy, 2), seconds=3)
    line("This machine, on two unrelated NumPy calls", f"{one / two:.2f}×", "")
    for name, (call, work) in {
        "`perona_malik`": ours(image, "perona_malik"),
        "`median_diffusion`": ours(image, "median_diffusion"),
        "`tensor_diffusion` 2-D": ours(image, "tensor_diffusion", 8),
        "`bilateral`": ours(image, "bilateral", window=9),
        "`tensor_diffusion` TYX 40×256²": ours(scene(40, 256, 256), "tensor_diffusion", 4),
        "`tensor_diffusion` TYX 75×512²": ours(scene(75, 512, 512), "tensor_diffusion", 2),
    }.items():
        one, two = costs((partial(on, 1, call), work), (partial(on, 2, call), work), seconds=3)
        line(name, f"{one / two:.2f}×", verdict("≥ 1.7×", one / two >= 1.7))

    sides = (512, 1024, 2048, 4096, 8192)
    head("Filter", *(f"{side}², ns" for side in sides), "Spread", "Target")
    for name, steps in (("perona_malik", ITERATIONS), ("tensor_diffusion", 4)):
        jobs = [ours(scene(side, side), name, steps) for side in sides]
        # Small images run several times in a row, or each would start from cold caches.
        repeats = [max(2048 // side, 1) ** 2 for side in sides]
        row = costs(
            *(
                (partial(repeat, call, n), work * n)
                for (call, work), n in zip(jobs, repeats, strict=True)
            ),
            seconds=4,
        )
        spread = max(row) / min(row)
        goal = verdict("≤ 1.5×", spread <= 1.5)
        line(f"`{name}`", *(f"{cost:.2f}" for cost in row), f"{spread:.2f}×", goal)


def length() -> None:
    """Auto, search included, on a movie and on one ten times as long."""
    movie = scene(1000, 256, 256)
    short, long = best_times(*(partial(denoise, m, axes="TYX") for m in (movie[:100], movie)))
    head("Auto", "100×256×256", "1000×256×256", "Ratio", "Target")
    goal = verdict("≤ 11×", long <= 11 * short)
    line("Seconds", f"{short:.2f}", f"{long:.2f}", f"{long / short:.1f}×", goal)


def memory() -> None:
    head("Job", "Input, MiB", "Peak beyond input and output, MiB", "Seconds an iteration")
    for name, shape, steps in (
        ("perona_malik", (2048, 2048), 20),
        ("perona_malik", (8192, 8192), 20),
        ("tensor_diffusion", (75, 512, 512), 3),  # Uttenweiler's job
        ("tensor_diffusion", (300, 256, 256), 2),
        ("tensor_diffusion", (1200, 256, 256), 2),
    ):
        image = scene(*shape)
        call, _ = ours(image, name, steps)
        tracemalloc.start()
        call()
        extra = tracemalloc.get_traced_memory()[1] - image.nbytes
        tracemalloc.stop()
        start = time.perf_counter()
        call()
        seconds = (time.perf_counter() - start) / steps
        size = "×".join(map(str, shape))
        line(f"`{name}` {size}", image.nbytes >> 20, extra >> 20, f"{seconds:.3g}")


def startup() -> None:
    def python(code: str, **environment: str) -> Callable[[], object]:
        command = [sys.executable, "-c", code]
        return partial(subprocess.run, command, check=True, env=os.environ | environment)

    numpy, package = best_times(python("import numpy"), python("import napari_aniso"))
    head("In a new process", "Seconds", "Target")
    line("`import numpy`", f"{numpy:.2f}", "")
    line(
        "`import napari_aniso`", f"{package:.2f}", verdict("≤ NumPy + 0.2", package <= numpy + 0.2)
    )
    for name, along in (
        ("perona_malik", "YX"),
        ("tensor_diffusion", "YX"),
        ("tensor_diffusion", "TYX"),
    ):
        with tempfile.TemporaryDirectory() as cache:
            code = f"from napari_aniso.engine import warm_up; warm_up({name!r}, {along!r})"
            for state in ("compiling", "cached"):
                start = time.perf_counter()
                python(code, NUMBA_CACHE_DIR=cache)()
                line(
                    f"first `{name}` along {along}, {state}",
                    f"{time.perf_counter() - start:.1f}",
                    "",
                )


if __name__ == "__main__":
    parts = peers, filters, scaling, length, memory, startup
    chosen(sys.argv[1:], {part.__name__: part for part in parts})
