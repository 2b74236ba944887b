"""The traces of regions over a whole movie, raw and denoised, and what the audit says of them."""

from collections.abc import Generator
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from napari_aniso.engine import Job, Recipe, share
from napari_aniso.runtime.threads import relayed
from napari_aniso.widgets.apply.blocks import denoised, stretches
from napari_aniso.widgets.layers.source import Source
from napari_aniso.widgets.layers.view import Array, View
from napari_aniso.widgets.tabs.regions import Reading

if TYPE_CHECKING:
    from napari_aniso.measure import Traces

_PATIENCE = 60  # seconds on one core
_LAZY_VOXELS = 2**29


class Traced(NamedTuple):
    """As far as it has come. Frames that are still to be done are NaN."""

    traces: "Traces | None"
    remark: str
    doing: str = ""


def tracing(
    source: Source, recipe: Recipe, plane: View, reading: Reading, *, however_long: bool
) -> Generator[Traced | None, None, Traced]:
    """There are no traces without a region, or if they would take long and were not asked for."""
    from napari_aniso.api.auditing import audit_steps
    from napari_aniso.measure._traces import RegionMeans, Traces

    regions, remark = yield from reading
    if not regions:
        return Traced(None, remark or "This layer has no region on the image yet.")
    axis = source.axes.index("T")
    means, length = RegionMeans(list(regions.values())), source.shape[axis]
    box = plane.with_part(axis, 0, length)
    for shown, part in zip(plane.shown, means.box, strict=True):
        box = box.with_part(shown, part.start, part.stop)
    job = Job(source.cached, recipe)
    is_large = source.lazy and length * np.prod(plane.size, dtype=float) > _LAZY_VOXELS
    if not however_long and (is_large or job.seconds_for(box.region) > _PATIENCE):
        return Traced(None, f"Tracing all {length} frames may take minutes.", doing="waiting")

    def averaged(block: Array) -> Array:
        moved = np.moveaxis(block, (axis, *plane.shown), (-3, -2, -1))
        colours = moved.reshape(-1, *moved.shape[-3:])[:3]
        return np.asarray(np.mean([means.of_frames(one) for one in colours], axis=0))

    raw, after = np.full((2, len(regions), length), np.nan)
    time, unknown = (
        np.arange(length, dtype=float) * source.spacing[axis],
        np.full(len(regions), np.nan),
    )
    traces = Traces(tuple(regions), time, source.unit(axis), raw, after, unknown)
    for stretch in stretches(job, box.region, axis):
        frames = stretch[axis]
        work = share(denoised(job, stretch), frames.start / length, frames.stop / length)
        block = yield from relayed(work, lambda done: Traced(traces, "", f"Tracing… {done:.0%}"))
        raw[:, frames], after[:, frames] = averaged(source.cached[stretch]), averaged(block)

    labels = _label_image(source, plane, list(regions.values()))
    audit = yield from relayed(
        audit_steps(source.cached, recipe, labels),
        lambda done: Traced(traces, "", f"Checking how much activity is kept… {done:.0%}"),
    )
    kept = unknown.copy()
    by_channel = audit.kept.reshape(len(audit.labels), -1)
    kept[np.subtract(audit.labels, 1)] = by_channel[:, 1 if source.rgb else plane.channel(source)]
    return Traced(replace(traces, kept=kept), remark)


def _label_image(source: Source, plane: View, regions: list[Array]) -> Array:
    """One plane or volume, labelled from 1. Where regions overlap, the smaller one counts."""
    labels = np.zeros(plane.size, np.int32)
    for index in sorted(range(len(regions)), key=lambda index: -len(regions[index])):
        labels[tuple(regions[index].T)] = index + 1
    if source.length("Z") == 1:
        return labels
    depth = source.axes.index("Z")
    volume = np.zeros((source.shape[depth], *plane.size), np.int32)
    volume[plane.start[depth]] = labels
    return np.moveaxis(volume, 0, sorted((depth, *plane.shown)).index(depth))
