"""The record that every result file carries: how it was made, and from what."""

import hashlib
import json
from typing import Any

from napari_aniso import __version__

KEY = "napari-aniso"
FORMAT = 1


def make_record(**entries: Any) -> dict[str, Any]:
    """Stamp entries with the version of their format and of the plugin."""
    return {"format": FORMAT, "version": __version__, **entries}


def parse_record(stored: object) -> dict[str, Any]:
    """Read a record from JSON text or a mapping. A damaged one must not lock away the pixels."""
    if isinstance(stored, str):
        try:
            stored = json.loads(stored)
        except (ValueError, RecursionError):
            return {}
    return stored if isinstance(stored, dict) else {}


def fingerprint(*values: Any) -> str:
    """A short text that changes whenever one of the values does."""
    return hashlib.sha256(json.dumps(values, sort_keys=True, default=str).encode()).hexdigest()[:32]
