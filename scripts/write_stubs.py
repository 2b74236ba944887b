"""Rewrite what editors and type checkers read about the filters' functions.

Run ``python scripts/write_stubs.py`` after a change to a filter's declaration.
"""

import inspect
import re
import subprocess
import sys
import textwrap
from pathlib import Path

PACKAGE = Path(__file__).resolve().parents[1] / "src" / "napari_aniso"
HEADER = """# Written by scripts/write_stubs.py from the filters' declarations. Do not edit.
from collections.abc import Callable, Sequence
from typing import Any, Literal

from numpy.typing import ArrayLike, DTypeLike

from .arguments import PerChannel
"""


def definition(name: str) -> str:
    from napari_aniso.api import filter_functions

    function = getattr(filter_functions, name)
    _, *keywords = inspect.signature(function).parameters.values()
    listed = "".join(f"{p.name}: {p.annotation} = {p.default!r}, " for p in keywords)
    docstring = textwrap.indent(f'"""{function.__doc__}\n"""', "    ")
    return f"\ndef {name}(image: ArrayLike, *, {listed}) -> Any:\n{docstring}\n"


def with_exports(stub: str, names: list[str]) -> str:
    """The package's stub, with these as its filters and all that it imports in ``__all__``."""
    line = "from .api.filter_functions import "
    stub = re.sub(rf"{line}\([^)]*\)", f"{line}({', '.join(sorted(names))},)", stub)
    imports = re.findall(r"^from \S+ import (\([^)]*\)|.*)", stub, re.M)
    exported = sorted(re.findall(r"\w+", " ".join(imports)))
    return re.sub(r"__all__ = \[[^]]*\]", f"__all__ = {exported}", stub)


def formatted(path: Path, text: str) -> str:
    command = [sys.executable, "-m", "ruff", "format", "--stdin-filename", str(path)]
    return subprocess.check_output(command, input=text, encoding="utf-8")


def stubs() -> dict[Path, str]:
    """Each stub's right text."""
    from napari_aniso.filters import FILTERS

    package = PACKAGE / "__init__.pyi"
    texts = {
        PACKAGE / "api" / "filter_functions.pyi": HEADER + "".join(map(definition, FILTERS)),
        package: with_exports(package.read_text("utf-8"), list(FILTERS)),
    }
    return {path: formatted(path, text) for path, text in texts.items()}


if __name__ == "__main__":
    sys.path.insert(0, str(PACKAGE.parent))
    for path, text in stubs().items():
        path.write_text(text, "utf-8", newline="\n")
