"""Seeded test scenes, each with its clean version.

>>> from napari_aniso import samples
>>> noisy, clean, axes = samples.moving_rods()
>>> noisy.shape, axes
((32, 128, 128), 'TYX')
"""

from napari_aniso.samples._calcium import calcium_labels, calcium_movie
from napari_aniso.samples._filaments import filament_movie
from napari_aniso.samples._papers import cell_phantom, moving_rods, ramp_and_sine
from napari_aniso.samples._sample import Sample
from napari_aniso.samples._spots import spot_movie, spot_tracks

__all__ = [
    "Sample",
    "calcium_labels",
    "calcium_movie",
    "cell_phantom",
    "filament_movie",
    "moving_rods",
    "ramp_and_sine",
    "spot_movie",
    "spot_tracks",
]
