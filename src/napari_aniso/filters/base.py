"""What every filter is: declared parameters, one step, and the step's reach."""

from __future__ import annotations

import dataclasses
import difflib
import functools
import math
import threading
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, ClassVar, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..artefacts import ARTEFACTS
from ..kernels.blocks import Block, Triple, Workspace
from ..kernels.facts import DIFFUSIVITIES, gaussian_radius
from ..noise.model import NoiseModel
from .parameters import Parameter, declare, switch
from .runner import Layout, Runner

Reach: TypeAlias = tuple[int, int, int]
WHOLE_PLANE = 1 << 40
_FIRST = ("k", "rate", "iterations", "window")
STEPS = tuple(ARTEFACTS)  # the switches for what comes before any filter
FOUND = (*STEPS, "interleave", "mosaic")  # what a survey sets
SHARED = ("stabilize", *FOUND, "coarse_noise")  # by all filters
MOST_INTERLEAVED = 64

if TYPE_CHECKING:
    _Switches = object
else:
    _Switches = dataclasses.make_dataclass(
        "_Switches",
        [(step.name, bool, switch(step.label, step.help)) for step in ARTEFACTS.values()],
        frozen=True,
        kw_only=True,
    )


@dataclasses.dataclass
class Context:
    """What a step needs besides its pixels."""

    h: Triple  # the step along (z, y, x); infinite along z where only two axes are coupled
    work: Workspace
    holes: bool = False
    iteration: int = 0
    black: float = 0.0
    noise: NoiseModel = dataclasses.field(default_factory=NoiseModel)  # in the working scale
    abandoned: threading.Event = dataclasses.field(default_factory=threading.Event)

    @property
    def inverse_h(self) -> Triple:
        return per_axis(1.0, self.h)

    @property
    def inverse_h2(self) -> Triple:
        return 1 / self.h[0] ** 2, 1 / self.h[1] ** 2, 1 / self.h[2] ** 2

    def smoothed(self, u: Block, sigma: float, out: Block | None = None) -> Block:
        """A Gaussian-smoothed copy of ``u``, or ``u`` itself for no width."""
        if not sigma:
            return u
        from ..kernels import blur

        taps = blur.gaussian_taps(per_axis(sigma, self.h))
        return blur.smoothed(u, taps, self.work, self.holes, out)


@dataclasses.dataclass(frozen=True)
class Levels:
    """The intensity scales of a channel, from which defaults are derived."""

    noise: float
    span: float
    correlation: float = 0.0
    h: Triple = (math.inf, 1.0, 1.0)

    def slope_noise(self, sigma: float) -> float:
        """The SD that the noise gives a derivative in the plane, after a Gaussian ``sigma``."""
        angle, lags = np.pi * (np.arange(64) + 0.5) / 64, np.arange(1, 6)
        grain = 1 + 2 * max(self.correlation, 0) ** lags**2 @ np.cos(np.outer(lags, angle))
        across = (10 + 6 * np.cos(angle)) / 16
        z, y, x = (np.exp(-((angle * sigma / step) ** 2)) for step in self.h)
        power = np.mean(x * grain * np.sin(angle) ** 2) * np.mean(y * grain * across**2)
        return self.noise * math.sqrt(
            power * (1 if math.isinf(self.h[0]) else np.mean(z * across**2))
        )


@dataclasses.dataclass(frozen=True)
class Search:
    """The candidates that a filter offers. K is in noise SDs; the rest start at their defaults."""

    start: Mapping[str, Any] = dataclasses.field(default_factory=dict)
    start_in_depth: Mapping[str, Any] = dataclasses.field(default_factory=dict)  # on three axes
    # Factors by which parameters are turned together, up or down, for as long as that pays.
    dials: tuple[Mapping[str, float], ...] = (
        {"iterations": 1.7},
        {"k": 1.5},
        {"k": 1 / 1.5, "iterations": 1.8},
    )
    variations: tuple[dict[str, Any], ...] = ()  # each is tried once the strength is found
    ladders: Mapping[str, tuple[Any, ...]] = dataclasses.field(
        default_factory=dict
    )  # until one harms
    # Switches that give up error for something else. The search sees them off, and sets them after.
    unjudged: tuple[str, ...] = ("faithful",)
    least_k: float = 0.0  # as a share of the default
    most_iterations: int = 50
    rank: int | None = None  # among the filters of Auto, which starts from the first that can
    needs_series: bool = False
    keeps_light: bool = False  # whatever its settings, so that this needs no check
    rivals_if: Callable[[NoiseModel, bool], bool] = lambda noise, is_series: False  # tried too
    worth_switching: float = 0.05  # the share of the error by which it must then be ahead
    # The parameter that keeps a flash in its frame, and the factor that does so more.
    sparing: tuple[str, float] = ("time_scale", 1.5)
    # What to start from, given the length of each coupled axis by its letter.
    for_size: Callable[[Mapping[str, int]], dict[str, Any]] = lambda sizes: {}


def periods_of(params: Mapping[str, Any], series: str) -> dict[str, int]:
    """How many separate series take turns along each axis. Frames follow along ``series``."""
    sites = 2 if params.get("mosaic") else 1
    return {series: params.get("interleave", 1), "Y": sites, "X": sites}


def per_axis(length: float, h: Triple) -> Triple:
    """A length in pixels of each axis."""
    return length / h[0], length / h[1], length / h[2]


def stencil_reach(h: Triple, steps: int, *sigmas: float, window: int = 1) -> Reach:
    """The reach of a stencil ``steps`` wide, after Gaussians and with a window in the plane."""
    z, y, x = (steps + sum(gaussian_radius(s / step) for s in sigmas) for step in h)
    return z, y + window // 2, x + window // 2


@dataclasses.dataclass(frozen=True, kw_only=True)
class Filter(_Switches):
    """A denoising method with all of its parameters set."""

    name: ClassVar[str]
    label: ClassVar[str]
    summary: ClassVar[str]
    citation: ClassVar[str] = ""
    order: ClassVar[int] = 50  # its place in menus
    baseline: ClassVar[bool] = False
    max_axes: ClassVar[int] = 2
    couples_time: ClassVar[bool] = False  # by default, where there is no Z
    needs_black_level: ClassVar[bool] = False
    follows_noise: ClassVar[bool] = False  # it reads the noise model from its context
    # All of its iterations are one step for the engine, and its reach is where influence has faded.
    is_one_step: ClassVar[bool] = False
    scratch_blocks: ClassVar[int] = 2
    search: ClassVar[Search] = Search()
    # The values that give the pixels of older recipes, for parameters whose defaults would not.
    before_format_3: ClassVar[dict[str, Any]] = {}
    maps: ClassVar[tuple[str, ...]] = ()  # what its runner can tell of each pixel besides
    converting: ClassVar[tuple[str, ...]] = (  # the switches that act tile by tile
        "stabilize",
        *(step.name for step in ARTEFACTS.values() if step.reach),
    )

    stabilize: bool = declare(
        "Even out photon noise",
        "Bright regions are noisier than dim ones. This filters on a scale where the noise is "
        "the same everywhere, then converts back without shifting intensities.",
        "bool",
        False,
        advanced=True,
    )

    interleave: int = declare(
        "Interleaved series",
        "How many series alternate from frame to frame, such as two excitations or four planes. "
        "Each is filtered by itself. 1 treats all frames as one series.",
        "int",
        1,
        limits=(1, MOST_INTERLEAVED),
        slider=(1, 12),
        advanced=True,
    )
    mosaic: bool = switch(
        "Raw colour mosaic",
        "The pixels are a colour camera's raw 2×2 mosaic. Each of its four sites is filtered by "
        "itself.",
    )
    coarse_noise: bool = switch(
        "Remove coarse noise",
        "Counts a grain as noise even if it is as coarse as fine detail, or lasts from frame to "
        "frame, as after smoothing, averaging or reconstruction. It can erase such detail.",
    )

    def __post_init__(self) -> None:
        for parameter in self.parameters():
            value = parameter.checked(getattr(self, parameter.name))
            object.__setattr__(self, parameter.name, value)

    @classmethod
    def parameters(cls) -> tuple[Parameter, ...]:
        """The filter's own parameters, then those that all filters share."""
        return _declared(cls)  # type: ignore[arg-type]

    @classmethod
    def checked(cls, params: Mapping[str, Any]) -> dict[str, Any]:
        """Some of the parameters, each checked by itself."""
        declared = {parameter.name: parameter for parameter in cls.parameters()}
        for name in params.keys() - declared.keys():
            close = difflib.get_close_matches(str(name).lower(), declared, n=1)
            hint = f" Did you mean {close[0]!r}?" if close else ""
            raise TypeError(
                f"{cls.name} has no parameter {name!r:.60}.{hint} It takes: {', '.join(declared)}"
            )
        return {name: declared[name].checked(value) for name, value in params.items()}

    @classmethod
    def build(cls, levels: Levels | None, params: Mapping[str, Any]) -> Self:
        """The filter with ``params``; the rest are defaults, or derived from ``levels``."""
        given = {p.name: p.default for p in cls.parameters() if p.default is not None}
        given |= cls.checked(params)
        if cls.needs_levels(given):
            if levels is None:
                raise ValueError(f"k is missing: {cls.name} needs a value for it")
            low, high = next(p.limits for p in cls.parameters() if p.name == "k")
            given["k"] = min(max(cls.suggest_k(levels, given), low), high)
        return cls(**cls.completed(given))

    @classmethod
    def most_axes(cls, params: Mapping[str, Any]) -> int:
        """How many axes it can couple with these parameters."""
        return cls.max_axes

    @classmethod
    def needs_levels(cls, params: Mapping[str, Any]) -> bool:
        return "k" in cls.__dataclass_fields__ and "k" not in params

    @classmethod
    def needs_noise(cls, params: Mapping[str, Any]) -> bool:
        """Whether running it consults the channel's noise model."""
        asked = any(params.get(name) for name in ("stabilize", *STEPS))
        return cls.needs_black_level or cls.follows_noise or asked

    @classmethod
    def suggest_k(cls, levels: Levels, params: Mapping[str, Any]) -> float:
        """K when the user gives none. It must scale with the levels."""
        return levels.noise

    @classmethod
    def completed(cls, params: dict[str, Any]) -> dict[str, Any]:
        """Add the parameters whose defaults follow from others."""
        return params

    @property
    def params(self) -> dict[str, Any]:
        return {parameter.name: getattr(self, parameter.name) for parameter in self.parameters()}

    def changed(self, **params: Any) -> Self:
        return self.build(None, self.params | params)

    @property
    def steps(self) -> int:
        return 1 if self.is_one_step else int(getattr(self, "iterations", 1))

    @property
    def is_resumable(self) -> bool:
        """Whether more iterations can continue from fewer."""
        return "iterations" in self.__dataclass_fields__ and not self.is_one_step

    @property
    def preparation(self) -> tuple[Any, ...]:
        """The settings that all filters share, which decide the pixels that it starts from."""
        later = {step.name for step in ARTEFACTS.values() if step.gives_back}
        return tuple(getattr(self, name) for name in SHARED if name not in later)

    def runner(self, layout: Layout) -> Runner | None:
        """Its own way of running, if its ``step`` on overlapping tiles is not all."""
        return None

    def drafts(self, pixels: int, stride: int, shown: Filter | None) -> list[dict[str, Any]]:
        """Lesser settings that a preview of so many pixels shows first.

        ``stride`` iterations make a noticeable wait, and the work for ``shown`` is still at hand.
        """
        if not self.is_resumable:
            return []
        is_begun = shown and shown.steps <= self.steps and shown.is_resumable
        is_begun = is_begun and shown and shown.changed(iterations=self.steps) == self
        done = shown.steps if shown and is_begun else 0
        return [{"iterations": n} for n in range(done + stride, self.steps, stride)]

    @property
    def diffusivity_code(self) -> int:
        return DIFFUSIVITIES.index(getattr(self, "diffusivity", "linear"))

    def cost(self, h: Triple) -> float:
        """Roughly the nanoseconds a step takes on one pixel. It steers tiling, not results."""
        return 2.0

    def reach(self, h: Triple) -> Reach:
        """How far one step looks along (z, y, x), in pixels."""
        raise NotImplementedError

    def overlap(self, h: Triple, steps: int) -> Reach:
        """The margin that a cut-out needs to come out as it would within the whole."""
        z, y, x = self.reach(h)
        return z * steps, y * steps, x * steps

    def step(self, u: Block, context: Context) -> Block:
        """One iteration. It may overwrite ``u``, and returns the block with the result."""
        raise NotImplementedError

    def advance(self, u: Block, steps: int, context: Context) -> Block:
        for _ in range(steps):
            u = self.step(u, context)
            context.iteration += 1
        return u

    def edge_strength(self, plane: NDArray[np.float64]) -> NDArray[np.float64]:
        """What this filter compares with K at each pixel: by default the steepest difference."""
        from scipy import ndimage

        if "diffusivity" in self.__dataclass_fields__:
            plane = ndimage.gaussian_filter(plane, getattr(self, "sigma", 0))
        dy, dx = (np.diff(plane, axis=a, append=plane.take([-1], a)) for a in (0, 1))
        return np.asarray(np.maximum(np.abs(dy), np.abs(dx)))


@functools.cache
def _declared(cls: type[Filter]) -> tuple[Parameter, ...]:
    def place(field: dataclasses.Field[Any]) -> int:
        if field.name in _FIRST:
            return _FIRST.index(field.name)
        return len(_FIRST) + (SHARED.index(field.name) + 1 if field.name in SHARED else 0)

    fields = sorted(dataclasses.fields(cls), key=place)
    return tuple(dataclasses.replace(f.metadata["parameter"], name=f.name) for f in fields)
