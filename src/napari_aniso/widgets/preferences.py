"""The user's choices and named recipes, kept between runs in the platform's folder for settings.

``settings.json`` holds the choices. Each named recipe is an ordinary recipe file in ``recipes``.
``NAPARI_ANISO_SETTINGS`` names another folder; if it is empty, nothing is read or kept.
"""

import atexit
import json
import os
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar
from urllib.parse import unquote

import platformdirs
from napari.utils.notifications import show_warning

from napari_aniso.atomic import write_atomically
from napari_aniso.engine import Recipe
from napari_aniso.widgets.work.subscriptions import Later

FORMAT = "napari-aniso settings"
VERSION = 1
T = TypeVar("T")

_LARGEST_FILE = 1 << 20
_LONGEST_NAME = 60
_WRITE_AFTER_MS = 500
_NOT_IN_FILE_NAMES = '%<>:"/\\|?*'


class NewerFormatError(ValueError):
    pass


def settings_folder() -> Path | None:
    named = os.environ.get("NAPARI_ANISO_SETTINGS")
    if named is None:
        return platformdirs.user_config_path("napari-aniso", appauthor=False)
    return Path(named).expanduser() if named else None


class Preferences:
    """Whatever goes wrong with the file costs a note, and the panel goes on with its defaults."""

    def __init__(self) -> None:
        self.folder = settings_folder()
        self._file = self.folder and self.folder / "settings.json"
        self._choices: dict[str, Any] = {}
        self._unwritten: dict[str, Any] = {}
        self._write_soon = Later(self.write, _WRITE_AFTER_MS, after_pause=True)
        if self._file is None:
            return
        try:
            self._choices = _read(self._file)
        except (NewerFormatError, OSError) as error:
            self._give_up(f"{self._file} cannot be read: {error}.")
        except ValueError as error:
            aside = self._file.with_name("settings.damaged.json")
            with suppress(OSError):
                self._file.replace(aside)
            show_warning(
                f"The panel's saved choices are damaged ({error}), and are now in {aside}."
            )

    def get(self, name: str, default: T) -> T:
        """The choice, or `default` if there is none of its type."""
        value = self._choices.get(name)
        return value if isinstance(value, type(default)) else default

    def set(self, **choices: Any) -> None:
        if new := {name: one for name, one in choices.items() if one != self._choices.get(name)}:
            self._choices |= new
            self._unwritten |= new
            _UNWRITTEN.add(self)
            self._write_soon.ask()

    def bind(self, name: str, control: Any) -> None:
        """Give a tick box or a list its last value, and keep each new one."""
        with suppress(ValueError):  # it is not on offer
            control.value = self.get(name, control.value)
        control.changed.connect(lambda value: self.set(**{name: value}))

    def write(self) -> None:
        """Only what was changed here, so that two naparis do not undo each other's choices."""
        new, self._unwritten = self._unwritten, {}
        _UNWRITTEN.discard(self)
        if self._file is None or not new:
            return
        try:
            self._file.parent.mkdir(parents=True, exist_ok=True)
            stored = {"format": FORMAT, "version": VERSION, "choices": _read(self._file) | new}
            write_atomically(self._file, json.dumps(stored, indent=2) + "\n", flush=False)
        except (ValueError, OSError) as error:
            self._give_up(f"{self._file} cannot be written: {error}.")

    def recipe_names(self) -> list[str]:
        files = () if self.folder is None else self.folder.glob("recipes/*.json")
        return sorted((unquote(file.stem) for file in files), key=str.casefold)

    def recipe_file(self, name: str) -> Path:
        if self.folder is None:
            raise ValueError("NAPARI_ANISO_SETTINGS is empty, so no recipe is kept. Save a file.")
        if not 0 < len(name) <= _LONGEST_NAME or not name.isprintable():
            raise ValueError(f"Give the recipe a name of 1 to {_LONGEST_NAME} ordinary characters.")
        safe = "".join(f"%{ord(c):02X}" if c in _NOT_IN_FILE_NAMES else c for c in name)
        return self.folder / "recipes" / f"{safe}.json"

    def keep_recipe(self, name: str, recipe: Recipe) -> None:
        file = self.recipe_file(name)
        file.parent.mkdir(parents=True, exist_ok=True)
        recipe.save(file)

    def _give_up(self, reason: str) -> None:
        self._file = None
        show_warning(f"{reason} The panel works, but will not remember its choices.")


def _read(file: Path) -> dict[str, Any]:
    try:
        with file.open("rb") as opened:
            stored = json.loads(opened.read(_LARGEST_FILE))
    except (FileNotFoundError, NotADirectoryError):
        return {}
    except RecursionError:
        raise ValueError("it is nested too deeply") from None
    if not isinstance(stored, dict) or stored.get("format") != FORMAT:
        raise ValueError("it is not a file of napari-aniso's settings")
    version, choices = stored.get("version"), stored.get("choices")
    if isinstance(version, int) and version > VERSION:
        raise NewerFormatError(f"its format, version {version}, is from a newer napari-aniso")
    if version != VERSION or not isinstance(choices, dict):
        raise ValueError("its version or its choices are missing")
    return choices


_UNWRITTEN: set[Preferences] = set()


@atexit.register
def _write_all() -> None:
    """napari tells a dock nothing when it quits."""
    for preferences in list(_UNWRITTEN):
        preferences.write()
