"""How quickly the panel answers, in a real napari window.

    python -m benchmarks.live [latency] [movie] [auto] [holds] [cancel] [memory] [first]

Without a display, put `xvfb-run -a` in front. Each part runs in a process of its own.
"""

import compileall
import gc
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import psutil

import napari_aniso
from benchmarks.timing import chosen, head, line

SIDE = 1024
METHODS = (
    "adaptive_diffusion",
    "perona_malik",
    "median_diffusion",
    "fourth_order",
    "tensor_diffusion",
)


def scene(*shape: int) -> np.ndarray:
    y, x = np.ogrid[: shape[-2], : shape[-1]]
    spots = 100 + 200 * (np.sin(y / 9) * np.sin(x / 13)) ** 8
    return np.random.default_rng(0).poisson(spots, shape).astype(np.uint16)


class LongMovie:
    """50 GB of 2048² frames, read lazily from four that are in memory."""

    shape, ndim, dtype, chunks = (6000, 2048, 2048), 3, np.dtype(np.uint16), (1, 512, 512)

    def __init__(self) -> None:
        self._frames = scene(4, *self.shape[1:])

    def __getitem__(self, key: tuple[Any, ...]) -> np.ndarray:
        frames = np.arange(self.shape[0])[key[0]] % len(self._frames)
        return self._frames[:, *key[1:]][frames]


def spin(milliseconds: int) -> None:
    from qtpy.QtCore import QEventLoop, QTimer

    loop = QEventLoop()
    QTimer.singleShot(milliseconds, loop.quit)
    loop.exec()


def wait_until(condition: Callable[[], object]) -> None:
    while not condition():
        spin(5)


def settle(panel: Any) -> None:
    spin(5)
    wait_until(lambda: not panel.busy)
    spin(20)


def open_viewer(data: Any) -> Any:
    import napari

    viewer = napari.Viewer()
    viewer.window.resize(1366, 730)
    viewer.add_image(data, contrast_limits=(50, 350))
    spin(300)
    return viewer


def open_panel(viewer: Any) -> Any:
    return viewer.window.add_plugin_dock_widget("napari-aniso", "Denoise")[1]


def timed(call: Callable[..., object], *arguments: object) -> float:
    start = time.perf_counter()
    call(*arguments)
    return 1000 * (time.perf_counter() - start)


def latency() -> None:
    """From a move of the K slider until the preview layer has the final pixels."""
    image = scene(SIDE, SIDE)
    panel = open_panel(open_viewer(image))
    settle(panel)
    arrivals = []
    panel.live.frame_changed.connect(lambda: arrivals.append(time.perf_counter()))
    head("Filter, 1024²", "Bare call", "Slider to preview")
    for method in METHODS:
        panel.top.method.value = method
        settle(panel)
        bare, live = [], []
        for tick in range(190, 211):
            start = time.perf_counter()
            panel.form.controls["k"].slider.value = tick
            settle(panel)
            live.append(1000 * (arrivals[-1] - start))
            bare.append(timed(napari_aniso.denoise, image, panel.session.recipe))
        call, wait = statistics.median(bare), statistics.median(live)
        line(f"`{method}`", f"{call:.0f} ms", f"{wait:.0f} ms")


def movie() -> None:
    """With temporal diffusion, from an action until the first picture and until the final one."""

    def report(title: str, action: Callable[[int], object]) -> None:
        waits = []
        for step in range(1, 6):
            arrivals.clear()
            start = time.perf_counter()
            action(step)
            settle(panel)
            waits.append((arrivals[0] - start, arrivals[-1] - start))
        line(title, *(f"{1000 * wait:.0f} ms" for wait in np.median(waits, axis=0)))

    def scroll(by: int) -> None:
        viewer.dims.set_current_step(0, (viewer.dims.current_step[0] + by) % 300)

    viewer = open_viewer(scene(300, 512, 512))
    panel = open_panel(viewer)
    panel.method.value = "temporal_diffusion"
    settle(panel)
    arrivals: list[float] = []
    panel.live.frame_changed.connect(lambda: arrivals.append(time.perf_counter()))
    head("Temporal diffusion, 300×512×512", "First picture", "Final picture")
    report("Moving K", lambda step: setattr(panel.k.slider, "value", 200 + step))
    report("Moving the change tolerance", lambda step: panel.update(tolerance=1 + step / 50))
    report("The next frame", lambda _: scroll(1))
    report("A distant frame", lambda _: scroll(127))


def auto() -> None:
    """From pressing Auto until its best picture so far is shown, and until its last."""

    def report(shape: tuple[int, ...]) -> None:
        viewer = open_viewer(scene(*shape))
        panel = open_panel(viewer)
        settle(panel)
        arrivals: list[float] = []
        panel.live.frame_changed.connect(lambda: arrivals.append(time.perf_counter()))
        waits = []
        for step in range(4):  # the first loads what the search needs
            panel.k.slider.value = 100 + step  # or Auto's picture might be there already
            settle(panel)
            arrivals.clear()
            start = time.perf_counter()
            panel.jobs.auto()
            settle(panel)
            waits.append((arrivals[0] - start, arrivals[-1] - start))
        line("×".join(map(str, shape)), *(f"{wait:.2f} s" for wait in np.median(waits[1:], 0)))
        viewer.close()

    head("Auto", "Best picture so far", "Final picture")
    for shape in ((512, 512), (300, 512, 512)):
        report(shape)


def holds() -> None:
    """The longest single event on the GUI thread, on a lazy 50 GB layer."""
    import dask.array as da
    from napari.layers import Image
    from napari.settings import get_settings

    from benchmarks.events import EventClock
    from napari_aniso.widgets.layers.geometry import camera
    from napari_aniso.widgets.preview.overlay import RESIDUAL

    def report(title: str, action: Callable[[int], object], count: int, pause: int = 100) -> None:
        longest = []
        for step in range(count):
            clock.start(partial(action, step))
            spin(pause)
            if step == count - 1:
                settle(panel)
            longest.append(clock.longest())
        whole, own = zip(*longest, strict=True)
        times = (f"{t:.0f} ms" for t in (np.median(own), max(own), max(whole)))
        line(title, *times)

    def slide(step: int) -> None:
        panel.form.controls["k"].slider.value = 150 + step

    def choose(step: int) -> None:
        panel.top.method.value = METHODS[step % len(METHODS)]

    def pan(step: int) -> None:
        camera(viewer).center = (0, 700 + 10 * step, 700 + 10 * step)

    def scroll(_step: int, by: int = 1) -> None:
        viewer.dims.set_current_step(0, viewer.dims.current_step[0] + by)

    def show(step: int) -> None:
        panel.display.set_mode(split=step % 3 == 0, overlay=(None, RESIDUAL, None)[step % 3])

    clock = EventClock()
    viewer = open_viewer(LongMovie())
    camera(viewer).zoom = 0.65
    panel = open_panel(viewer)
    settle(panel)
    for step in range(len(METHODS) + 2):
        choose(step)
        settle(panel)
    head("On a lazy 50 GB layer", "Median", "Worst", "With garbage collection")
    report("Dragging K", slide, 30)
    report("Panning", pan, 30)
    report("Changing frames", scroll, 30, 200)
    report("Switching filters", choose, len(METHODS) + 2, 200)  # it ends on Perona-Malik
    for title in ("Gradients", "Traces"):
        report(f"Opening the {title} page", lambda _, title=title: panel.tabs.turn_to(title), 1)
        report(f"Dragging K on the {title} page", slide, 20)
    panel.tabs.turn_to("Profile")
    report("Preview off and on", lambda step: panel.live.set_enabled(step % 2 == 1), 10, 300)
    report("Split view and residual, first time (layers added)", show, 2, 1000)
    report("Split view and residual, later", show, 9, 300)
    report("Apply (a lazy result added)", lambda _: panel.jobs.apply("lazy"), 1)
    report("Stepping through the lazy result", scroll, 20, 500)
    report("Jumping in the lazy result", partial(scroll, by=50), 10, 500)
    get_settings().experimental.async_ = True
    report("The same with napari's asynchronous rendering", partial(scroll, by=50), 10, 500)
    get_settings().experimental.async_ = False
    viewer.layers[1].visible = False
    panel.live.set_enabled(False)
    small = [Image(np.zeros((64, 64))) for _ in range(5)]
    report("napari alone: changing frames", scroll, 30, 200)
    viewer.layers[1].data = da.ones(LongMovie.shape, dtype=np.float32, chunks=(1, -1, -1))
    viewer.layers[1].visible = True
    report("napari alone: the same with a dask array of ones over it", scroll, 20, 500)
    report("napari alone: adding a 64² layer", lambda step: viewer.layers.append(small[step]), 5)


def cancel() -> None:
    """From Cancel until the process no longer computes."""
    panel = open_panel(open_viewer(scene(60, 512, 512)))
    panel.live.set_enabled(False)
    settle(panel)
    head("Cancelling Apply", "Until all work has stopped")
    for method in METHODS:
        panel.top.method.value = method
        panel.form.controls["iterations"].value = 2000
        panel.jobs.apply("memory")
        wait_until(lambda: panel.jobs.task.progress > 0)
        start = time.perf_counter()
        panel.jobs.task.cancel()
        used = float("inf")
        while used > 0.01:
            before = time.process_time()
            spin(50)
            used = time.process_time() - before
        took = time.perf_counter() - start
        line(f"`{method}`", f"{took:.2f} s")


def memory() -> None:
    """Resident memory over a thousand slider moves, each of which gets its preview."""
    panel = open_panel(open_viewer(scene(SIDE, SIDE)))
    settle(panel)
    sizes = []
    for move in range(1101):
        panel.form.controls["k"].slider.value = 100 + move % 200
        wait_until(lambda: not panel.live.busy)
        if move in (100, 600, 1100):
            settle(panel)
            gc.collect()
            sizes.append(f"{psutil.Process().memory_info().rss / 2**20:.0f}")
    print(f"\nMemory after warming up, 500 and 1000 further moves: {', '.join(sizes)} MiB")


def first_preview(*shape: int) -> None:
    viewer = open_viewer(scene(*shape))
    start = time.perf_counter()
    panel = open_panel(viewer)
    opened = time.perf_counter() - start
    wait_until(lambda: panel.display.preview.layer)
    shown = time.perf_counter() - start
    wait_until(lambda: panel.live.frame is not None and panel.live.frame.final)
    final = time.perf_counter() - start
    wait_until(lambda: panel.display.line.layer)
    print(*(f"{t:.2f} s |" for t in (opened, shown, final, time.perf_counter() - start)))
    settle(panel)


def first() -> None:
    """From opening the panel, with nothing compiled yet and then with the compiled code kept."""
    head("From opening the panel", "Controls", "First preview", "Final preview", "Profile line")
    compileall.compile_dir(Path(napari_aniso.__file__).parent, quiet=1)  # as installing does
    for name, shape in (("An image", (SIDE, SIDE)), ("A movie", (100, 512, 512))):
        with tempfile.TemporaryDirectory() as cache:
            for title in ("after installation", "later runs"):
                print(f"| {name}, {title} | ", end="", flush=True)
                in_own_process("first_preview", *shape, NUMBA_CACHE_DIR=cache)


def in_own_process(part: str, *arguments: int, **variables: str) -> None:
    code = f"from benchmarks.live import {part}; {part}(*{arguments})"
    code += "; import napari; napari.Viewer.close_all()"
    environment = os.environ | {"NAPARI_CONFIG": "", "NAPARI_ANISO_SETTINGS": ""} | variables
    subprocess.run([sys.executable, "-c", code], env=environment, check=True)


if __name__ == "__main__":
    parts = ("latency", "movie", "auto", "holds", "cancel", "memory", "first")
    chosen(sys.argv[1:], {part: partial(in_own_process, part) for part in parts})
