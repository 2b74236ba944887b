"""Runs filters on real data: axes, spacing, holes, tiles, threads, progress, cancelling, dask."""

from ..noise.model import NoiseModel
from ..runtime.threads import Progress, finish, share
from .axes import guess_axes
from .job import Job
from .preview import Preview, Snapshot, edge_strength, warm_up
from .recipe import Channel, Recipe, Verdict

__all__ = [
    "Channel",
    "Job",
    "NoiseModel",
    "Preview",
    "Progress",
    "Recipe",
    "Snapshot",
    "Verdict",
    "edge_strength",
    "finish",
    "guess_axes",
    "share",
    "warm_up",
]
