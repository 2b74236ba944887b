"""How the engine runs any filter: the one protocol under ``Job``."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from ..kernels.blocks import Triple
from ..noise.model import NoiseModel
from ..runtime.cache import Cache
from ..runtime.regions import Region
from ..runtime.threads import Progress


@dataclasses.dataclass(frozen=True)
class Layout:
    """The coupled axes of one channel, in the order TZYX, and what is known of their pixels."""

    along: str
    shape: tuple[int, ...]
    h: Triple
    dtype: np.dtype[Any]
    noise: NoiseModel


@dataclasses.dataclass
class Volume:
    """The coupled axes at one position of the others."""

    raw: NDArray[Any]  # the domain
    out: NDArray[Any]  # receives what is wanted
    place: tuple[int, ...] = ()  # tells it from the image's other volumes
    maps: Mapping[str, NDArray[Any]] = dataclasses.field(default_factory=dict)  # like ``out``


class Runner(Protocol):
    """One channel's filter on volumes of one layout. Each tuple has an entry for each axis."""

    @property
    def overlap(self) -> tuple[int, ...]:
        """The furthest that ``domain`` reaches beyond any region."""

    @property
    def margins(self) -> tuple[int, ...]:
        """How far it reaches beyond a block that is cut at ``units``."""

    @property
    def units(self) -> tuple[int, ...]:
        """The lengths at which each axis is best cut."""

    def domain(self, wanted: Region) -> Region:
        """All the pixels that ``wanted`` rests on."""

    def run(
        self, volumes: Sequence[Volume], domain: Region, wanted: Region, cache: Cache | None
    ) -> Progress[None]:
        """Fill the outputs, and those maps that it knows. ``cache`` belongs to one image."""

    def thread_bytes(self) -> int:
        """About the scratch of one thread."""

    def scratch_bytes(self, wanted: Region, dtype: np.dtype[Any]) -> int:
        """About all that ``run`` allocates on the way to a result of this type."""

    def seconds(self, wanted: Region) -> float:
        """Roughly how long one volume takes on one core."""
