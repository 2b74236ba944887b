"""A filter with every value resolved, and its file format."""

from __future__ import annotations

import dataclasses
import json
import os
from pathlib import Path
from typing import Any

from ..atomic import write_atomically
from ..filters import Filter, filter_named
from ..noise.model import NoiseModel
from .axes import checked_along, checked_axes, checked_spacing

FORMAT = "napari-aniso recipe"
VERSION = 3
LARGEST_FILE = 64 << 20


@dataclasses.dataclass(frozen=True)
class Channel:
    """One channel's settings, and the noise that they were chosen for."""

    filter: Filter
    noise: NoiseModel = dataclasses.field(default_factory=NoiseModel)


@dataclasses.dataclass(frozen=True)
class Verdict:
    """What Auto found and did, and each reason that it has to doubt the result."""

    text: str
    doubts: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if not isinstance(self.doubts, tuple | list) or not all(
            isinstance(words, str) for words in (self.text, *self.doubts)
        ):
            raise TypeError("The verdict is not text")
        object.__setattr__(self, "doubts", tuple(self.doubts))

    def __str__(self) -> str:
        return " ".join((self.text, *self.doubts))


@dataclasses.dataclass(frozen=True)
class Recipe:
    """Everything that decides a result: ``denoise(image, recipe)`` always gives the same pixels.

    Get one from ``tune`` or ``Recipe.load``. A recipe with one channel serves any number.
    One that a search made has a ``verdict``, which is lost when a parameter is changed.
    """

    channels: tuple[Channel, ...]
    axes: str = "YX"
    along: str = "YX"
    spacing: tuple[float, ...] = ()
    verdict: Verdict | None = dataclasses.field(default=None, compare=False)
    stored_format: int = dataclasses.field(default=VERSION, compare=False, repr=False)

    def __post_init__(self) -> None:
        if len({type(channel.filter) for channel in self.channels}) != 1:
            raise ValueError("A recipe needs at least one channel, and the same filter for all")
        axes, along = checked_axes(self.axes), self.along
        for channel in self.channels:
            along = checked_along(along, axes, type(channel.filter), channel.filter.params)
        spacing = checked_spacing(self.spacing or None, axes)
        for name, value in (("axes", axes), ("along", along), ("spacing", spacing)):
            object.__setattr__(self, name, value)

    @property
    def method(self) -> str:
        """The filter's name."""
        return self.channels[0].filter.name

    @property
    def params(self) -> dict[str, Any]:
        """The first channel's parameters."""
        return self.channels[0].filter.params

    def with_params(self, channel: int | None = None, **params: Any) -> Recipe:
        """A copy with these parameters changed, in one channel or in all."""
        channels = list(self.channels)
        for i in range(len(channels)) if channel is None else [self._position(channel)]:
            channels[i] = Channel(channels[i].filter.changed(**params), channels[i].noise)
        return dataclasses.replace(self, channels=tuple(channels), verdict=None)

    def for_channel(self, channel: int) -> Recipe:
        """A recipe with that channel's settings alone."""
        return dataclasses.replace(self, channels=(self.channels[self._position(channel)],))

    def for_data(self, axes: str, spacing: Any = None) -> Recipe:
        """The same settings for other axes. Without ``spacing``, each letter keeps its own."""
        axes = checked_axes(axes)
        if spacing is None and axes == self.axes:
            return self
        if spacing is None:
            steps = dict(zip(self.axes, self.spacing, strict=True))
            spacing = [steps.get(letter, 1.0) for letter in axes]
        return dataclasses.replace(self, axes=axes, spacing=checked_spacing(spacing, axes))

    def _position(self, channel: int) -> int:
        count = len(self.channels)
        if count > 1 and not 0 <= channel < count:
            raise ValueError(f"channel={channel} is not in the recipe: use 0 to {count - 1}")
        return channel if count > 1 else 0

    def to_dict(self) -> dict[str, Any]:
        """The recipe as plain JSON values."""
        channels = [
            {
                "params": _plain(channel.filter.params),
                "noise": _plain(dataclasses.asdict(channel.noise)),
            }
            for channel in self.channels
        ]
        layout = {"axes": self.axes, "along": self.along, "spacing": list(self.spacing)}
        head = {"format": FORMAT, "version": VERSION, "method": self.method}
        verdict = {"verdict": _plain(dataclasses.asdict(self.verdict))} if self.verdict else {}
        return head | layout | verdict | {"channels": channels}

    @classmethod
    def from_dict(cls, stored: Any) -> Recipe:
        """The inverse of ``to_dict``. Anything else raises ``ValueError``."""
        if not isinstance(stored, dict) or stored.get("format") != FORMAT:
            raise ValueError("This is not a napari-aniso recipe: choose a file that it saved")
        version = stored.get("version")
        version = int(version) if isinstance(version, float) and version.is_integer() else version
        if type(version) is int and version > VERSION:
            raise ValueError(
                f"The recipe has format version {version}, from a newer napari-aniso; this one "
                f"reads up to version {VERSION}. Upgrade napari-aniso to use it"
            )
        try:
            if type(version) is not int or version < 1:
                raise ValueError(f"version={version!r:.20} is not a format version")
            kind = filter_named(stored["method"])
            before = kind.before_format_3 if version < 3 else {}
            channels = tuple(
                Channel(
                    kind.build(None, before | _member(entry, "params", dict)),
                    NoiseModel(**_member(entry, "noise", dict)),
                )
                for entry in _member(stored, "channels", list)
            )
            along, spacing = _member(stored, "along", str), _member(stored, "spacing", list)
            verdict = Verdict(**_member(stored, "verdict", dict)) if "verdict" in stored else None
            return cls(channels, stored["axes"], along, tuple(spacing), verdict, version)
        except (KeyError, TypeError, ValueError, OverflowError) as error:
            cause = f"{error} is missing" if isinstance(error, KeyError) else error
            raise ValueError(
                f"The recipe is damaged: {cause}. Correct it or save it again"
            ) from None

    def to_json(self) -> str:
        return json.dumps(self.to_dict(), indent=2)

    @classmethod
    def from_json(cls, text: str | bytes) -> Recipe:
        """Read JSON text, or bytes in UTF-8, -16 or -32 with or without a byte-order mark."""
        if len(text) > LARGEST_FILE:
            raise ValueError(f"A recipe is at most {LARGEST_FILE >> 20} MiB: choose another file")
        try:
            stored = json.loads(text.lstrip("\ufeff") if isinstance(text, str) else text)
        except (ValueError, RecursionError) as error:
            raise ValueError(
                f"This is not a readable recipe ({error}): choose a JSON file saved by napari-aniso"
            ) from None
        return cls.from_dict(stored)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the recipe as JSON. A failed write leaves an existing file as it was."""
        write_atomically(Path(path), self.to_json() + "\n")

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Recipe:
        """Read a saved recipe. It is plain data: loading never runs code."""
        with Path(path).open("rb") as file:
            text = file.read(LARGEST_FILE + 1)
        try:
            return cls.from_json(text)
        except ValueError as error:
            raise ValueError(f"{path}: {error}") from None


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        return {name: _plain(member) for name, member in value.items()}
    return [_plain(member) for member in value] if isinstance(value, tuple) else value


def _member(stored: Any, name: str, kind: type) -> Any:
    if not isinstance(stored, dict):
        raise TypeError(f"{stored!r:.40} stands where an object with {name!r} belongs")
    if not isinstance(stored[name], kind):
        raise TypeError(f"{name}={stored[name]!r:.40} is not a {kind.__name__}")
    return stored[name]
