"""One function for each filter, built from its declaration.

Editors and type checkers read ``filter_functions.pyi``, which ``scripts/write_stubs.py`` writes.
"""

from __future__ import annotations

import inspect
import textwrap
from collections.abc import Callable, Sequence  # noqa: F401  (named in the annotations)
from typing import Any, Literal  # noqa: F401

from numpy.typing import ArrayLike, DTypeLike  # noqa: F401

from ..filters import FILTERS, Filter, Parameter
from ..tuning import K_RULES
from .arguments import PerChannel  # noqa: F401
from .general import denoise

_TYPES = {"float": "float", "int": "int", "bool": "bool", "ranks": "tuple[int, int]"}
_TYPES_IN_WORDS = _TYPES | {"ranks": "pair of int", "choice": "str"}
_UNITS = {"px": "It is in pixels.", "intensity": "It is in the image's units."}
# What a parameter does when it is left out, where no fixed default says so.
_LEFT_OUT = {
    "k": "It may name a rule instead. By default it follows each channel's data.",
    "ranks": "By default they span the middle third.",
    "threshold": "By default it is ``3 * k``.",
    "fixed_pattern": "By default it is on only with ``dark``.",
}
_DOCSTRING = """{summary}

Parameters
----------
image : array
    NumPy, dask, zarr or xarray. It is never modified.
{own}
{shared} : optional
    As for ``denoise``.

Returns
-------
array
    In the input's shape and units, and lazy or labelled if the input is.

{sections}"""


def _default(parameter: Parameter) -> Any:
    return None if parameter.name in _LEFT_OUT else parameter.default


def _annotation(parameter: Parameter) -> str:
    kinds = [_TYPES[parameter.kind]] if parameter.kind in _TYPES else []
    if names := K_RULES if parameter.name == "k" else parameter.choices:
        kinds.append(f"Literal[{', '.join(map(repr, names))}]")
    return f"PerChannel[{' | '.join(kinds)}]" + (" | None" if _default(parameter) is None else "")


def _entry(parameter: Parameter) -> str:
    kind = _TYPES_IN_WORDS[parameter.kind] + (" or str" if parameter.name == "k" else "")
    sentences = [
        parameter.help,
        _UNITS.get(parameter.unit),
        parameter.odd and "It must be odd.",
        parameter.choices and f"One of: {', '.join(parameter.choices)}.",
        _LEFT_OUT.get(parameter.name),
    ]
    text = textwrap.fill(" ".join(words for words in sentences if words), 92)
    optional = ", optional" if _default(parameter) is None else ""
    return f"{parameter.name} : {kind}{optional}\n{textwrap.indent(text, '    ')}"


def _function(kind: type[Filter]) -> Callable[..., Any]:
    def function(image: Any, **arguments: Any) -> Any:
        return denoise(image, kind.name, **arguments)

    argument, keyword = inspect.Parameter, inspect.Parameter.KEYWORD_ONLY
    own = {
        p.name: argument(p.name, keyword, default=_default(p), annotation=_annotation(p))
        for p in kind.parameters()
    }
    general = inspect.signature(denoise).parameters.values()
    shared = [p for p in general if p.kind == keyword and p.name not in own]
    image = argument("image", argument.POSITIONAL_OR_KEYWORD, annotation="ArrayLike")
    arguments = [image, *own.values(), *shared]
    summary, _, sections = inspect.cleandoc(kind.__doc__ or "").partition("\n\n")

    function.__name__ = function.__qualname__ = kind.name
    function.__dict__["__signature__"] = inspect.Signature(arguments, return_annotation="Any")
    function.__annotations__ = {p.name: p.annotation for p in arguments} | {"return": "Any"}
    function.__doc__ = _DOCSTRING.format(
        summary=summary,
        own="\n".join(map(_entry, kind.parameters())),
        shared=", ".join(p.name for p in shared),
        sections=sections,
    )
    return function


globals().update({name: _function(kind) for name, kind in FILTERS.items()})
