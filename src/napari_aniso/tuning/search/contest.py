"""One channel's candidates before the judge: first by the noise model, then on held-back pixels."""

from __future__ import annotations

import dataclasses
import itertools
from typing import Any

import numpy as np

from ...auditing import main_finding
from ...engine import Channel, Job
from ...engine.axes import grid_steps
from ...filters import Filter
from ...filters.base import SHARED
from ...noise import spikes
from ...noise.estimate import Estimate
from ...runtime.threads import Progress
from ..request import Request, with_k
from ..surveys import ChannelSurvey
from . import flash
from .blurs import least_risky
from .candidates import Candidate, Option
from .crops import Crops, sampled
from .descent import Descent, Witness
from .held_back import HeldBack
from .risk import Modelled
from .verdict import Account

_ENOUGH_VALUES = 3000  # independent ones that a result keeps; a score is as sure as they are many
_WITHIN_REACH = 0.35  # of the error: a rival that starts further from winning is not tuned
_NEGLIGIBLE = 0.05  # of the error, about 0.2 dB
_DISPUTING = 2.5  # errors; the blur is the best of many
_OVERRULING = 0.25  # held-back pixels are fewer, and lack the best witness of each: itself
_ERRATIC = 5  # times the blur's error, by which a result varies with the noise
_VAGUE = 0.08  # a lead's error beyond which a tie may hide a real loss


class Contest:
    """Holds the best settings of each filter that was tuned, and knows the ``winner``."""

    def __init__(self, request: Request, index: int, seen: ChannelSurvey, leader: Option) -> None:
        self._request, self._index, self._leader = request, index, leader
        self._given = with_k(request.given[index], seen)
        self._offered = sorted(seen.found.offered - self._given.keys())
        self._fixed = {
            n: v for n, v in seen.settings.items() if n not in self._offered
        } | self._given
        self._seen = seen.after(self._fixed)
        self.found = _searchable(self._seen.estimate)
        self.winner = leader
        self._tuned: dict[Option, Candidate] = {}
        self._is_disputed = self._is_overruled = self._is_vague = False

    def channel(self, option: Option) -> Channel:
        """The best settings of this filter so far, for the whole recording."""
        request, (kind, along) = self._request, option
        params = self._for_size(option)
        if tuned := self._tuned.get(option):
            params = self._crops.rescaled(kind, tuned.settings.params, back=True)
        elif not self.found.model.sd:
            idle = (name for name in ("iterations", "sigma") if name in kind.__dataclass_fields__)
            params = dict.fromkeys(itertools.islice(idle, 1), 0)
        params |= self._fixed
        h = grid_steps(request.axes, along, request.spacing, params)
        settings = kind.build(dataclasses.replace(self._seen.levels, h=h), params)
        return Channel(settings, self.found.model)

    def tune(self) -> Progress[None]:
        """Find the strength of the leading filter."""
        self._crops = yield from self._sampled(self.channel(self._leader))
        start = self._start(self._leader)
        if not (yield from self._settle_for(self._crops.halved(), start)):
            self._model = Modelled(self._crops)
        is_shown = start.along == self._leader.along  # the crops have three axes at most
        self._tuned[self._leader] = (
            (yield from self._descended(self._model, start)) if is_shown else start
        )

    def challenge(self, kinds: list[type[Filter]], is_auto: bool) -> Progress[None]:
        """Let the other filters try, then a blur, and let the held-back pixels check the winner."""
        along, noise = self._request.along or "YX", self._crops.noise
        if not along.endswith("YX"):
            return
        for kind in kinds if len(self._leader.along) < 4 else ():
            is_offered = kind is self._leader.kind or kind.search.rivals_if(
                noise, len(self.winner.along) > 2
            )
            is_able = len(along) <= kind.max_axes and (
                len(along) > 2 or not kind.search.needs_series
            )
            if is_offered and is_able and Option(kind, along) != self._leader:
                yield from self._try(Option(kind, along))
        if is_auto and not self._is_riddled:
            # Whoever fixes a filter's own parameter has chosen against a blur.
            yield from self._check(may_blur=set(self._given) <= set(SHARED))

    def _sampled(self, channel: Channel, to_audit: bool = False) -> Progress[Crops]:
        return sampled(
            self._request, self._index, channel, self.found, self._leader.along, to_audit
        )

    def _settle_for(self, fewer: Crops, start: Candidate) -> Progress[bool]:
        """Go on with fewer pixels, if they are enough."""
        count = np.count_nonzero(fewer.weight) / fewer.noise.power(3.0)
        if count < 10 * _ENOUGH_VALUES or len(fewer.values) > 1:
            return False
        model = Modelled(fewer)
        if is_enough := count * (yield from model.score(start)).noise_passed > _ENOUGH_VALUES:
            self._crops, self._model = fewer, model
        return bool(is_enough)

    def _for_size(self, option: Option) -> dict[str, Any]:
        sizes = dict(zip(self._request.axes, self._request.image.shape, strict=True))
        return option.kind.search.for_size({letter: sizes[letter] for letter in option.along})

    def _start(self, option: Option) -> Candidate:
        kind, along = option
        params = {**kind.search.start, **(kind.search.start_in_depth if len(along) > 2 else {})}
        params |= self._for_size(option)
        params["stabilize"] = self._crops.noise.gain > 0 and not kind.follows_noise
        fixed = {n: value for n, value in self._fixed.items() if n not in kind.search.unjudged}
        return self._crops.candidate(kind, along, params | self._crops.rescaled(kind, fixed))

    def _descended(self, witness: Witness, start: Candidate) -> Progress[Candidate]:
        kind = type(start.settings)
        usual = self._start(Option(kind, start.along)).settings.params
        descent = Descent(witness, start, self._fixed, kind.search.least_k * usual.get("k", 0))
        for name in self._offered:
            yield from descent.attempt({name: True}, _NEGLIGIBLE)
        yield from descent.run()
        if usual["stabilize"]:
            yield from descent.attempt({"stabilize": False})
        return (yield from flash.sparing(self._crops, descent.best, self._fixed))

    def _try(self, rival: Option) -> Progress[None]:
        model, start, best = self._model, self._start(rival), self._tuned[self.winner]
        needed = rival.kind.search.worth_switching
        if (yield from model.lead(start, best)).value > needed - _WITHIN_REACH:
            tuned = self._tuned[rival] = yield from self._descended(model, start)
            if (yield from model.lead(tuned, best)).wins(margin=needed):
                self.winner = rival

    def _check(self, may_blur: bool) -> Progress[None]:
        blur = least_risky(self._crops, self._model.variance, self._request.along is None)
        blurring = Option(type(blur.settings), blur.along)
        filtered = self._tuned[self.winner]
        modelled = yield from self._model.lead(blur, filtered)
        if may_blur and modelled.wins(margin=_NEGLIGIBLE):
            self.winner, self._tuned[blurring] = blurring, blur
        scores = (yield from self._model.score(blur)), (yield from self._model.score(filtered))
        is_open = modelled.error > _VAGUE or modelled.value > _NEGLIGIBLE
        is_open &= modelled.value > -2 * modelled.error
        is_open |= scores[1].error > _ERRATIC * scores[0].error  # and so its score is unsure
        self._is_vague = is_open and self.winner != blurring
        held = HeldBack(self._crops, self._model)
        if not held.is_enough:
            return
        blur = yield from Descent(held, blur, ()).run()
        lead = yield from held.lead(blur, self._tuned[self.winner])
        self._is_vague &= lead.value > -lead.error
        self._is_disputed = lead.wins(_DISPUTING, 2 * _NEGLIGIBLE)
        if lead.wins(_DISPUTING, _OVERRULING) and not held.has_hidden_spots(blur):
            self.winner, self._is_overruled = self._leader, True
            leader = yield from self._descended(held, self._tuned[self._leader])
            self._tuned[self._leader] = leader
            if may_blur and (yield from held.lead(blur, leader)).wins():
                self.winner, self._tuned[blurring] = blurring, blur

    @property
    def _is_riddled(self) -> bool:
        """Whether spikes are its main noise. Some then slip into any reference for a result."""
        return self.found.is_nominal or self.found.model.spikes >= spikes.DENSE

    def account(self, option: Option, audits: bool) -> Progress[Account]:
        """What there is to say of using this filter. Its doubts are whole without ``audits``."""
        settled = {*self._given, *["coarse_noise"] * self._is_riddled}
        kept, found = self._seen.doubts(settled), self.found
        if not found.model.sd:
            return Account(found, kept)
        model = self._model
        light, spike_light = abs(model.brightness + model.spike_light), model.spike_light
        # Light moves between the few scored frames and the rest, so there the audit measures it.
        audits |= "T" in option.along and not option.kind.search.keeps_light
        cost, shift = (yield from self._audited(option)) if audits else ("", 0.0)
        if "T" not in option.along:
            shift = (yield from model.score(self._tuned[option])).shift
        if self._is_riddled:
            shift, spike_light = 0.0, spike_light - shift
        return Account(
            found,
            kept,
            shift / max(light, 0.2),
            max(int(np.count_nonzero(self._crops.weight)), 1) ** -0.5 / max(light, 0.2),
            spike_light / light if light else 0.0,
            cost,
            self._is_disputed,
            self._is_overruled,
            self._is_vague,
            self.winner.kind.name * (self.winner != option),
        )

    def _audited(self, option: Option) -> Progress[tuple[str, float]]:
        """The main finding on one busy crop, and the shift of its mean."""
        channel = self.channel(option)
        crop = yield from self._sampled(channel, to_audit=True)
        params = crop.rescaled(option.kind, channel.filter.params)
        recipe = crop.recipe(crop.candidate(option.kind, option.along, params))
        result = yield from Job(crop.target, recipe).run()
        shift = float(np.mean(np.nan_to_num(result - crop.target), dtype=float))
        return (yield from main_finding(crop.target, recipe, result)), shift


def _searchable(found: Estimate) -> Estimate:
    """Spikes on a noise-free image are worth a search too, which needs some scale of noise."""
    if found.model.sd or not found.model.spikes:
        return found
    sd = 0.02 * found.span
    model = dataclasses.replace(found.model, sd=sd, read_noise=sd)
    return dataclasses.replace(found, model=model, is_nominal=True)
