"""The types of the arguments that the filters' functions share."""

from collections.abc import Sequence
from typing import TypeAlias, TypeVar

_T = TypeVar("_T")

PerChannel: TypeAlias = _T | Sequence[_T]
"""One value, or one for each position of the axis ``C``."""
