"""Pictures into a PNG, a GIF or an MP4, one at a time."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np

from napari_aniso.atomic import replacing
from napari_aniso.widgets.layers.view import Array

WIDEST = {".png": 16384, ".gif": 1280, ".mp4": 3840}  # pixels


@contextmanager
def pictures_into(
    path: Path, size: tuple[int, ...], fps: float
) -> Iterator[Callable[[Array], None]]:
    """A function that takes RGB bytes. The file gets its name only once it is complete."""
    from PIL import Image

    suffix = path.suffix.lower()
    with replacing(path) as partial, partial.open("xb") as file:
        if suffix == ".png":
            yield lambda pixels: Image.fromarray(pixels).save(file, "PNG")
            return

        import av

        with av.open(file, "w", format=suffix[1:]) as container:
            stream = _stream(container, suffix, Fraction(fps).limit_denominator(1000))
            stream.codec_context.width, stream.codec_context.height = size

            def add(pixels: Array) -> None:
                if suffix == ".gif":  # FFmpeg's own palette is fixed, and has few greys
                    frame = av.VideoFrame.from_ndarray(_indexed(pixels), format="pal8")
                else:
                    frame = av.VideoFrame.from_ndarray(pixels, format="rgb24")
                container.mux(stream.encode(frame))

            yield add
            container.mux(stream.encode())


def _stream(container: Any, suffix: str, rate: Fraction) -> Any:
    import av

    if suffix == ".gif":
        stream = container.add_stream("gif", rate)
        stream.codec_context.pix_fmt = "pal8"
        return stream
    # H.264 in 4:2:0 plays in every presentation program. Coarser coding would denoise the raw half.
    if "libx264" in av.codecs_available:
        stream = container.add_stream("libx264", rate, options={"crf": "16", "preset": "veryfast"})
    else:
        stream = container.add_stream("mpeg4", rate, options={"qmin": "2", "qmax": "3"})
    stream.codec_context.pix_fmt = "yuv420p"
    return stream


def _indexed(pixels: Array) -> Any:
    """Indices and their ARGB palette."""
    from PIL import Image

    picture = Image.fromarray(pixels).quantize(256, dither=Image.Dither.NONE)
    colours = np.reshape(picture.getpalette() or (), (-1, 3))
    palette = np.full((256, 4), 255, np.uint8)
    palette[: len(colours), 1:] = colours
    return np.asarray(picture), palette
