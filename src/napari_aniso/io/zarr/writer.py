"""Write OME-Zarr 0.4 and 0.5 with a pyramid, block by block."""

import math
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import zarr
from numcodecs import Blosc
from numpy.typing import NDArray
from yaozarrs import v04, v05
from zarr.codecs import BloscCodec

from napari_aniso.atomic import write_atomically
from napari_aniso.io.layout import Layout
from napari_aniso.io.provenance import KEY
from napari_aniso.io.recording import Recording
from napari_aniso.io.units import unit_name
from napari_aniso.io.writer import Step, Writer
from napari_aniso.runtime.regions import Region, pieces, whole, within

_CHUNK_SIDES = (1024, 512, 256)
_COARSEST_SIDE = 256
_PYRAMID_BLOCK_PIXELS = 2**21
_BEST_COMPRESSION = 10
_WRITING_THREADS = 4
_BLOSC: dict[str, Any] = {"cname": "lz4", "clevel": 5}
_AXIS_TYPES = {"T": "time", "C": "channel", "Z": "space", "Y": "space", "X": "space"}


class ZarrWriter(Writer):
    """Levels halve Y and X. The metadata comes last, so no reader takes a part for the whole."""

    keeps_blocks_apart = True

    def __init__(self, recording: Recording, dtype: np.dtype[Any], version: str) -> None:
        super().__init__(recording, dtype, Layout.of(recording, "TCZYX"))
        self.block_multiple = tuple(_CHUNK_SIDES[-1] if a in "YX" else 1 for a in recording.axes)
        if version not in ("0.4", "0.5"):
            raise ValueError(f"ome_zarr_version={version!r} is unknown. Choose '0.4' or '0.5'.")
        self._version = version
        self._shapes = [self.layout.shape]
        while max(self._shapes[-1][-2:]) > _COARSEST_SIDE:
            *planes, height, width = self._shapes[-1]
            self._shapes.append((*planes, (height + 1) // 2, (width + 1) // 2))
        self._chunk: tuple[int, ...] = ()
        self._whole_planes = False

    def space_needed(self) -> int:
        return self.nbytes // _BEST_COMPRESSION

    def open(
        self, path: Path, record: dict[str, Any], block: Sequence[int], *, resume: bool
    ) -> None:
        super().open(path, record, block, resume=resume)
        # No two blocks may share a chunk: workers write whole chunks without a lock.
        self._chunk = tuple(
            next(side for side in _CHUNK_SIDES if step >= length or step % side == 0)
            for step, length in zip(
                self.layout.arrange(block)[-2:], self._shapes[0][-2:], strict=True
            )
        )
        self._whole_planes = self.layout.arrange(block)[-2:] == self._shapes[0][-2:]
        if resume:
            return
        options: dict[str, Any]
        if self._version == "0.4":
            options = {
                "compressors": {"id": "blosc", **_BLOSC, "shuffle": Blosc.SHUFFLE},
                "chunk_key_encoding": {"name": "v2", "separator": "/"},
            }
        else:
            options = {
                "compressors": BloscCodec(**_BLOSC, shuffle="shuffle"),
                "dimension_names": list(self.layout.axes.lower()),
            }
        group = zarr.create_group(
            zarr.storage.LocalStore(self.path), zarr_format=2 if self._version == "0.4" else 3
        )
        for level, shape in enumerate(self._shapes):
            chunks = (*[1] * (len(shape) - 2), *map(min, self._chunk, shape[-2:]))
            group.create_array(
                str(level), shape=shape, dtype=self.dtype, chunks=chunks, fill_value=0, **options
            )

    def _write(self, region: Region, block: NDArray[Any]) -> None:
        self._store(0, region, block)
        if self._whole_planes:  # then no other block shares a coarse chunk either
            for level in range(1, len(self._shapes)):
                block = halve(block)
                self._store(level, (*region[:-2], *whole(block.shape[-2:])), block)

    def later_stages(self) -> list[list[Step]]:
        if self._whole_planes:
            return []
        return [
            [
                partial(self._downsample, level, region)
                for region in pieces(whole(shape), self._pyramid_block(shape))
            ]
            for level, shape in enumerate(self._shapes[1:], start=1)
        ]

    def finish(self, record: dict[str, Any]) -> None:
        models = v04 if self._version == "0.4" else v05
        image = {"multiscales": [self._multiscale()], "omero": self._omero()}
        ome = models.Image.model_validate(image).model_dump(mode="json", exclude_none=True)
        group = zarr.open_group(zarr.storage.LocalStore(self.path), mode="r+")
        group.update_attributes(
            {
                **(ome if self._version == "0.4" else {"ome": ome}),
                KEY: record | self.layout.record(),
            }
        )
        # A chunk is written under a temporary name first, which a killed process leaves behind.
        for leftover in self.path.rglob("*.partial"):
            leftover.unlink(missing_ok=True)

    def _level(self, level: int) -> Any:
        return zarr.open_array(zarr.storage.LocalStore(self.path / str(level)), mode="r")

    def _store(self, level: int, region: Region, block: NDArray[Any]) -> None:
        """Compress and write whole chunks.

        Going through zarr's event loop would cost more than both. Blank chunks are stored too, so
        that a missing one means an incomplete copy.
        """
        array = self._level(level)
        codec = Blosc(**_BLOSC, shuffle=Blosc.SHUFFLE)

        def store(chunk: Region) -> None:
            pixels = block[within(chunk, region)]
            if pixels.shape != array.chunks:  # at an edge
                pixels = np.pad(
                    pixels, [(0, c - n) for c, n in zip(array.chunks, pixels.shape, strict=True)]
                )
            index = tuple(part.start // n for part, n in zip(chunk, array.chunks, strict=True))
            path = self.path / str(level) / array.metadata.encode_chunk_key(index)
            path.parent.mkdir(parents=True, exist_ok=True)
            data = codec.encode(np.ascontiguousarray(pixels, self.dtype.newbyteorder("<")))
            write_atomically(path, data, flush=False)

        with ThreadPoolExecutor(_WRITING_THREADS) as pool:
            list(pool.map(store, pieces(region, array.chunks)))

    def _pyramid_block(self, shape: Sequence[int]) -> list[int]:
        block = list(map(min, self._chunk, shape[-2:]))
        for length in shape[-3::-1]:
            block.insert(0, max(1, min(length, _PYRAMID_BLOCK_PIXELS // math.prod(block))))
        return block

    def _downsample(self, level: int, region: Region) -> None:
        finer = (*region[:-2], *(slice(2 * part.start, 2 * part.stop) for part in region[-2:]))
        self._store(level, region, halve(self._level(level - 1)[finer]))

    def _multiscale(self) -> dict[str, Any]:
        spacing, origin = np.abs(self.stored.spacing), np.array(self.stored.origin)
        datasets = []
        for level in range(len(self._shapes)):
            scale = spacing * [2**level if axis in "YX" else 1 for axis in self.layout.axes]
            # A coarse pixel's centre lies amid the pixels that it averages.
            shift = origin + (scale - spacing) / 2
            transforms = [
                {"type": "scale", "scale": scale.tolist()},
                {"type": "translation", "translation": shift.tolist()},
            ]
            datasets.append({"path": str(level), "coordinateTransformations": transforms})
        axes = [
            {"name": axis.lower(), "type": _AXIS_TYPES[axis], "unit": unit and unit_name(unit)}
            for axis, unit in zip(self.layout.axes, self.stored.units, strict=True)
        ]
        return {"name": "denoised", "type": "mean", "axes": axes, "datasets": datasets}

    def _omero(self) -> dict[str, Any]:
        """Names, colours and display ranges, which come from a middle plane of the top level."""
        coarsest = self._level(len(self._shapes) - 1)
        index = [
            slice(None) if axis in "CYX" else length // 2
            for axis, length in zip(self.layout.axes, coarsest.shape, strict=True)
        ]
        planes = np.reshape(coarsest[tuple(index)], (-1, *coarsest.shape[-2:]))
        names, colors = self.stored.channel_names, self.stored.channel_colors
        channels = []
        for channel, plane in enumerate(planes):
            values = plane[np.isfinite(plane)]
            low, high = (float(values.min()), float(values.max())) if values.size else (0.0, 1.0)
            channels.append(
                {
                    "label": names[channel] if len(names) == len(planes) else None,
                    "color": colors[channel] if len(colors) == len(planes) else "FFFFFF",
                    "window": {"min": low, "start": low, "end": high, "max": high},
                    "active": True,
                    "inverted": self.stored.inverted,
                }
            )
        return {"channels": channels}


def halve(pixels: NDArray[Any]) -> NDArray[Any]:
    """Average 2×2 pixels in the last two axes. An odd last row or column stands for itself."""
    odd = [(0, 0)] * (pixels.ndim - 2) + [(0, length % 2) for length in pixels.shape[-2:]]
    even = np.pad(pixels, odd, mode="edge") if np.any(odd) else pixels
    with np.errstate(invalid="ignore", over="ignore"):  # holes stay holes
        rows = np.add(even[..., ::2, :], even[..., 1::2, :], dtype=np.result_type(even, np.float32))
        mean = rows[..., ::2] + rows[..., 1::2]
    mean *= 0.25
    return np.asarray(mean if pixels.dtype.kind == "f" else mean.round(), pixels.dtype)
