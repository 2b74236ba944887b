"""Tables as CSV files."""

import csv
import io
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from napari_aniso.atomic import write_atomically


def write_csv(path: Path, rows: Sequence[Sequence[Any]]) -> None:
    text = io.StringIO(newline="")
    csv.writer(text).writerows([map(_inert, cells) for cells in rows])
    write_atomically(path, text.getvalue().encode("utf-8-sig"))  # the mark makes Excel read µ


def _inert(cell: Any) -> Any:
    """Keep a spreadsheet from running text as a formula."""
    if not isinstance(cell, str) or not cell.startswith(("=", "+", "-", "@", "\t", "\r")):
        return cell
    try:
        float(cell)
    except ValueError:
        return "'" + cell
    return cell
