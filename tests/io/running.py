"""Short ways to run a recipe, in memory and into a file."""

import numpy as np

from napari_aniso.batch.streaming import denoise_to_file
from napari_aniso.engine import Channel, Job, Recipe, finish
from napari_aniso.filters import FILTERS
from napari_aniso.io import open_recording


def recipe_for(recording, method="perona_malik", along="YX", **params):
    settings = FILTERS[method].build(None, {"k": 20, "iterations": 3, **params})
    return Recipe((Channel(settings),), recording.axes, along, recording.spacing)


def in_memory(recording, recipe=None, dtype=None):
    recipe = recipe or recipe_for(recording)
    return finish(Job(np.asarray(recording.data), recipe, dtype=dtype).run())


def through_file(recording, output, recipe=None, **options):
    recipe = recipe or recipe_for(recording)
    return open_recording(finish(denoise_to_file(recording, recipe, output, **options)))


def in_order(recording, axes):
    """A result's pixels, put back into the source's axis order."""
    return np.asarray(recording.data).transpose([recording.axes.index(axis) for axis in axes])


def stop_halfway(source, output, recipe=None, **options):
    work = denoise_to_file(source, recipe or recipe_for(source), output, **options)
    next(fraction for fraction in work if fraction > 0.5)
    work.close()
