"""Computes a lazy result's next frames in a worker, before napari asks on its GUI thread."""

from collections.abc import Generator
from weakref import WeakKeyDictionary

from napari import Viewer
from napari.layers import Image

from napari_aniso.engine.on_demand import OnDemand
from napari_aniso.runtime.regions import Region
from napari_aniso.widgets.layers.geometry import PausedError, in_view, whole_plane
from napari_aniso.widgets.work.lane import Lane
from napari_aniso.widgets.work.subscriptions import Later, Subscriptions


def sliced_by_napari(viewer: Viewer, layer: Image) -> Region | None:
    """The part of the full resolution that napari reads to show `layer`, if that is a plane."""
    try:
        if not layer.multiscale:
            return whole_plane(viewer, layer).region
        return in_view(viewer, layer).region if layer.data_level == 0 else None
    except PausedError:
        return None


class ReadAhead:
    """Keeps one block ahead, in the direction that the frames were last stepped in."""

    def __init__(self, viewer: Viewer) -> None:
        self.viewer = viewer
        self.lane = Lane()
        self._results: WeakKeyDictionary[Image, OnDemand] = WeakKeyDictionary()
        self._last: WeakKeyDictionary[Image, Region] = WeakKeyDictionary()
        self._asked: list[tuple[int, Region]] = []
        self._events = Subscriptions()
        self._soon = Later(self._look_ahead)

    @property
    def busy(self) -> bool:
        return self.lane.busy or self._soon.pending

    def open(self) -> None:
        viewer = self.viewer
        self._events.add(self._soon.ask, viewer.dims.events.point, viewer.layers.events.removed)

    def close(self) -> None:
        self._events.clear()
        self._soon.cancel()
        self.lane.cancel()

    def add(self, layer: Image, pixels: OnDemand) -> None:
        self._results[layer] = pixels
        self._soon.ask()

    def _look_ahead(self) -> None:
        wanted = []
        for layer, pixels in self._results.items():
            if layer.visible and (now := sliced_by_napari(self.viewer, layer)) is not None:
                before, self._last[layer] = self._last.get(layer), now
                if (following := _next_blocks(pixels, before, now)) is not None:
                    wanted.append((pixels, following))
        asked = [(id(pixels), blocks) for pixels, blocks in wanted]
        if asked != self._asked:
            self._asked = asked
            self.lane.submit(_preparing(wanted))


def _next_blocks(pixels: OnDemand, before: Region | None, now: Region) -> Region | None:
    """Where single steps lead. At first that is taken to be onwards; after a jump, nowhere."""
    hidden = [axis for axis, part in enumerate(now) if part.stop - part.start == 1]
    if before is None:
        moves = {axis: 1 for axis in hidden if pixels.shape[axis] > 1}
    else:
        moves = {axis: now[axis].start - before[axis].start for axis in hidden}
    axis = next((axis for axis, move in moves.items() if move), None)
    if axis is None or abs(moves[axis]) > 1:
        return None
    size = pixels.chunks[axis]
    start = (now[axis].start // size + moves[axis]) * size
    if not 0 <= start < pixels.shape[axis]:
        return None
    return pixels.blocks_of((*now[:axis], slice(start, start + 1), *now[axis + 1 :]))


def _preparing(wanted: list[tuple[OnDemand, Region]]) -> Generator[float, None, None]:
    for pixels, blocks in wanted:
        yield from pixels.prepare(blocks)
