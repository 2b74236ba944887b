"""What the user has chosen that is safe to carry to the next layer, and to the next run."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from napari_aniso.filters import FILTERS
from napari_aniso.tuning import editing
from napari_aniso.widgets.preferences import Preferences


class Habits:
    """`method` is the filter that new layers start with, in place of their opening setting.

    Naming a filter drops what an earlier run left, so a script that does so gets the defaults.
    """

    def __init__(self, preferences: Preferences, method: str | None) -> None:
        self._preferences = preferences
        self.method, self.was_used = method, False
        self.is_remembered = False  # the filter is that of an earlier run
        self._params: dict[str, dict[str, Any]] = {}
        if method is None and (kept := preferences.get("filter", "")) in FILTERS:
            self.method, self.was_used, self.is_remembered = kept, True, True
            with suppress(ValueError, TypeError):
                checked = FILTERS[kept].checked(preferences.get("parameters", {}))
                self._params[kept] = editing.portable(kept, checked)

    @property
    def faithful(self) -> bool:
        return self._preferences.get("faithful", False)

    @faithful.setter
    def faithful(self, faithful: bool) -> None:
        self._preferences.set(faithful=faithful)

    def of(self, method: str) -> dict[str, Any]:
        wish = {"faithful": True} if self.faithful and can_be_faithful(method) else {}
        return self._params.get(method, {}) | wish

    def choose(self, method: str) -> None:
        if self.is_remembered:
            self._params.clear()
        self.method, self.was_used, self.is_remembered = method, False, False
        self._keep()

    def note(self, method: str, changes: Mapping[str, Any]) -> None:
        params = self._params.setdefault(method, {})
        if "window" in changes:
            params.pop("ranks", None)  # they are counted within the window
        params.update(editing.portable(method, changes))
        params.pop("faithful", None)
        self._keep()

    def forget(self, method: str) -> None:
        self._params.pop(method, None)
        self._keep()

    def clear(self) -> None:
        self.method, self.is_remembered = None, False
        self._params.clear()
        self._keep()

    def _keep(self) -> None:
        method = self.method or ""
        self._preferences.set(filter=method, parameters=dict(self._params.get(method, {})))


def can_be_faithful(method: str) -> bool:
    return any(parameter.name == "faithful" for parameter in FILTERS[method].parameters())
