"""The filters that a search compares, and the axes that each may couple."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from typing import Any

from ...engine.axes import long_axes
from ...filters import FILTERS, Filter
from ...filters.temporal_diffusion import TemporalDiffusion
from ..wishes import Wishes

# The first that takes the fixed parameters leads, and the rest have to beat it clearly.
_AUTOMATIC = (
    "adaptive_diffusion",
    "temporal_diffusion",
    "tensor_diffusion",
    "perona_malik",
    "median_diffusion",
)


@dataclasses.dataclass(frozen=True)
class Option:
    kind: type[Filter]
    along: str

    @property
    def third(self) -> str:
        """The axes that it couples beyond the plane."""
        return "".join(letter for letter in self.along if letter in "TZ")


def accepting(fixed: Mapping[str, Any], along: Any) -> list[type[Filter]]:
    """The automatic candidates that have all the fixed parameters, with those values."""
    refusal: Exception | None = None
    kinds = []
    for kind in (FILTERS[name] for name in _AUTOMATIC):
        fields = kind.__dataclass_fields__
        try:
            kind.checked({n: v for n, v in fixed.items() if n not in fields or n == "diffusivity"})
            kinds.append(kind)
        except (TypeError, ValueError) as error:
            refusal = refusal or error
    if refusal and not kinds:
        raise type(refusal)(
            f"Auto chooses among {', '.join(_AUTOMATIC)}; "
            f"name any other filter as the method. {refusal}"
        )
    count = len(along) if isinstance(along, str) else 2
    return [kind for kind in kinds if kind.max_axes >= count] or kinds


def averaging_for(kinds: list[type[Filter]], wishes: Wishes, slices_share: bool) -> Option | None:
    """Temporal diffusion, unless there is only a stack whose slices share their noise."""
    long = long_axes(wishes.axes, wishes.image.shape)
    along = (
        wishes.along
        or "".join(a for a in "TZ" if a in long and not (a == "Z" and slices_share)) + "YX"
    )
    is_deep = len(along) > 2 and along.endswith("YX")
    return Option(TemporalDiffusion, along) if is_deep and TemporalDiffusion in kinds else None


def options_for(kinds: list[type[Filter]], wishes: Wishes, has_spikes: bool) -> list[Option]:
    """The leading filter in the plane, and the first that can along each further axis."""
    fixed = wishes.given[0]
    # A median's only edge is on spikes, and it would take single photons for such.
    wanted = ("perona_malik", "median_diffusion")[: 1 + has_spikes]
    rivals = [kind for kind in kinds[1:] if kind.name in wanted]
    if (along := wishes.along) is not None:
        return [Option(kind, along) for kind in (kinds[0], *rivals * along.endswith("YX"))]
    thirds = [a for a in "ZT" if a in long_axes(wishes.axes, wishes.image.shape)]
    deep = [k for k in kinds if k.most_axes(fixed) > 2 and k is not TemporalDiffusion][:1]
    return [Option(kind, "YX") for kind in (kinds[0], *rivals)] + [
        Option(kind, third + "YX") for kind in deep for third in thirds
    ]
