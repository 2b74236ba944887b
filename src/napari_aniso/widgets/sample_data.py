"""napari's File > Open Sample entries. Each brings its clean version, hidden under it."""

from typing import Any

from napari_aniso import samples
from napari_aniso.engine.contrast import contrast_limits

LayerData = list[tuple[Any, dict[str, Any], str]]


def cell_phantom() -> LayerData:
    return _layers("Cell phantom", samples.cell_phantom())


def moving_rods() -> LayerData:
    return _layers("Moving rods", samples.moving_rods())


def filament_movie() -> LayerData:
    return _layers("Filament movie", samples.filament_movie())


def calcium_movie() -> LayerData:
    regions = (
        samples.calcium_labels(),
        {"name": "Calcium movie (regions)", "visible": False},
        "labels",
    )
    return [regions, *_layers("Calcium movie", samples.calcium_movie())]


def spot_movie() -> LayerData:
    return _layers("Spot movie", samples.spot_movie())


def ramp_and_sine() -> LayerData:
    return _layers("Ramp and sine", samples.ramp_and_sine())


def _layers(name: str, sample: samples.Sample) -> LayerData:
    shared = {
        "axis_labels": tuple(sample.axes.lower()),
        "contrast_limits": contrast_limits(sample.noisy),
    }
    return [
        (sample.clean, {"name": f"{name} (clean)", "visible": False, **shared}, "image"),
        (sample.noisy, {"name": name, **shared}, "image"),
    ]
