"""What a search may choose among. The filters declare it; none is named here."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from typing import Any, NamedTuple

from ...filters import FILTERS, Filter

AUTOMATIC = sorted(
    (kind for kind in FILTERS.values() if kind.search.rank is not None),
    key=lambda kind: kind.search.rank or 0,
)


class Option(NamedTuple):
    """A filter, and the axes of the recording that it couples."""

    kind: type[Filter]
    along: str


@dataclasses.dataclass(frozen=True)
class Candidate:
    settings: Filter  # on the scale of the crops
    along: str

    def changed(self, **params: Any) -> Candidate:
        return Candidate(self.settings.changed(**params), self.along)


def leading(long: str, kinds: list[type[Filter]] = AUTOMATIC) -> type[Filter]:
    """The filter to start from, for data whose axes of more than one position are ``long``."""
    is_series = bool(set("TZ") & set(long))
    return next((kind for kind in kinds if is_series or not kind.search.needs_series), kinds[0])


def accepting(fixed: Mapping[str, Any], along: Any) -> list[type[Filter]]:
    """The automatic candidates that have all the fixed parameters, with those values."""
    refusal: Exception | None = None
    kinds = []
    for kind in AUTOMATIC:
        choices = {p.name for p in kind.parameters() if p.kind == "choice"}
        fields = kind.__dataclass_fields__
        try:
            kind.checked(
                {
                    n: v
                    for n, v in fixed.items()
                    if n not in fields or (n in choices and isinstance(v, str))
                }
            )
            kinds.append(kind)
        except (TypeError, ValueError) as error:
            refusal = refusal or error
    if refusal and not kinds:
        raise type(refusal)(
            f"Auto chooses among {', '.join(kind.name for kind in AUTOMATIC)}; "
            f"name any other filter as the method. {refusal}"
        )
    count = len(along) if isinstance(along, str) else 2
    return [kind for kind in kinds if kind.max_axes >= count] or kinds
