"""The entries under Layers > Filter: the Denoise widget, starting on one filter.

The manifest names `napari_aniso.widgets.menu:<filter name>`, so a new filter needs no code here.
"""

from functools import cache

from napari_aniso.filters import FILTERS
from napari_aniso.widgets.denoise_widget import DenoiseWidget


@cache
def __getattr__(name: str) -> type[DenoiseWidget]:
    if name not in FILTERS:
        raise AttributeError(f"{name!r} is not a filter")
    return type(name, (DenoiseWidget,), {"first_method": name, "__doc__": FILTERS[name].summary})
