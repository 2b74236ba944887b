"""Keeps the libraries' warnings about a file from the user, who gets our notes and errors.

It holds for the calling thread alone, so the same libraries still speak to other callers.
"""

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_quiet = ContextVar("quiet", default=False)


class _WhileQuiet(type):
    def __subclasscheck__(cls, category: type) -> bool:
        return _quiet.get() and not issubclass(category, DeprecationWarning)


class _LibraryWarning(Warning, metaclass=_WhileQuiet):
    """A category for one lasting filter. ``catch_warnings`` would act on every thread."""


for _library in ("tifffile", "tifffile.tifffile", "liffile", "imagecodecs", "nd2"):
    logging.getLogger(_library).addFilter(lambda _: not _quiet.get())


@contextmanager
def quietly() -> Iterator[None]:
    if not warnings.filters or warnings.filters[0][2] is not _LibraryWarning:
        warnings.simplefilter("ignore", _LibraryWarning)
    before = _quiet.set(True)
    try:
        yield
    finally:
        _quiet.reset(before)
