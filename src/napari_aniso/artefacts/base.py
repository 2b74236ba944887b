"""What every artefact is: how to find it, remove it and describe it. NaN marks a hole."""

from __future__ import annotations

import dataclasses
import functools
from collections.abc import Callable, Mapping, Sequence
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from ..noise.estimate import Estimate
from ..noise.model import NoiseModel
from ..noise.spikes import Floats, Places
from ..runtime.regions import Region

SHORTEST = 16  # px; along a shorter line, nothing can be told from the specimen


@dataclasses.dataclass(frozen=True)
class Sample:
    """What one channel shows, after the steps that were accepted so far."""

    stacks: Floats  # (crop, plane, y, x): a plane, then its nearest neighbours in the series
    letter: str  # of that series' axis, or _
    fields: int  # how many different places the crops show
    estimate: Callable[[], Estimate]
    calm: Callable[[], Floats]  # the stacks without their spikes, from 0 to 1
    unit: float  # the intensity that 1 stands for there
    planes: Callable[[], Floats]  # whole ones from all over the recording; none if they are huge
    mean: Callable[[], tuple[Floats, int] | None]  # of many whole planes, and their number
    smoothed: Callable[[Floats, NoiseModel], Floats]
    dark: Floats | None = None  # dark frames


@dataclasses.dataclass(frozen=True)
class Finding:
    """``facts`` are fields of the noise model, or else go to its ``marks``."""

    facts: Mapping[str, Any] = dataclasses.field(default_factory=dict)
    is_likely: bool = False  # Auto tries the step, and its judge decides
    is_certain: bool = False  # it cannot be specimen, so there is nothing to decide
    doubt: str = ""  # what Auto says if it is not even tried


class Plane:
    """A box of one plane that is being cleaned in place. ``area`` is where it lies."""

    def __init__(
        self, values: Floats, noise: NoiseModel, area: Region, live: NDArray[np.bool_] | None = None
    ) -> None:
        self.values, self.noise, self.area = values, noise, area
        self._lowering: list[tuple[Floats, float]] = []
        if live is not None:
            self.live = live

    @functools.cached_property
    def live(self) -> NDArray[np.bool_]:
        return ~np.isnan(self.values) & ~is_blank(self.values)

    @functools.cached_property
    def unit(self) -> NDArray[np.float32]:
        """The values in noise SDs above black."""
        scaled = (self.values - self.noise.offset) / self.noise.sd
        return np.asarray(scaled.clip(-1e9, 1e9), np.float32)

    def lower(self, change: Floats, mean: float) -> None:
        """Subtract ``change`` noise SDs at the next ``settle``, but not their ``mean``."""
        self._lowering.append((change, mean))

    def settle(self) -> None:
        if self._lowering:
            change, mean = (sum(parts) for parts in zip(*self._lowering, strict=True))
            change = np.where(self.live, change - np.float32(mean), np.float32(0))
            self.values -= change * self.values.dtype.type(self.noise.sd)
            self._lowering.clear()


class Artefact:
    """It is removed in one of three ways.

    With a ``reach``, by ``mend`` or ``give_back`` on each tile. Else by ``remove``, from the pixels
    within its ``rim``, or, if it ``measures_planes``, from what ``measure`` found in whole ones.
    """

    name: ClassVar[str]  # of its switch
    label: ClassVar[str]
    help: ClassVar[str]
    words: ClassVar[str]  # what the verdict calls it
    order: ClassVar[int]  # in which they are looked for
    reach: ClassVar[int] = 0
    rim: ClassVar[int] = 0
    measures_planes: ClassVar[bool] = False
    sets_aside: ClassVar[bool] = False  # it makes holes, which come back unchanged
    gives_back: ClassVar[bool] = False  # it is signal, which ``give_back`` restores after a filter
    passes_for_noise: ClassVar[bool] = False  # if it is left in, the noise model counts it

    def find(self, sample: Sample) -> Finding:
        raise NotImplementedError

    def is_known(self, noise: NoiseModel) -> bool:
        """Whether the model has the facts that removing it needs."""
        return True

    def check(self, noise: NoiseModel, shape: tuple[int, ...]) -> None:
        """Raise ``ValueError`` unless those facts suit planes of this shape."""

    def frames(self, noise: NoiseModel) -> int:
        """How many planes to either side ``remove`` wants the measures of."""
        return 0

    def mend(self, values: Floats, noise: NoiseModel, origin: float) -> Places:
        """In place; returns where. ``origin`` has been subtracted from the values."""
        raise NotImplementedError

    def give_back(self, result: Floats, raw: Floats, noise: NoiseModel, origin: float) -> None:
        """As ``mend``, on a filtered plane."""
        raise NotImplementedError

    def measure(self, plane: Plane) -> Any:
        """A few numbers for each line at most, since they are kept for many planes."""
        raise NotImplementedError

    def remove(self, plane: Plane, own: Any, series: Sequence[Any]) -> None:
        """``own`` is its plane's measure, and one of the ``series`` around it."""
        raise NotImplementedError


def extremes(planes: Floats) -> tuple[float, float]:
    return np.fmin.reduce(planes, None), np.fmax.reduce(planes, None)


def is_blank(planes: Floats, ends: tuple[float, float] | None = None) -> NDArray[np.bool_]:
    """Padding and saturation, which hold no noise: a plane's extreme value over a whole cross."""
    low, high = ends or extremes(planes)
    flat = (planes == low) | (planes == high)
    core = flat.copy()
    for axis in (-2, -1):
        same, view = np.moveaxis(flat, axis, 0), np.moveaxis(core, axis, 0)
        view[1:] &= same[:-1]
        view[:-1] &= same[1:]
    return np.asarray(core)
