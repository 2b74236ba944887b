"""The blind search over filters, their parameters, and which axes to couple."""

from __future__ import annotations

import dataclasses
import itertools
import math
from collections.abc import Mapping, Sequence
from typing import Any

from ..engine import Channel, Progress, Recipe
from ..engine.axes import checked_along, checked_axes, checked_spacing, default_axes, long_axes
from ..engine.reading import check_image
from ..engine.threads import relayed
from ..filters import FILTERS, Filter, filter_named
from . import events
from .crops import representative
from .descent import Descent
from .noise import Estimate
from .resolving import k_by_rule, per_channel
from .risk import Probed
from .sampling import channel_count
from .surveying import ChannelSurvey, surveying

_AUTOMATIC = ("tensor_diffusion", "perona_malik", "median_diffusion")
_DECIDING_CHANNELS = 3
_WITHIN_REACH = 0.25  # a first trial further behind than this share of the error is dropped
_WORTH_COUPLING = {"T": 0.1, "Z": 0.02}  # least gain, as a share of the error
_WORTH_SWITCHING = 0.1  # from the first filter, which leaves the fewest artefacts
_LARGEST_LEAK = 0.15
_MOST_LOOSENINGS = 15
_MATTERING_SPIKES = 0.15  # noise SDs that they add


@dataclasses.dataclass(frozen=True)
class _Option:
    kind: type[Filter]
    along: str


def search(
    image: Any,
    method: str = "auto",
    *,
    axes: str | None = None,
    along: str | None = None,
    spacing: Any = None,
    **fixed: Any,
) -> Progress[Recipe]:
    """What ``tune`` drives: yields the fraction done, and returns the recipe."""
    check_image(image)
    is_auto = isinstance(method, str) and method == "auto"
    kinds = _accepting(fixed) if is_auto else [filter_named(method)]
    if axes is None:
        axes = default_axes(image.shape, is_auto or kinds[0].couples_time)
    axes = checked_axes(axes, len(image.shape))
    count = channel_count(image.shape, axes)
    given = per_channel(kinds[0], fixed, count)
    options = _options(kinds, axes, image.shape, along, given[0])
    work = _Search(image, axes, checked_spacing(spacing, axes), given).run(options)

    # How many trials it takes is not known beforehand, so progress approaches 1 as they pass.
    expected, ticks = (150 if len(options) <= len(kinds) else 400) * count, itertools.count(1)
    recipe = yield from relayed(work, lambda _: 1 - math.exp(-next(ticks) / expected))
    yield 1.0
    return recipe


def _accepting(fixed: Mapping[str, Any]) -> list[type[Filter]]:
    """The automatic candidates that have all the fixed parameters, with those values."""
    refusal: Exception | None = None
    kinds = []
    for kind in (FILTERS[name] for name in _AUTOMATIC):
        try:
            kind.checked(
                {
                    n: v
                    for n, v in fixed.items()
                    if n not in kind.__dataclass_fields__ or n == "diffusivity"
                }
            )
            kinds.append(kind)
        except (TypeError, ValueError) as error:
            refusal = refusal or error
    if refusal and not kinds:
        raise type(refusal)(
            f"Auto chooses among {', '.join(_AUTOMATIC)}; "
            f"name any other filter as the method. {refusal}"
        )
    return kinds


def _options(
    kinds: list[type[Filter]],
    axes: str,
    shape: Sequence[int],
    along: str | None,
    fixed: dict[str, Any],
) -> list[_Option]:
    """Every filter in the plane, and the first along each third axis as well."""
    if along is not None:
        along = checked_along(along, axes, kinds[0], fixed)
        return [
            _Option(k, along)
            for k in kinds
            if along.endswith("YX") or "window" not in k.__dataclass_fields__
        ]
    thirds = [a for a in "ZT" if a in long_axes(axes, shape)]
    deep = [_Option(kinds[0], a + "YX") for a in thirds if kinds[0].most_axes(fixed) == 3]
    return [_Option(kind, "YX") for kind in kinds] + deep


def _searchable(seen: ChannelSurvey) -> Estimate:
    """Spikes on a noise-free image are worth a search too, which needs some scale of noise."""
    found = seen.estimate
    if found.model.sd or not found.model.spikes:
        return found
    sd = 0.02 * found.span
    model = dataclasses.replace(found.model, sd=sd, read_noise=sd)
    return dataclasses.replace(found, model=model, is_nominal=True)


class _Search:
    def __init__(
        self, image: Any, axes: str, spacing: tuple[float, ...], given: list[dict[str, Any]]
    ) -> None:
        self._image, self._axes, self._spacing, self._given = image, axes, spacing, given
        self._seen: tuple[ChannelSurvey, ...] = ()
        self._probed: dict[tuple[int, str], Probed] = {}

    def run(self, options: list[_Option]) -> Progress[Recipe]:
        self._seen = (yield from surveying(self._image, self._axes)).channels
        for seen, fixed in zip(self._seen, self._given, strict=True):
            if isinstance(fixed.get("k"), str):
                fixed["k"] = k_by_rule(fixed["k"], seen)
            found = seen.estimate
            fixed.setdefault("despike", found.spike_sd > _MATTERING_SPIKES * found.model.sd)
        noisy = [c for c, seen in enumerate(self._seen) if _searchable(seen).model.sd]
        if len({option.along for option in options}) > 1 and not all(
            self._seen[c].estimate.frames_independent for c in noisy
        ):  # shared noise would pass for signal
            options = [option for option in options if option.along == "YX"]

        if not any(fixed["despike"] for fixed in self._given):
            # A median's only edge is on spikes, and it would take single photons for such.
            options = [o for o in options if o.kind.name != "median_diffusion"] or options

        gains = dict.fromkeys(options, 0.0)
        tried: dict[int, dict[_Option, Descent]] = {}
        for c in noisy[:_DECIDING_CHANNELS]:
            tried[c] = yield from self._compare(c, options, gains)
        winner = max(options, key=gains.__getitem__)

        channels = []
        for c, seen in enumerate(self._seen):
            params = {"iterations": 0} if "iterations" in winner.kind.__dataclass_fields__ else {}
            if c in noisy:
                descent = tried[c][winner] if c in tried else (yield from self._begin(c, winner))
                if c not in tried:
                    yield from descent.scale()
                yield from descent.refine()
                yield from self._spare_events(descent)
                params = descent.probed.rescaled(winner.kind, descent.best.params, back=True)
            settings = winner.kind.build(seen.levels, params | self._given[c])
            channels.append(Channel(settings, _searchable(seen).model))
        return Recipe(tuple(channels), self._axes, winner.along, self._spacing)

    def _compare(
        self, c: int, options: list[_Option], gains: dict[_Option, float]
    ) -> Progress[dict[_Option, Descent]]:
        """Add to ``gains`` how far each option beats the first, on the same crops."""
        thirds = [option.along[0] for option in options if option.along != "YX"]
        descents = {options[0]: (yield from self._begin(c, options[0], *thirds[:1]))}
        first = descents[options[0]]
        yield from first.scale()
        for option in options[1:]:
            descent = descents[option] = yield from self._begin(c, option, *thirds[:1])
            rival = first.best
            if descent.probed is not first.probed:
                other = self._descent(c, options[0], descent.probed)
                rival = yield from other.trial(first.best.params)
            if descent.best.beats(rival, -_WITHIN_REACH):
                yield from descent.scale()
                yield from self._spare_events(descent)
            gain = (rival.cost - descent.best.cost) / rival.score.error
            gains[option] += gain - (
                _WORTH_COUPLING.get(option.along[0], 0)
                + _WORTH_SWITCHING * (option.kind is not first.kind)
            )
        return descents

    def _begin(self, c: int, option: _Option, third: str = "") -> Progress[Descent]:
        third = third if option.along == "YX" else option.along[0]
        if (c, third) not in self._probed:
            depth = self._axes.index(third) if third else None
            crops, weights = yield from representative(self._image, self._axes, c, depth)
            letters = (third or "_") + "YX"
            spacing = [self._spacing[self._axes.index(a)] if a != "_" else 1.0 for a in letters]
            found, despiked = _searchable(self._seen[c]), self._given[c]["despike"]
            self._probed[c, third] = Probed(crops, letters, spacing, found, weights, despiked)
        descent = self._descent(c, option, self._probed[c, third])
        yield from descent.start(stabilize=bool(descent.probed.noise.gain))
        return descent

    def _descent(self, c: int, option: _Option, probed: Probed) -> Descent:
        return Descent(
            probed, option.kind, option.along, self._seen[c].estimate.span, self._given[c]
        )

    def _spare_events(self, descent: Descent) -> Progress[None]:
        """Loosen the coupling in time until a flash stays in its frame, whatever that costs."""
        params = descent.best.params
        name, factor = ("frame_gate", 1 / 1.2) if params.get("frame_gate") else ("time_scale", 1.5)
        if "T" not in descent.along or name in descent.fixed:
            return
        for _ in range(_MOST_LOOSENINGS):
            settings = descent.settings(descent.best.params)
            if (yield from events.leak(descent.probed, settings, descent.along)) <= _LARGEST_LEAK:
                return
            descent.best = yield from descent.trial(params | {name: settings.params[name] * factor})
