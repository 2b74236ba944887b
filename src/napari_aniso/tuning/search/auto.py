"""The blind search: from the leading filter's default, through its departures, to a recipe."""

from __future__ import annotations

import dataclasses
import itertools
import math
from collections.abc import Callable
from typing import Any

from ...engine import Recipe
from ...engine.axes import default_along, long_axes
from ...filters import Filter, filter_named
from ...runtime.threads import Progress, relayed
from ..request import Request
from ..surveys import surveying
from .candidates import AUTOMATIC, Option, accepting, leading
from .contest import Contest
from .verdict import verdict


def search(
    image: Any,
    method: str = "auto",
    *,
    axes: str | None = None,
    along: str | None = None,
    spacing: Any = None,
    dark: Any = None,
    on_best: Callable[[Recipe], object] | None = None,
    audits: bool = True,
    **fixed: Any,
) -> Progress[Recipe]:
    """What ``tune`` drives: yields the fraction done, and returns the recipe.

    ``on_best`` gets the best recipe so far, once or twice on the way. The audit takes half of a
    movie's search, and is of no use to a caller that shows only the verdict's doubts.
    """
    is_auto = isinstance(method, str) and method == "auto"
    # A switch that is off narrows nothing down.
    off = {name for kind in AUTOMATIC for name in kind.search.unjudged if is_auto}
    fixed = {name: value for name, value in fixed.items() if name not in off or value is not False}
    kinds = accepting(fixed, along) if is_auto else [filter_named(method)]
    as_movie = is_auto or kinds[0].couples_time
    request = Request.checked(image, kinds[0], axes, along, spacing, dark, fixed, as_movie)
    work = _searched(request, kinds, is_auto, audits, on_best or (lambda _: None))

    # How many trials it takes is not known beforehand, so progress approaches 1 as they pass.
    expected, ticks = 400 * len(request.given), itertools.count(1)
    recipe = yield from relayed(work, lambda _: 1 - math.exp(-next(ticks) / expected))
    yield 1.0
    return recipe


def _searched(
    request: Request,
    kinds: list[type[Filter]],
    is_auto: bool,
    audits: bool,
    on_best: Callable[[Recipe], object],
) -> Progress[Recipe]:
    long = long_axes(request.axes, request.image.shape)
    kind = leading(request.along or long, kinds)
    leader = Option(kind, request.along or default_along(long, kind, request.given[0]))
    survey = yield from surveying(request.image, request.axes, dark=request.dark)
    contests = [Contest(request, c, seen, leader) for c, seen in enumerate(survey.channels)]

    def recipe(option: Option) -> Recipe:
        channels = tuple(contest.channel(option) for contest in contests)
        return Recipe(channels, request.axes, option.along, request.spacing)

    noisy = [contest for contest in contests if contest.found.model.sd]
    if len(leader.along) > 2:  # a series takes long enough for a first picture to matter
        on_best(recipe(leader))
    for contest in noisy:
        yield from contest.tune()
    on_best(recipe(leader))
    for contest in noisy:
        yield from contest.challenge(kinds, is_auto)
    # All channels share one filter, which is another only if that is best for them all.
    winners = {contest.winner for contest in noisy}
    option = winners.pop() if len(winners) == 1 else leader
    chosen, accounts = recipe(option), []
    for contest in contests:
        accounts.append((yield from contest.account(option, audits)))
    return dataclasses.replace(chosen, verdict=verdict(chosen, accounts, is_auto))
