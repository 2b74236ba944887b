"""The ``napari-aniso`` command."""

from napari_aniso.cli.app import main

__all__ = ["main"]
