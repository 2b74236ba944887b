"""Using the window as a person would: with mouse and key events, and patience."""

import threading
import time

import dask.array as da
import numpy as np
from qtpy.QtCore import QEvent, QEventLoop, QPoint, QPointF, Qt, QTimer
from qtpy.QtGui import QMouseEvent
from qtpy.QtTest import QTest
from qtpy.QtWidgets import QApplication, QDockWidget, QSlider

from napari_aniso.widgets.layers.geometry import camera

LEFT, NO_BUTTON = Qt.MouseButton.LeftButton, Qt.MouseButton.NoButton
NO_KEY = Qt.KeyboardModifier.NoModifier


def noisy(*shape, seed=0):
    """A bright vertical band on a level of 100, with noise of SD 10."""
    x = np.arange(shape[-1]) - shape[-1] / 2
    band = 100 + 200 * np.exp(-(x**2) / (2 * 3**2))
    return (band + np.random.default_rng(seed).normal(0, 10, shape)).astype(np.float32)


class Chunks:
    """An array too large to hold, which records who reads what."""

    def __init__(self, shape, chunks):
        self.shape, self.ndim, self.dtype = shape, len(shape), np.dtype(np.uint16)
        self.worker_reads, self.gui_reads = [], []
        self.chunks = chunks

    def __getitem__(self, key):
        parts = [range(length)[part] for part, length in zip(key, self.shape, strict=True)]
        first = tuple(part if isinstance(part, int) else part.start for part in parts)
        on_gui = threading.current_thread() is threading.main_thread()
        (self.gui_reads if on_gui else self.worker_reads).append(key)
        shape = [len(part) for part in parts if not isinstance(part, int)]
        return np.random.default_rng(first).integers(90, 110, shape, dtype=np.uint16)

    def as_dask(self):
        return da.from_array(self, self.chunks, name=False, meta=np.empty(0, self.dtype))


def spin(milliseconds=5):
    loop = QEventLoop()
    QTimer.singleShot(milliseconds, loop.quit)
    loop.exec()


def wait_until(condition, seconds=120):
    """The limit is generous because the first use of a filter compiles it."""
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        spin()


def settle(*widgets):
    spin()
    wait_until(lambda: not any(widget.busy for widget in widgets))


def set_painting(viewer, on):
    """Without a graphics card, painting takes most of the time, so tests ask for it.

    Before napari 0.9 a layer learns what is in view only by being painted.
    """
    canvas(viewer).window().setUpdatesEnabled(on or not hasattr(viewer, "canvas"))


def dock(viewer, name="Perona-Malik"):
    """By default on the quickest filter. "Denoise" starts on the opening setting."""
    return viewer.window.add_plugin_dock_widget("napari-aniso", name)[1]


def docks(viewer):
    found = canvas(viewer).window().findChildren(QDockWidget)
    return [one for one in found if "napari-aniso" in one.objectName() and not one.isHidden()]


def undock(viewer, widget):
    viewer.window.remove_dock_widget(widget.native)


def names(viewer):
    return [layer.name for layer in viewer.layers]


def shown(viewer):
    return [layer.name for layer in viewer.layers if layer.visible]


def preview(panel):
    return np.squeeze(panel.display.preview.layer.data)


def click(control):
    native = control.native
    QTest.mouseClick(native, LEFT, NO_KEY, QPoint(8, native.height() // 2))


def apply(panel):
    """Press Apply, and return the new layer."""
    before = set(panel.viewer.layers)
    click(panel.footer.apply)
    settle(panel)
    (result,) = set(panel.viewer.layers) - before
    return result


def type_into(number, text):
    box = number.box.native
    box.selectAll()
    QTest.keyClicks(box, text)
    QTest.keyClick(box, Qt.Key.Key_Return)


def mouse(widget, kind, point, held):
    at = QPointF(*map(float, point))
    button = NO_BUTTON if kind == QEvent.Type.MouseMove else LEFT
    on_screen = QPointF(widget.mapToGlobal(at.toPoint()))
    event = QMouseEvent(kind, at, on_screen, button, LEFT if held else NO_BUTTON, NO_KEY)
    QApplication.sendEvent(widget, event)
    spin(25)  # both vispy and pyqtgraph drop moves that come too fast


def drag(widget, start, end):
    """From one (x, y) of a widget to another."""
    mouse(widget, QEvent.Type.MouseMove, start, held=False)
    mouse(widget, QEvent.Type.MouseButtonPress, start, held=True)
    for point in np.linspace(start, end, 4)[1:]:
        mouse(widget, QEvent.Type.MouseMove, point, held=True)
    mouse(widget, QEvent.Type.MouseButtonRelease, end, held=False)


def drag_slider(number, share):
    slider = number.slider.native.findChild(QSlider)
    handle, middle = 16, slider.height() / 2
    start, end = (
        handle / 2 + at * (slider.width() - handle)
        for at in (slider.value() / slider.maximum(), share)
    )
    drag(slider, (start, middle), (end, middle))


def canvas(viewer):
    return viewer.window._qt_viewer.canvas.native


def on_canvas(viewer, world):
    """The canvas's (x, y) for a (row, column) in the world."""
    lens, size = camera(viewer), canvas(viewer).size()
    offset = (np.asarray(world) - lens.center[-2:]) * lens.zoom
    return offset[::-1] + np.array([size.width(), size.height()]) / 2


def drag_on_image(viewer, start, end):
    drag(canvas(viewer), on_canvas(viewer, start), on_canvas(viewer, end))


def on_plot(plot, x, y):
    point = plot.mapFromScene(plot.getViewBox().mapViewToScene(QPointF(x, y)))
    return point.x(), point.y()
