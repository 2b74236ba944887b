"""Tables as CSV files."""

import csv
from collections.abc import Sequence
from pathlib import Path
from typing import Any


def write_csv(path: Path, rows: Sequence[Sequence[Any]]) -> None:
    # With a byte-order mark, Excel reads µ rightly.
    with path.open("w", newline="", encoding="utf-8-sig") as file:
        csv.writer(file).writerows([map(_inert, cells) for cells in rows])


def _inert(cell: Any) -> Any:
    """Keep a spreadsheet from running text as a formula."""
    if not isinstance(cell, str) or not cell.startswith(("=", "+", "-", "@", "\t", "\r")):
        return cell
    try:
        float(cell)
    except ValueError:
        return "'" + cell
    return cell
