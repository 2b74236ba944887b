"""The entries under Layers > Filter, and the widgets that are named for a filter.

The manifest names `<filter name>` here for the widget and `use_<filter name>` for the entry, so a
new filter needs no code. The entries are not the widgets themselves, because napari's entry for
a widget hides it when it is chosen a second time.
"""

from collections.abc import Callable
from functools import cache

from napari import Viewer

from napari_aniso.filters import FILTERS
from napari_aniso.widgets.denoise_widget import DenoiseWidget


def show_panel(viewer: Viewer) -> None:
    _shown(viewer)


def _shown(viewer: Viewer) -> DenoiseWidget:
    viewer = getattr(viewer, "__wrapped__", viewer)
    dock, panel = viewer.window.add_plugin_dock_widget("napari-aniso", "Denoise")
    dock.show()
    dock.raise_()
    assert isinstance(panel, DenoiseWidget)
    return panel


@cache
def __getattr__(name: str) -> type[DenoiseWidget] | Callable[[Viewer], None]:
    method = name.removeprefix("use_")
    if method not in FILTERS:
        raise AttributeError(f"{name!r} is not a filter")
    if method == name:
        summary = FILTERS[name].summary
        return type(name, (DenoiseWidget,), {"first_method": name, "__doc__": summary})

    def use(viewer: Viewer) -> None:
        _shown(viewer).session.editor.set_method(method)

    return use
