"""What an audit found, as figures and in words."""

from __future__ import annotations

import dataclasses
import math

import numpy as np
from numpy.typing import NDArray

from ..engine import Recipe
from .activity import FEWEST_FRAMES

_SERIOUS = 0.1  # of the noise's variance
_WHOLE = 0.95  # of a change; an audit cannot tell a smaller loss
_MOST_LISTED = 20


@dataclasses.dataclass(frozen=True)
class Finding:
    """Somewhere that what was removed does not look like noise.

    Attributes
    ----------
    text
        A sentence.
    region
        Where it is: one slice for each axis of the image.
    frames
        The frames in which it is, or None if the image has no time axis.
    kind
        ``"place"`` for a few frames at one place, ``"mean"`` for one place in the time mean,
        ``"excess"`` for whole frames, and ``"stripes"`` or ``"rhythm"`` for a peak in the spectrum.
    weight
        The variance of this kind that was removed, over the variance of the noise.
    """

    text: str
    region: tuple[slice, ...]
    frames: range | None
    kind: str
    weight: float

    @property
    def point(self) -> tuple[int, ...]:
        """The middle of ``region``."""
        return tuple((part.start + part.stop - 1) // 2 for part in self.region)

    def __str__(self) -> str:
        return self.text


@dataclasses.dataclass(frozen=True, eq=False)
class Audit:
    """What a recipe does to measurements on one recording. ``str(audit)`` says it in words.

    Attributes
    ----------
    kept
        For each of ``labels``, the share of its activity that the result keeps, or NaN where that
        cannot be told. With several channels, each label has a row with a share for each. Without
        regions it is empty.
    labels
        The regions' labels, in rising order.
    activity
        The median share of all places that change, or NaN. Of several channels, it is the lowest.
    motion
        The share of their length that steps between frames keep, or NaN.
    findings
        Where what was removed does not look like noise, the weightiest first.
    coverage
        The share of the recording that was read.
    recipe
        The recipe that was audited.
    """

    kept: NDArray[np.float64]
    labels: tuple[int, ...]
    activity: float
    motion: float
    findings: tuple[Finding, ...]
    coverage: float
    recipe: Recipe = dataclasses.field(repr=False)
    frames: int = dataclasses.field(repr=False)

    @property
    def summary(self) -> str:
        """The main finding, or what could not be checked."""
        if not self.coverage:
            return "No noise could be measured, so what the filter removes was not checked."
        serious = [found.text for found in self.findings[:1] if found.weight > _SERIOUS]
        if self.frames > 1:
            return " ".join([*serious, self._in_time()])
        unchecked = "The heights and widths of faint spots were not checked"
        return " ".join([*serious, unchecked + self._remedy("measure them") + "."])

    def __str__(self) -> str:
        lines = [self.summary, *self._regions()]
        lines += [found.text for found in self.findings if found.text not in lines[0]]
        if self.coverage and not self.findings:
            places = ", in its time mean" * (self.frames >= FEWEST_FRAMES)
            lines.append(
                f"Nothing stands out of the noise in what was removed{places} or in its spectrum. "
                "Detail that is much fainter than the noise cannot be checked in this way."
            )
        if 0 < self.coverage < 1:
            lines.append(f"This rests on {100 * self.coverage:.2g}% of the recording.")
        return "\n".join(lines)

    def _in_time(self) -> str:
        if self.frames < FEWEST_FRAMES:
            changes = "There are too few frames to check how much of a change in time is kept"
        elif math.isnan(self.activity):
            changes = "No local change stands out of the noise, so how much is kept is not known"
        else:
            changes = f"Changes in time keep about {_percent(self.activity)} of their size"
        averages = "T" in self.recipe.along and not self.recipe.params.get("faithful")
        steps = f"steps between frames keep about {_percent(self.motion)} of their length"
        if math.isnan(self.motion):
            motion = ", and motion is smoothed, though none was large enough to check"
            motion = motion if averages else ", and no motion was large enough to check"
        elif self.motion < _WHOLE:
            motion = f", and motion is smoothed: {steps}"
        else:
            motion = f", and {'only fine motion is smoothed: ' * averages}{steps}"
        is_lossy = averages or self.activity < _WHOLE or self.motion < _WHOLE
        return changes + motion + self._remedy("track or measure") * is_lossy + "."

    def _remedy(self, purpose: str) -> str:
        can_help = self.recipe.params.get("faithful") is False
        return f"; tick Faithful (faithful=True) to {purpose}" * can_help

    def _regions(self) -> list[str]:
        if not self.labels:
            return []
        kept = self.kept.reshape(len(self.labels), -1)
        told = np.flatnonzero(~np.isnan(kept).all(1))
        lines = [
            f"Region {self.labels[i]} keeps about {', '.join(map(_percent, kept[i]))} of its "
            f"activity{', channel by channel' * (kept.shape[1] > 1)}."
            for i in sorted(sorted(told, key=lambda i: np.nanmin(kept[i]))[:_MOST_LISTED])
        ]
        if len(told) > _MOST_LISTED:
            lines.append(
                f"Those keep the least. The median of all {len(told)} regions that could be "
                f"checked is {_percent(float(np.nanmedian(kept)))}."
            )
        if rest := len(self.labels) - len(told):
            lines.append(
                f"In {rest} of {len(self.labels)} regions, what was read shows too little activity "
                "beside the noise to tell how much is kept."
            )
        return lines


def sentence(kind: str, size: float, place: str) -> str:
    """What a suspect of ``residual`` means to the user."""
    bias = f"{abs(size):.1f} noise SDs too {'dark' if size > 0 else 'bright'}"
    return {
        "place": f"Specimen was removed{place}: the result is {bias} there.",
        "mean": f"Still detail was removed{place}: the result's time mean is {bias} there.",
        "excess": f"What was removed{place} is {size:.1f} times as strong as the noise, so it "
        "holds specimen.",
        "stripes": f"A regular pattern with a period of {size:.1f} pixels was removed{place}.",
        "rhythm": f"A change that repeats every {size:.1f} frames was removed{place}.",
    }[kind]


def _percent(share: float) -> str:
    return "an unknown share" if math.isnan(share) else f"{5 * round(20 * max(share, 0))}%"
