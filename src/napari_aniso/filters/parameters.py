"""How a filter declares a parameter. Sliders, flags, validation and recipes all derive from it."""

from __future__ import annotations

import dataclasses
import numbers
from typing import Any, Literal

from ..kernels.facts import DIFFUSIVITIES

MOST_ITERATIONS = 100_000
WIDEST_WINDOW = 63
WIDEST_SIGMA = 50.0
K_LIMITS = (1e-30, 1e30)


@dataclasses.dataclass(frozen=True)
class Parameter:
    """One setting of a filter. A ``default`` of None is derived from the data."""

    label: str
    help: str
    kind: Literal["float", "int", "choice", "bool", "ranks"]
    default: Any = None
    limits: tuple[float, float] = (0, 1)
    slider: tuple[float, float] | None = None
    unit: str = ""
    choices: tuple[str, ...] = ()
    odd: bool = False
    advanced: bool = False
    name: str = ""

    def checked(self, value: Any) -> Any:
        """The value as a plain Python object, or an error that says what would work."""
        if getattr(value, "shape", None) == ():
            value = value.item()
        if self.kind == "choice":
            if not isinstance(value, str) or value not in self.choices:
                raise ValueError(self._refusal(value, "one of " + ", ".join(self.choices)))
            return value
        if self.kind == "bool":
            if not isinstance(value, bool):
                raise TypeError(self._refusal(value, "True or False"))
            return value
        if self.kind == "ranks":
            if not isinstance(value, tuple | list) or len(value) != 2:
                raise TypeError(self._refusal(value, "a pair of whole numbers, such as (4, 6)"))
            return self._number(value[0]), self._number(value[1])
        return self._number(value)

    def _number(self, value: Any) -> float | int:
        low, high = self.limits
        whole = self.kind != "float"
        kind = "an odd whole number" if self.odd else "a whole number" if whole else "a number"
        wanted = f"{kind} from {low:g} to {high:g}"
        if self.limits == K_LIMITS:
            wanted = f"a positive number in the image's intensity units ({low:g} to {high:g})"
        if isinstance(value, bool) or not isinstance(value, numbers.Real):
            raise TypeError(self._refusal(value, wanted))
        number: Any = value
        if not low <= number <= high or (whole and number % 1) or (self.odd and number % 2 == 0):
            raise ValueError(self._refusal(value, wanted))
        return int(number) if whole else float(number)

    def _refusal(self, value: Any, wanted: str) -> str:
        return f"{self.name}={value!r:.60} is not accepted: use {wanted}"


def declare(label: str, help: str, kind: Any, default: Any = None, **details: Any) -> Any:
    """A dataclass field that carries its ``Parameter``."""
    metadata = {"parameter": Parameter(label, help, kind, default, **details)}
    if default is None:
        return dataclasses.field(metadata=metadata)
    return dataclasses.field(default=default, metadata=metadata)


def switch(label: str, help: str) -> Any:
    return declare(label, help, "bool", False, advanced=True)


def contrast(
    help: str = "Differences well below K count as noise and are smoothed; those above it count "
    "as edges and stay. Raise it if noise remains, lower it if detail blurs.",
) -> Any:
    return declare("K", help, "float", limits=K_LIMITS, unit="intensity")


def rate(default: float) -> Any:
    help = "How much each iteration smooths. 1 is the largest step that is stable."
    return declare("λ", help, "float", default, limits=(1e-6, 1), slider=(0.01, 1))


def iterations(default: int, slider_end: int = 100) -> Any:
    help = "How many times the filter runs. More is smoother, and takes longer."
    limits = (0, MOST_ITERATIONS)
    return declare("Iterations", help, "int", default, limits=limits, slider=(1, slider_end))


def window(
    default: int,
    help: str = "Width of the median's square. Specks under about half this width vanish.",
    label: str = "Window",
    advanced: bool = False,
) -> Any:
    details = {"limits": (1, WIDEST_WINDOW), "slider": (1, 15), "unit": "px", "odd": True}
    return declare(label, help, "int", default, advanced=advanced, **details)


def width(label: str, help: str, default: float, advanced: bool = True, least: float = 0) -> Any:
    details = {"limits": (least, WIDEST_SIGMA), "slider": (least, 5), "unit": "px"}
    return declare(label, help, "float", default, advanced=advanced, **details)


def presmoothing(default: float) -> Any:
    help = "Edges are looked for in a copy blurred this much, so that noise is not taken for one."
    return width("Edge scale σ", help, default)


def choice(label: str, help: str, default: str, *choices: str) -> Any:
    return declare(label, help, "choice", default, choices=choices, advanced=True)


def diffusivity(default: str) -> Any:
    help = "How sharply smoothing stops above K: tukey stops fully, charbonnier only gently."
    names = DIFFUSIVITIES if default == "uttenweiler" else DIFFUSIVITIES[:-1]
    return choice("Diffusivity", help, default, *names)


def time_scale(least: float = 0.1) -> Any:
    help = "How many pixels one frame counts as when time is coupled. Larger mixes frames less."
    details = {"limits": (least, 1000), "slider": (0.5, 5), "advanced": True}
    return declare("Time scale", help, "float", 1.0, **details)


def ranks() -> Any:
    help = (
        "A pixel stays if it lies between these two ranks of its window, counted from the "
        "darkest; otherwise it becomes the median. An uneven pair shifts the brightness."
    )
    return declare("Ranks", help, "ranks", limits=(1, WIDEST_WINDOW**2), advanced=True)
