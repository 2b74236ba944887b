"""What K and the number of iterations do to the region in view."""

from collections.abc import Generator, Sequence
from contextlib import closing
from typing import Any, NamedTuple

import numpy as np

from napari_aniso.engine import Job, Preview, Recipe, edge_strength, share
from napari_aniso.tuning import risk_curve
from napari_aniso.widgets.model.view import Array, Frame, View

_BINS = 64


class Gradients(NamedTuple):
    """A histogram of what the filter compares with K, and all of it sorted, for percentiles."""

    centres: Array
    counts: Array
    quantiles: Array


def judged_on_result(frame: Frame) -> bool:
    """Whether edges are found in a copy that is blurred across planes.

    One noisy plane would then overstate them several times, and the result comes much closer.
    """
    return len(frame.recipe.along) == 3 and bool(frame.recipe.params.get("sigma"))


def strengths(frame: Frame) -> Array:
    """For each pixel of the channel in view, the value that the filter compares with K."""
    channel = frame.recipe.for_channel(frame.view.channel(frame.source)).channels[0]
    return np.asarray(edge_strength(frame.pair[judged_on_result(frame)][0], channel.filter))


def edges_at_k(frame: Frame) -> Array:
    k = frame.recipe.for_channel(frame.view.channel(frame.source)).params.get("k")
    values = strengths(frame)
    return np.zeros(values.shape, bool) if k is None else np.asarray(values > k)


def gradients(frame: Frame) -> Generator[None, None, Gradients]:
    yield
    values = strengths(frame)
    values = values[np.isfinite(values)]
    values = values[:: 1 + values.size // 300_000] if values.size else np.zeros(1)
    quantiles = np.quantile(values, np.linspace(0, 1, 1001))
    width = float(quantiles[-6] or quantiles[-1] or 1) / _BINS
    if np.array_equal(values, np.rint(values)):
        width = max(1, round(width))  # or bins would hold different numbers of whole values
    counts, edges = np.histogram(values, (np.arange(_BINS + 1) - 0.5) * width)
    return Gradients(edges[:-1] + width / 2, counts, quantiles)


def contact_sheet(
    frame: Frame, view: View, recipes: Sequence[Sequence[Recipe]]
) -> Generator[float, None, list[list[Array]]]:
    """One (colour, row, column) tile for each recipe."""
    source, count = frame.source, sum(map(len, recipes))
    tiles: list[list[Array]] = []
    for row in recipes:
        tiles.append([])
        for recipe in row:
            job = Job(source.cached, recipe, dtype=source.result_dtype)
            done = sum(map(len, tiles)) / count
            block = yield from share(job.run(view.region), done, done + 1 / count)
            tiles[-1].append(view.planes(block))
    return tiles


def quality(
    frame: Frame, view: View, recipe: Recipe, reference: Any
) -> Generator[float | None, None, dict[str, Array]]:
    """Q, its factors and PSNR after each iteration, as columns."""
    from napari_aniso import measure

    clean = view.planes(np.asarray(reference[view.region]))[:3]
    total = recipe.params["iterations"]
    scores: dict[int, tuple[float, ...]] = {}

    def score(block: Array) -> tuple[float, ...]:
        planes = view.planes(block)[:3]
        return *measure.quality_index(planes, clean), measure.psnr(planes, clean)

    # Its own Preview, so that the live one can still continue from its last state.
    run = Preview(frame.source.cached).run(recipe, view.region, every_iteration=True)
    with closing(run):
        for snapshot in run:
            if snapshot is not None:
                if not scores:
                    scores[0] = score(snapshot.before)
                scores[snapshot.iteration] = score(snapshot.after)
            yield None if snapshot is None else snapshot.iteration / total
    columns = zip(("Q", "Q₁", "Q₂", "Q₃", "PSNR"), np.transpose(list(scores.values())), strict=True)
    return {"iteration": np.array(list(scores))} | dict(columns)


def risk(frame: Frame, view: View, recipe: Recipe) -> Generator[float, None, dict[str, Array]]:
    """The blind estimate of the mean squared error after each iteration."""
    errors = yield from risk_curve(frame.source.cached, recipe, view.region)
    return {"iteration": np.arange(len(errors)), "estimated MSE": errors}
