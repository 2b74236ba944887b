"""Several artefacts' steps on one plane."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..artefacts import ARTEFACTS
from ..artefacts.base import SHORTEST, Artefact, Plane, extremes, is_blank
from ..kernels.facts import LARGEST_VALUE
from ..noise.model import NoiseModel
from ..noise.spikes import Floats
from ..runtime.regions import Region, shape_of, shared, whole, within


class Measures(NamedTuple):
    extremes: tuple[float, float]
    found: dict[str, Any]  # by each step


@dataclasses.dataclass(frozen=True)
class Removal:
    """Those that need only the pixels nearby go first. A cell is the part that is measured whole.

    The steps that mend tiles are not among them: see ``filters.conversion``.
    """

    steps: tuple[Artefact, ...]
    noise: NoiseModel

    @classmethod
    def asked(cls, switches: Mapping[str, Any], noise: NoiseModel) -> Removal:
        steps = (step for step in ARTEFACTS.values() if switches.get(step.name) and not step.reach)
        return cls(tuple(step for step in steps if step.is_known(noise)), noise)

    @property
    def measuring(self) -> list[Artefact]:
        return [step for step in self.steps if step.measures_planes and self.noise.sd]

    @property
    def rim(self) -> int:
        return sum(step.rim for step in self.steps) + bool(self.measuring)

    @property
    def frames(self) -> int:
        return max((step.frames(self.noise) for step in self.measuring), default=0)

    def _nearby(self, values: Floats, area: Region) -> None:
        values[~(np.abs(values) <= LARGEST_VALUE)] = np.nan
        for step in self.steps:
            if not step.measures_planes:
                step.remove(Plane(values, self.noise, area), None, ())

    def measured(self, values: Floats, area: Region, cell: Region) -> Measures:
        """``values`` hold ``area``, which is the cell with its rim. They are overwritten."""
        self._nearby(values, area)
        plane = Plane(values[within(cell, area)], self.noise, within(cell, cell))
        steps = self.measuring if min(shape_of(cell)) >= SHORTEST else ()
        return Measures(extremes(plane.values), {step.name: step.measure(plane) for step in steps})

    def cleaned(
        self,
        values: Floats,
        area: Region,
        cell: Region,
        part: Region,
        own: Measures | None,
        series: Sequence[Measures],
    ) -> Floats:
        """A part of a cell. ``values`` hold ``area``, which is that part with its rim."""
        self._nearby(values, area)
        result = values[within(part, area)]
        if own and own.found:
            inner = shared(area, cell)
            blank = is_blank(values[within(inner, area)], own.extremes)[within(part, inner)]
            plane = Plane(result, self.noise, within(part, cell), ~np.isnan(result) & ~blank)
            for step in self.measuring:
                others = series if step.frames(self.noise) else [own]
                step.remove(plane, own.found[step.name], [m.found[step.name] for m in others])
            plane.settle()
        return result

    def alone(self, values: Floats, area: Region | None = None) -> Floats:
        """A cleaned copy of a crop, measured by itself."""
        area = area or whole(values.shape)
        own = self.measured(values.copy(), area, area) if self.measuring else None
        return self.cleaned(values.copy(), area, area, area, own, [own] if own else [])
