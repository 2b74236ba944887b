"""Tables as CSV files."""

import csv
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from napari_aniso.atomic import replacing


def write_csv(path: Path, rows: Iterable[Iterable[Any]]) -> None:
    # The byte-order mark makes Excel read µ.
    with (
        replacing(path) as partial,
        partial.open("x", encoding="utf-8-sig", errors="replace", newline="") as file,
    ):
        csv.writer(file).writerows(map(_inert, cells) for cells in rows)


def _inert(cell: Any) -> Any:
    """Keep a spreadsheet from running text as a formula."""
    if not isinstance(cell, str) or not cell.startswith(("=", "+", "-", "@", "\t", "\r")):
        return cell
    try:
        float(cell)
    except ValueError:
        return "'" + cell
    return cell
