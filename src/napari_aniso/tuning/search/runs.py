"""Running a filter on probed crops, a few iterations at a time."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable
from contextlib import closing
from typing import Protocol

import numpy as np

from ...engine import Channel, Progress
from ...engine.axes import grid_steps
from ...engine.conversion import Conversion
from ...engine.regions import whole
from ...engine.threads import in_order
from ...filters import Context, Filter, local_noise
from ...filters.adaptive_diffusion import AdaptiveDiffusion, cut_off
from ...filters.temporal_diffusion import TemporalDiffusion
from ...kernels.blocks import Workspace
from .risk import Probed, Score, Values


class Run(Protocol):
    def score_at(self, iterations: int) -> Progress[Score]:
        """The count must not fall from one call to the next."""


def run_of(probed: Probed, settings: Filter, along: str) -> Run:
    is_plane = along == "YX" and probed.pair[0].size == math.prod(probed.pair.shape[-2:])
    if isinstance(settings, TemporalDiffusion) and is_plane and not settings.stabilize:
        return _FinishingRun(probed, settings)
    if type(settings) is AdaptiveDiffusion and is_plane:
        return PlaneRun(probed, settings)
    return _EngineRun(probed, settings, along)


class _EngineRun:
    def __init__(self, probed: Probed, settings: Filter, along: str) -> None:
        self._probed, self._settings, self._along = probed, settings, along
        self._job = probed.job(settings, along)
        self._state: Values | None = None
        self._done = 0

    def score_at(self, iterations: int) -> Progress[Score]:
        pair, job, region = self._probed.pair, self._job, whole(self._probed.pair.shape)
        if self._settings.is_one_step:
            changes = {"iterations": iterations} if "iterations" in job.recipe.params else {}
            job = self._probed.job(self._settings.changed(**changes), self._along)
            return self._probed.score((yield from job.run()))
        if iterations > self._done:
            work = job.filter(pair, region, region, self._state, self._done, iterations, False)
            self._state, self._done = (yield from work), iterations
        results = self._state
        if results is None or job.recipe.params["stabilize"]:
            results = yield from job.filter(pair, region, region, results, iterations, iterations)
        return self._probed.score(results)


class PlaneRun:
    """Adaptive diffusion is one step to the engine, which would start again for each count."""

    def __init__(self, probed: Probed, settings: AdaptiveDiffusion) -> None:
        self._probed, self._settings, self._done = probed, settings, 0
        h = grid_steps(probed.axes, "YX", probed.spacing, {})
        shape = (1, *probed.pair.shape[-2:])
        self._conversion = conversion = Conversion(
            Channel(settings, probed.noise), probed.pair.dtype
        )
        self._contexts = [
            Context(h, work, probed.holes, black=conversion.black, noise=conversion.noise)
            for work in _workspaces(probed)
        ]
        self._raws = probed.pair.reshape(2, *shape)
        self._states = [context.work.block("state", shape) for context in self._contexts]
        self._variance = self._contexts[0].work.block("variance", shape)
        for state, raw in zip(self._states, self._raws, strict=True):
            conversion.load(raw, state)
        if settings.stabilize:
            local_noise.relative_variance(self._states[0], self._contexts[0], self._variance)
        else:
            self._variance[...] = probed.variance.reshape(shape)

    def score_at(self, iterations: int, cutoff: float | None = None) -> Progress[Score]:
        width = self._settings.cutoff if cutoff is None else cutoff
        more, self._done = range(self._done, iterations), iterations
        tasks: list[Callable[[], Values]] = [
            functools.partial(self._advance, twin, more, width * bool(iterations))
            for twin in range(2)
        ]
        results: list[Values] = []
        with closing(in_order(tasks)) as finished:
            for result in finished:
                results.extend(result or ())
                yield 0.0
        return self._probed.score(results)

    def _advance(self, twin: int, iterations: range, cutoff: float) -> Values:
        from ...kernels.compiling import denormals_flushed

        u, context = self._states[twin], self._contexts[twin]
        with denormals_flushed():
            self._settings.diffuse(u, self._variance, context, iterations)
            result = context.work.block("result", u.shape)
            np.copyto(result, u)
            result = cut_off(result, cutoff, context)
            return self._conversion.restore(result, self._raws[twin], context).reshape(
                self._probed.target.shape
            )


class _FinishingRun(PlaneRun):
    """What temporal diffusion does to frames that it has averaged."""

    def _advance(self, twin: int, iterations: range, cutoff: float) -> Values:
        from ...kernels.compiling import denormals_flushed

        u, context = self._states[twin], self._contexts[twin]
        settings = self._settings.changed(iterations=iterations.stop, cutoff=cutoff)
        assert isinstance(settings, TemporalDiffusion)
        copy, variance = (context.work.block(name, u.shape) for name in ("result", "own variance"))
        copy[...], variance[...] = u, self._variance
        with denormals_flushed():
            return settings.finish(copy, variance, context).reshape(self._probed.target.shape)


def _workspaces(probed: Probed) -> list[Workspace]:
    """Runs on the same crops follow each other, so they share their memory."""
    kept: list[Workspace] = vars(probed).setdefault("workspaces", [Workspace(), Workspace()])
    return kept
