"""One channel's candidates before the judge: first by the noise model, then on held-back pixels."""

from __future__ import annotations

import dataclasses
from typing import Any

from ...auditing import main_finding
from ...engine import Channel, Recipe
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
from .candidates import Candidate
from .crops import Crops, sampled
from .descent import Descent, Witness
from .held_back import HeldBack
from .risk import Modelled
from .verdict import Account

_WITHIN_REACH = 0.3  # of the error: a rival that starts further from winning is not tuned
_NEGLIGIBLE = 0.05  # of the error, about 0.2 dB
_VAGUE = 0.15
DEBUG: dict[str, Any] = {}


class Contest:
    """Holds each filter's best candidate, and the ``best`` of them all."""

    crops: Crops
    best: Candidate

    def __init__(
        self, request: Request, index: int, seen: ChannelSurvey, kind: type[Filter], along: str
    ) -> None:
        self._request, self._index, self._kind, self._along = request, index, kind, along
        self._given = with_k(request.given[index], seen)
        self._fixed = seen.settings | self._given
        self._seen = seen.after(self._fixed)
        self.found = _searchable(self._seen.estimate)
        self._tuned: dict[tuple[type[Filter], str], Candidate] = {}
        self._is_overruled = self._is_vague = False

    def channel(self, kind: type[Filter], along: str) -> Channel:
        """The best settings of this filter so far, for the whole recording."""
        request, params = self._request, dict[str, Any]()
        sizes = dict(zip(request.axes, request.image.shape, strict=True))
        if tuned := self._tuned.get((kind, along)):
            params = self.crops.rescaled(kind, tuned.settings.params, back=True)
        elif not self.found.model.sd:
            params = dict.fromkeys({"iterations", "sigma"} & kind.__dataclass_fields__.keys(), 0)
            params = {"iterations": 0} if "iterations" in params else params
        params |= kind.search.for_size([sizes[letter] for letter in along]) | self._fixed
        h = grid_steps(request.axes, along, request.spacing, params)
        return Channel(
            kind.build(dataclasses.replace(self._seen.levels, h=h), params), self.found.model
        )

    def tune(self) -> Progress[None]:
        """Find the strength of the leading filter."""
        usual = self.channel(self._kind, self._along)
        self.crops = yield from sampled(self._request, self._index, usual, self.found, self._along)
        self._model = Modelled(self.crops)
        self.best = self._usual = self._start(self._kind, self._along)
        if len(self._along) < 4:  # the crops have three axes at most
            self.best = yield from self._descended(self._model, self.best)
        self._keep(self.best)

    def challenge(self, kinds: list[type[Filter]], is_auto: bool) -> Progress[None]:
        """Let the other filters try, then a blur, and let the held-back pixels check the winner."""
        along = self._request.along or "YX"
        rivals = [k for k in kinds if k is self._kind or k.search.rivals_if(self.crops.noise)]
        for kind in rivals if len(self._along) < 4 else ():
            is_new = (kind, along) not in self._tuned and len(along) <= kind.max_axes
            if is_new and along.endswith("YX") and not (kind.search.needs_series and along == "YX"):
                yield from self._try(self._model, self._start(kind, along))
        # Whoever fixes a filter's own parameter has chosen against a blur.
        if is_auto and not self._is_riddled and along.endswith("YX"):
            yield from self._check(may_blur=set(self._given) <= set(SHARED))

    def _check(self, may_blur: bool) -> Progress[None]:
        filtered, blur = (
            self.best,
            least_risky(self.crops, self._model.variance, self._request.along is None),
        )
        lead = yield from self._model.lead(blur, filtered)
        DEBUG.update(
            model=lead,
            n=float(1 / (self.crops.weight.astype(float) ** 2).sum() / self.crops.noise.power(3.0)),
            bs=(yield from self._model.score(blur)).error,
            fs=(yield from self._model.score(filtered)).error,
        )
        if may_blur and lead.wins(self._model.certainty, _NEGLIGIBLE):
            self.best = self._keep(blur)
        self._is_vague = lead.error > _VAGUE and abs(lead.value) < 2 * lead.error
        held = HeldBack(self.crops, self._model)
        if not held.is_enough:
            return
        plain = yield from Descent(held, blur, ()).run()
        lead = yield from held.lead(plain, self.best)
        DEBUG.update(
            held=lead,
            heldblur=(yield from held.lead(blur, self.best)),
            blur=blur,
            plain=plain,
            filtered=filtered,
            coarse=held.is_coarse,
            scale=(yield from self._model.score(self.best)).error,
        )
        if not lead.wins(held.certainty, _NEGLIGIBLE):
            return
        self._is_overruled = True
        self.best = self._keep((yield from self._descended(held, filtered)))
        if may_blur and (yield from held.lead(plain, self.best)).wins(0):
            self.best = self._keep(plain)

    def _try(self, witness: Witness, start: Candidate) -> Progress[None]:
        needed = start.settings.search.worth_switching
        if (yield from witness.lead(start, self.best)).value > needed - _WITHIN_REACH:
            tuned = self._keep((yield from self._descended(witness, start)))
            if (yield from witness.lead(tuned, self.best)).wins(witness.certainty, needed):
                self.best = tuned

    def _start(self, kind: type[Filter], along: str) -> Candidate:
        along = along if len(along) < 4 else along[0] + "YX"
        params = {**kind.search.start, **(kind.search.start_in_depth if len(along) > 2 else {})}
        params["stabilize"] = self.crops.noise.gain > 0 and not kind.follows_noise
        return self.crops.candidate(kind, along, params | self.crops.rescaled(kind, self._fixed))

    def _descended(self, witness: Witness, start: Candidate) -> Progress[Candidate]:
        kind = type(start.settings)
        least = kind.search.least_k * self._start(kind, start.along).settings.params.get("k", 0)
        descent = Descent(witness, start, self._fixed, least)
        yield from descent.run()
        if start.settings.stabilize and not kind.follows_noise:
            yield from descent.attempt({"stabilize": False})
        return (yield from flash.sparing(self.crops, descent.best, self._fixed))

    def _keep(self, candidate: Candidate) -> Candidate:
        kind = type(candidate.settings)
        is_leader = (kind, candidate.along) == (self._kind, self._usual.along)
        self._tuned[kind, self._along if is_leader else candidate.along] = candidate
        return candidate

    @property
    def _is_riddled(self) -> bool:
        """Whether spikes are its main noise. Some then slip into any reference for a result."""
        return self.found.is_nominal or self.found.model.spikes >= spikes.DENSE

    def account(self, recipe: Recipe) -> Progress[Account]:
        """What there is to say of ``recipe``, which is for this channel alone."""
        kept = [words for name, words in self._seen.found.doubts.items() if name not in self._given]
        found = self.found
        if "coarse_noise" in self._given or self._is_riddled:
            found = dataclasses.replace(found, bolder=None, doubtful_grain=0.0)
        if not found.model.sd:
            return Account(found, kept)
        used = self._tuned[type(recipe.channels[0].filter), recipe.along]
        shift = (yield from self._model.score(used)).shift
        light, spike_light = self._model.brightness, self._model.spike_light
        if self._is_riddled:
            shift, spike_light = 0.0, spike_light - shift
        light = abs(light + self._model.spike_light) or float("inf")
        cost = yield from main_finding(*self.crops.excerpt(used))
        return Account(
            found,
            kept,
            shift / max(light, 0.2),
            spike_light / light,
            cost,
            self._is_overruled,
            self._is_vague,
            self.best.settings.label.lower() if used != self.best else "",
        )


def _searchable(found: Estimate) -> Estimate:
    """Spikes on a noise-free image are worth a search too, which needs some scale of noise."""
    if found.model.sd or not found.model.spikes:
        return found
    sd = 0.02 * found.span
    model = dataclasses.replace(found.model, sd=sd, read_noise=sd)
    return dataclasses.replace(found, model=model, is_nominal=True)
