"""The work of an export: denoise a few frames, colour them, draw them and write them."""

import math
from collections.abc import Generator
from pathlib import Path

import numpy as np

from napari_aniso.engine import Job, share
from napari_aniso.widgets.apply import saving
from napari_aniso.widgets.apply.blocks import denoised, stretches
from napari_aniso.widgets.apply.jobs import Jobs
from napari_aniso.widgets.controls.mosaic import as_on_screen, coloured
from napari_aniso.widgets.export.figure import SIDE_BY_SIDE, SPLIT, Figure, Style
from napari_aniso.widgets.export.files import WIDEST, pictures_into
from napari_aniso.widgets.export.scene import Channel, Scene, scene_of
from napari_aniso.widgets.layers.roles import user_images
from napari_aniso.widgets.layers.view import Array

_FASTEST = {".png": math.inf, ".gif": 50, ".mp4": 240}  # frames a second that players keep to


def export(
    jobs: Jobs, path: Path, style: Style, *, fps: float, frames: range | None, overwrite: bool
) -> None:
    """Check the request and start it. A PNG shows the frame in view, or the first of `frames`."""
    suffix, session = path.suffix.lower(), jobs.session
    if suffix not in WIDEST:
        raise ValueError(f"Cannot export to {path.name}: end the name in .png, .gif or .mp4.")
    if style.layout not in (SIDE_BY_SIDE, SPLIT):
        raise ValueError(f"layout={style.layout!r} is unknown: use {SIDE_BY_SIDE!r} or {SPLIT!r}.")
    if not 0.1 <= fps <= _FASTEST[suffix]:
        raise ValueError(f"fps={fps} is not accepted: use 0.1 to {_FASTEST[suffix]} for {suffix}.")
    if session.recipe is None or jobs.task.busy:
        raise ValueError("The panel is not ready. Select an image, and let the last job end.")
    saving.refuse_if_among(path, saving.files_of(user_images(session.viewer)))
    if path.exists() and not overwrite:
        raise FileExistsError(f"{path} exists. Choose another name, or pass overwrite=True.")
    scene = scene_of(session)
    work = _exporting(scene, style, _frames(scene, frames, suffix), path, fps)
    jobs.task.start("Exporting", work, lambda _: f"Exported {path.name}.", session.layer)


def _frames(scene: Scene, asked: range | None, suffix: str) -> range | None:
    if (axis := scene.played_axis) is None:
        if suffix != ".png":
            raise ValueError("This view has no frames or slices to play. Export a .png instead.")
        return None
    length, now = scene.source.shape[axis], scene.view.start[axis]
    if asked is None:
        return range(now, now + 1) if suffix == ".png" else range(length)
    if not (isinstance(asked, range) and asked and 0 <= asked[0] <= asked[-1] < length):
        raise ValueError(f"frames={asked!r} is not accepted: use a range within range({length}).")
    return asked[:1] if suffix == ".png" else asked


def _exporting(
    scene: Scene, style: Style, frames: range | None, path: Path, fps: float
) -> Generator[float, None, None]:
    yield 0.0
    jobs: list[Job | None] = []
    for source, fitting, *_ in scene.channels:
        recipe = None if fitting is None else (yield from share(fitting, 0, 0))
        jobs.append(Job(source.cached, recipe, dtype=source.result_dtype) if recipe else None)
    figure = Figure(scene, style, WIDEST[path.suffix.lower()])
    axis, regions = scene.played_axis, [scene.view.region]
    if frames is not None and axis is not None and jobs[0] is not None:
        played = scene.view.with_part(axis, frames[0], frames[-1] + 1)
        regions = list(stretches(jobs[0], played.region, axis))
    with pictures_into(path, figure.size, fps) as add:
        for done, region in enumerate(regions):
            places: list[int | None] = [None]
            if frames is not None and axis is not None:
                places = [at for at in range(region[axis].start, region[axis].stop) if at in frames]
            ends = (done + np.linspace(0, 1, len(jobs) + 2)) / len(regions)
            blocks = []
            for number, (channel, job) in enumerate(zip(scene.channels, jobs, strict=True)):
                before = after = np.asarray(channel.source.cached[region])
                if job is not None:
                    after = yield from share(denoised(job, region), *ends[number : number + 2])
                elif channel.result is not None:
                    after = np.asarray(channel.result[region])
                blocks.append((before, after))
            for number, at in enumerate(places):
                yield float(ends[-2] + (ends[-1] - ends[-2]) * number / len(places))
                index = [slice(None)] * len(region)
                if at is not None and axis is not None:
                    index[axis] = slice(at - region[axis].start, at - region[axis].start + 1)
                before, after = (
                    _composite(scene, [pair[side][tuple(index)] for pair in blocks])
                    for side in (0, 1)
                )
                add(figure.draw(before, after, at))


def _composite(scene: Scene, blocks: list[Array]) -> Array:
    pairs = zip(scene.channels, blocks, strict=True)
    total = np.sum([_coloured(scene, channel, block) for channel, block in pairs], axis=0)
    return np.asarray(np.minimum(total + 0.5, 255), np.uint8)


def _coloured(scene: Scene, channel: Channel, block: Array) -> Array:
    if (depth := scene.view.depth) is not None:
        projection = {"max": np.fmax.reduce, "min": np.fmin.reduce, "mean": np.mean}
        block = projection[scene.projection](block, axis=depth, keepdims=True)  # type: ignore[operator]
    pixels = as_on_screen(scene.view.planes(block), scene.view)
    rgba = coloured(pixels, channel.limits, channel.colours).astype(np.float32)
    return np.asarray(rgba[..., :3] * (rgba[..., 3:] * (channel.opacity / 255)))
