"""The blind search over filters, their parameters, and which axes to couple."""

from __future__ import annotations

import dataclasses
import itertools
import math
from collections.abc import Callable
from typing import Any

from ...engine import Progress, Recipe
from ...engine.threads import relayed
from ...filters import Filter, filter_named
from ...filters.base import STEPS
from ..surveying import surveying
from ..wishes import Wishes
from . import events
from .checking import Ruling, check
from .concluding import concluded
from .descent import Descent
from .options import Option, accepting, averaging_for, options_for
from .subject import Subject

_DECIDING_CHANNELS = 3
_WITHIN_REACH = 0.35  # of the error: a first trial that is further from winning is dropped
_WORTH_COUPLING = {"": 0.0, "T": 0.1, "Z": 0.02}  # least gain, as a share of the error
_WORTH_AVERAGING = 1.25  # frames
_SMALL_FRAME = 200 * 200  # px
_MANY_FRAMES = 45  # of the 81 that four scales reach
_SHARP_EDGES = 0.04  # a risk below this leaves nothing that it could do better


def search(
    image: Any,
    method: str = "auto",
    *,
    axes: str | None = None,
    along: str | None = None,
    spacing: Any = None,
    dark: Any = None,
    on_best: Callable[[Recipe], object] | None = None,
    **fixed: Any,
) -> Progress[Recipe]:
    """What ``tune`` drives: yields the fraction done, and returns the recipe.

    ``on_best`` gets the best recipe so far, once or twice on the way.
    """
    is_auto = isinstance(method, str) and method == "auto"
    kinds = accepting(fixed, along) if is_auto else [filter_named(method)]
    as_movie = is_auto or kinds[0].couples_time
    wishes = Wishes.checked(image, kinds[0], axes, along, spacing, dark, fixed, as_movie)
    work = _Search(wishes, kinds, is_auto, on_best).run()

    # How many trials it takes is not known beforehand, so progress approaches 1 as they pass.
    expected, ticks = 300 * len(wishes.given), itertools.count(1)
    recipe = yield from relayed(work, lambda _: 1 - math.exp(-next(ticks) / expected))
    yield 1.0
    return recipe


class _Search:
    def __init__(
        self,
        wishes: Wishes,
        kinds: list[type[Filter]],
        is_auto: bool,
        on_best: Callable[[Recipe], object] | None,
    ) -> None:
        self._on_best = on_best or (lambda _: None)
        self._wishes, self._kinds, self._is_auto = wishes, kinds, is_auto
        # Whoever fixes a parameter has chosen against a blur.
        self._is_free = is_auto and set(wishes.given[0]) <= set(STEPS)

    def run(self) -> Progress[Recipe]:
        wishes = self._wishes
        survey = yield from surveying(wishes.image, wishes.axes, dark=wishes.dark)
        channels = [Subject(wishes, c, seen) for c, seen in enumerate(survey.channels)]
        noisy = [channel for channel in channels if channel.found.model.sd]
        models = [channel.found.model for channel in noisy]
        options = options_for(self._kinds, wishes, any(c.fixed["despike"] for c in channels))
        averaging = averaging_for(
            self._kinds, wishes, any(model.slice_correlation for model in models)
        )
        if averaging and noisy and not any(channel.is_riddled for channel in noisy):
            usual = tuple(channel.with_settings(averaging.kind, {}) for channel in channels)
            self._on_best(Recipe(usual, wishes.axes, averaging.along, wishes.spacing))
            if recipe := (yield from self._averaging(channels, noisy, averaging)):
                return recipe
            options = [option for option in options if option.along == "YX"]
        elif any(model.frame_correlation for model in models) and not wishes.along:
            options = [o for o in options if "T" not in o.along]  # it would pass for signal

        gains = dict.fromkeys(options, 0.0)
        tried: dict[Subject, dict[Option, Descent]] = {}
        for channel in noisy[:_DECIDING_CHANNELS]:
            tried[channel] = yield from self._compare(channel, options, gains)
        winner = max(options, key=gains.__getitem__)

        leaders = {channel: found[winner] for channel, found in tried.items() if winner in found}
        if len(leaders) == len(noisy):
            self._on_best(concluded(wishes, channels, winner, leaders, {}, False))

        descents, rulings = {}, {}
        for channel in noisy:
            if winner in tried.get(channel, ()):
                descent = tried[channel][winner]
            else:
                descent = yield from channel.begin(winner)
                yield from descent.scale()
            yield from descent.refine()
            yield from events.spare(descent)
            descents[channel] = descent
            if self._is_free and not channel.is_riddled:
                rulings[channel] = yield from check(descent, descent.best, wishes.along is None)
        return concluded(self._wishes, channels, winner, descents, rulings, self._is_auto)

    def _averaging(
        self, channels: list[Subject], noisy: list[Subject], option: Option
    ) -> Progress[Recipe | None]:
        """Temporal diffusion, unless it finds next to nothing to average."""
        begun = {}
        for channel in noisy:
            begun[channel] = yield from channel.averaged(option)
        is_asked = self._wishes.along or self._kinds[0] is option.kind
        if not is_asked and max(frames for *_, frames in begun.values()) < _WORTH_AVERAGING:
            return None
        descents, rulings = {}, {}
        for channel, (smoothing, runs, frames) in begun.items():
            if option.third == "T":
                yield from smoothing.start()
                yield from smoothing.scale()
                yield from smoothing.refine()
            elif option.third == "Z":  # a volume is smoothed as a whole, which no plane can show
                runs = iter([smoothing := next(runs)])
                yield from smoothing.scale_volume()
            else:
                smoothing.best = yield from smoothing.exactly({})
            if frames > _MANY_FRAMES and self._is_long(option):
                smoothing.best = dataclasses.replace(
                    smoothing.best, params=smoothing.best.params | {"scales": 5}
                )
            descents[channel] = smoothing
            if len(descents) == len(noisy):
                self._on_best(concluded(self._wishes, channels, option, descents, {}, False))
            for run in runs if self._is_free else ():
                rulings[channel] = yield from check(run, smoothing.best, self._wishes.along is None)
                if rulings[channel] == Ruling():
                    break
        return concluded(self._wishes, channels, option, descents, rulings, self._is_auto)

    def _is_long(self, option: Option) -> bool:
        """Whether a fifth scale has frames to reach. On large ones it doubles the time."""
        sizes = dict(zip(self._wishes.axes, self._wishes.image.shape, strict=True))
        length, *others = (sizes[letter] for letter in option.along)
        return bool(length > 2 * 81 and math.prod(others) <= _SMALL_FRAME)

    def _compare(
        self, channel: Subject, options: list[Option], gains: dict[Option, float]
    ) -> Progress[dict[Option, Descent]]:
        """Add to ``gains`` how far each option beats the first, on the same crops."""
        first = yield from channel.begin(options[0])
        yield from first.scale()
        descents = {options[0]: first}
        for option in options[1:]:
            if option.kind.name == "perona_malik" and not _may_have_sharp_edges(first):
                gains[option] = -math.inf
                continue
            descent = descents[option] = yield from channel.begin(option)
            rival = first.best
            if descent.probed is not first.probed:
                other = yield from channel.descent(options[0], option.third)
                rival = yield from other.exactly(first.best.params)
            is_other = option.kind is not first.kind and option.along == first.along
            needed = _WORTH_COUPLING[option.third] + option.kind.search.worth_switching * is_other
            if descent.best.beats(rival, needed - _WITHIN_REACH):
                yield from descent.scale()
                yield from events.spare(descent)
            gains[option] += (rival.cost - descent.best.cost) / rival.score.error - needed
        return descents


def _may_have_sharp_edges(first: Descent) -> bool:
    """Perona-Malik compares neighbours, so it would keep coarse noise and photons as edges."""
    noise = first.probed.noise
    is_plain = abs(noise.correlation) < 0.2 and abs(noise.gain) < 1
    return is_plain and first.best.score.risk > _SHARP_EDGES
