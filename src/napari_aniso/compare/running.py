"""Runs each filter on the region and scores it."""

import dataclasses
import math
import time
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from napari_aniso.compare import results, scoring
from napari_aniso.compare.results import Comparison, Row
from napari_aniso.compare.scoring import Planes
from napari_aniso.engine import Job, Preview, Progress, Recipe, share, warm_up
from napari_aniso.engine.axes import checked_along, checked_axes, checked_spacing, default_axes
from napari_aniso.engine.contrast import contrast_limits
from napari_aniso.engine.reading import check_image, read
from napari_aniso.filters import FILTERS, filter_named
from napari_aniso.runtime.regions import Region, bounded, grown, shape_of, size_of
from napari_aniso.tuning import Survey, resolve, risk_curve, search
from napari_aniso.tuning.surveys import surveying

DEFAULT_METHODS = (
    "adaptive_diffusion",
    "temporal_diffusion",
    "tensor_diffusion",
    "perona_malik",
    "median_diffusion",
    "fourth_order",
    "edge_enhancing",
    "gaussian",
    "median",
)

_DEFAULT_SIDE = 512
_MAX_PIXELS = 1 << 25
_PREPARING = 0.05  # of the progress


def compare(
    image: Any,
    methods: Sequence[str | Recipe] | None = None,
    *,
    axes: str | None = None,
    along: str | None = None,
    spacing: Sequence[float] | None = None,
    region: Sequence[slice] | None = None,
    reference: Any = None,
) -> Progress[Comparison]:
    """Run filters on one region, yielding the fraction done. Close it to abandon it.

    Each result is what `denoise` gives in that region of the whole image.

    Parameters
    ----------
    image, axes, spacing
        As for `denoise`. Of a lazy image, only the region, its margin and a sample are read.
    methods
        Filter names (run with their defaults), ``"auto"`` and recipes.
    along
        The axes to couple. A filter that cannot couple so many takes its default.
    region
        One slice for each axis. The default is the middle plane's centre, in every channel.
    reference
        A clean image of the same shape and units, to score against.
    """
    check_image(image)
    shape = tuple(image.shape)
    axes = checked_axes(default_axes(shape, as_movie=True) if axes is None else axes, len(shape))
    chosen = _checked_methods(methods)
    region = _checked_region(region, shape, axes)
    if spacing is not None:
        spacing = checked_spacing(spacing, axes)
    if along is not None:
        along = checked_along(along, axes, FILTERS["temporal_diffusion"], {})
    if reference is not None:
        check_image(reference)
        if tuple(reference.shape) != shape:
            raise ValueError(
                f"The reference has shape {tuple(reference.shape)} and the image {shape}: "
                "use a clean image of the same field, or none"
            )

    image = Preview(image).image  # every filter reads the same chunks
    survey = yield from share(surveying(image, axes), 0, _PREPARING)
    noisy = _by_channel((yield from _waiting(read(image, region))), axes)
    clean = None
    if reference is not None:
        clean = _by_channel((yield from _waiting(read(reference, region))), axes)
    bench = _Bench(image, axes, along, spacing, region, survey, noisy, clean)

    rows = [(yield from _waiting(bench.input_row()))]
    if clean is not None:
        rows.append(Row("Reference", _picture(clean)))
    for i, method in enumerate(chosen):
        start, end = (_PREPARING + (1 - _PREPARING) * n / len(chosen) for n in (i, i + 1))
        rows.append((yield from share(bench.filter_row(method), start, end)))
    yield 1.0
    scores = (results.PSNR, results.SSIM, results.Q, results.ERROR)
    checks = (results.REMOVED, results.MEAN_SHIFT, results.STRUCTURE, results.TIME)
    return Comparison(
        rows=_numbered(rows),
        columns=(*((results.ESTIMATED_ERROR,) if clean is None else scores), *checks),
        axes=axes,
        region=region,
        limits=tuple(contrast_limits(planes) for planes in noisy),
        noise=tuple(survey.noise[channel].describe() for channel in bench.channels),
    )


@dataclasses.dataclass(frozen=True, eq=False)
class _Bench:
    """What all filters share. `noisy` and `clean` are the region as (channel, plane, y, x)."""

    image: Any
    axes: str
    along: str | None
    spacing: Sequence[float] | None
    region: Region
    survey: Survey
    noisy: Planes
    clean: Planes | None

    @property
    def channels(self) -> range:
        part = self.region[self.axes.index("C")] if "C" in self.axes else slice(0, 1)
        return range(part.start, part.stop)

    def input_row(self) -> Progress[Row]:
        untouched = resolve(self.image, "median", axes=self.axes, survey=self.survey, iterations=0)
        measures = yield from self._errors(untouched, self.noisy)
        return Row("Input", _picture(self.noisy), tuple(measures))

    def filter_row(self, method: str | Recipe) -> Progress[Row]:
        try:
            recipe = yield from share(self._recipe(method), 0, 0.4)
            job = Job(self.image, recipe)
        except ValueError as error:  # such as a recipe made for other axes or channels
            return Row(_label(method, None), error=str(error))

        # Neither compiling nor reading belongs in the filter's time.
        warm_up(recipe.method, recipe.along)
        yield from share(read(self.image, grown(self.region, job.overlap, job.shape)), 0.4, 0.5)
        started = time.perf_counter()
        filtered = yield from share(job.run(self.region), 0.5, 0.7)
        seconds = time.perf_counter() - started

        result = _by_channel(filtered, self.axes)
        measures = yield from share(self._errors(recipe, result), 0.7, 1)
        for scores, after, before in zip(measures, result, self.noisy, strict=True):
            yield 1.0
            scores |= scoring.against_input(after, before) | {results.TIME.name: 1000 * seconds}
        return Row(_label(method, recipe), _picture(result), tuple(measures), recipe, seconds)

    def _recipe(self, method: str | Recipe) -> Progress[Recipe]:
        layout: dict[str, Any] = {"axes": self.axes, "along": self.along, "spacing": self.spacing}
        if method == "auto":
            return (yield from search(self.image, **layout))
        yield 0.0
        is_stored = isinstance(method, Recipe)
        kind = filter_named(method.method if isinstance(method, Recipe) else method)
        if self.along and kind.max_axes < len(self.along):
            layout["along"] = "YX" if kind.max_axes == 2 else None
        return resolve(self.image, method, survey=None if is_stored else self.survey, **layout)

    def _errors(self, recipe: Recipe, result: Planes) -> Progress[list[dict[str, float]]]:
        """Each channel's error: against the reference, or else estimated."""
        errors = []
        for i, channel in enumerate(self.channels):
            start, end = i / len(result), (i + 1) / len(result)
            yield start
            if self.clean is not None:
                errors.append(scoring.against_reference(result[i], self.clean[i]))
                continue
            region = tuple(
                slice(channel, channel + 1) if letter == "C" else part
                for letter, part in zip(self.axes, self.region, strict=True)
            )
            try:
                risks = yield from share(risk_curve(self.image, recipe, region), start, end)
            except ValueError:  # no noise to estimate it from; the pictures still tell
                errors.append({})
            else:
                errors.append({results.ESTIMATED_ERROR.name: math.sqrt(risks[-1])})
        return errors


def _checked_methods(methods: Sequence[str | Recipe] | None) -> Sequence[str | Recipe]:
    if methods is None:
        return DEFAULT_METHODS
    chosen = [methods] if isinstance(methods, str | Recipe) else list(methods)
    if not chosen:
        raise ValueError("There is nothing to compare: choose at least one filter")
    for method in chosen:
        if not isinstance(method, Recipe) and method != "auto":
            filter_named(method)
    return chosen


def _checked_region(region: Sequence[slice] | None, shape: tuple[int, ...], axes: str) -> Region:
    if region is None:
        region = []
        for letter, size in zip(axes, shape, strict=True):
            length = size if letter == "C" else min(size, _DEFAULT_SIDE) if letter in "YX" else 1
            start = size // 2 - length // 2
            region.append(slice(start, start + length))
    inside = bounded(region, shape)
    if not size_of(inside):
        raise ValueError(f"region={tuple(region)} holds no pixel of the image, shape {shape}")
    if size_of(inside) > _MAX_PIXELS:
        raise ValueError(
            f"The region, shape {shape_of(inside)}, is too large to compare: "
            f"choose one of at most {_MAX_PIXELS:,} pixels"
        )
    return inside


def _waiting(work: Progress[Any]) -> Progress[Any]:
    return share(work, _PREPARING, _PREPARING)


def _by_channel(block: Any, axes: str) -> Planes:
    """Any layout as (channel, plane, y, x), with NaN for every hole."""
    values = np.array(block, dtype=np.float64)
    values[~np.isfinite(values)] = np.nan
    if "C" not in axes:
        values, axes = values[np.newaxis], "C" + axes
    values = np.moveaxis(values, [axes.index(letter) for letter in "CYX"], [0, -2, -1])
    return values.reshape(len(values), -1, *values.shape[-2:])


def _picture(channels: Planes) -> Any:
    middle = np.moveaxis(channels[:, channels.shape[1] // 2], 0, -1).astype(np.float32)
    return middle if len(channels) > 1 else middle[..., 0]


def _label(method: str | Recipe, recipe: Recipe | None) -> str:
    if method == "auto":
        label = f"Auto: {FILTERS[recipe.method].label}" if recipe else "Auto"
    elif isinstance(method, Recipe):
        label = f"Recipe: {FILTERS[method.method].label}"
    else:
        label = FILTERS[method].label
    return f"{label} ({recipe.along})" if recipe and recipe.along != "YX" else label


def _numbered(rows: list[Row]) -> tuple[Row, ...]:
    """Rows that share a label, told apart."""
    totals, seen = Counter(row.label for row in rows), Counter[str]()
    distinct = []
    for row in rows:
        seen[row.label] += 1
        suffix = f" #{seen[row.label]}" if totals[row.label] > 1 else ""
        distinct.append(dataclasses.replace(row, label=row.label + suffix))
    return tuple(distinct)
