"""What was asked for, checked once."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..engine.axes import checked_along, checked_axes, checked_spacing, default_axes
from ..engine.reading import check_image
from ..filters import Filter
from .rules import K_RULES
from .sampling import channel_count
from .surveys import ChannelSurvey


@dataclasses.dataclass(frozen=True)
class Request:
    image: Any
    axes: str
    along: str | None
    spacing: tuple[float, ...]
    given: list[dict[str, Any]]  # each channel's parameters
    dark: Any = None

    @classmethod
    def checked(
        cls,
        image: Any,
        kind: type[Filter],
        axes: str | None,
        along: str | None,
        spacing: Any,
        dark: Any,
        params: Mapping[str, Any],
        as_movie: bool,
    ) -> Request:
        """Without ``axes``, three axes are read as TYX if ``as_movie``."""
        check_image(image)
        axes = default_axes(image.shape, as_movie) if axes is None else axes
        axes = checked_axes(axes, len(image.shape))
        given = per_channel(kind, params, channel_count(image.shape, axes))
        for values in given if dark is not None else ():
            if not values.setdefault("fixed_pattern", True):
                raise ValueError("A dark frame is of no use with fixed_pattern=False: drop one")
        if along is not None:
            along = checked_along(along, axes, kind, given[0])
        return cls(image, axes, along, checked_spacing(spacing, axes), given, dark)


def with_k(values: Mapping[str, Any], seen: ChannelSurvey) -> dict[str, Any]:
    """``values``, with a number in place of the name of a rule for K."""
    if not isinstance(values.get("k"), str):
        return dict(values)
    k = float(K_RULES[values["k"]].of(seen.gradients)) if seen.gradients.size else 0.0
    return {**values, "k": k or seen.levels.noise}


def per_channel(kind: type[Filter], params: Mapping[str, Any], count: int) -> list[dict[str, Any]]:
    """Each channel's checked parameters. None stands for a parameter left out."""
    channels: list[dict[str, Any]] = [{} for _ in range(count)]
    for name, value in params.items():
        value = value.tolist() if isinstance(value, np.ndarray) else value
        is_many = isinstance(value, list | tuple)
        if is_many and name == "ranks":
            is_many = bool(value) and isinstance(value[0], list | tuple)
        if is_many and len(value) not in (1, count):
            raise ValueError(
                f"{name}={value!r:.60} has {len(value)} values but the image has {count} "
                "channel(s): give one value, or one for each position of the axis C"
            )
        for i, values in enumerate(channels):
            one = value[i % len(value)] if is_many else value
            if name == "k" and isinstance(one, str) and "k" in kind.__dataclass_fields__:
                if one not in K_RULES:
                    raise ValueError(f"k={one!r:.60}: use a number, or one of {', '.join(K_RULES)}")
                values[name] = one
            elif one is not None or name not in kind.__dataclass_fields__:
                values |= kind.checked({name: one})
    return channels
