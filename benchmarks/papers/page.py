"""Prints tables, draws pictures, and keeps a docs page's pictures up to date."""

import argparse
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

DOCS = Path(__file__).resolve().parents[2] / "docs"
GREY, BLUE, ORANGE = "#aaaaaa", "#0072b2", "#d55e00"


def page_parser(module: str, description: str) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog=f"python -m {module}", description=description)
    parser.add_argument("--write", action="store_true", help="update the docs' pictures")
    parser.add_argument("--pictures", type=Path, metavar="FOLDER", help="save every picture here")
    return parser


@dataclass(frozen=True)
class Page:
    """A page under docs/."""

    name: str
    write: bool
    pictures: Path | None

    def table(self, name: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
        lines = [header, ["---"] * len(header), *rows]
        text = "".join(f"| {' | '.join(map(str, line))} |\n" for line in lines)
        print(f"{name}\n\n{text}", flush=True)

    def picture(self, name: str, figure: Figure) -> None:
        """Only those that the page shows go into the docs: some are not ours to publish."""
        is_shown = f"(images/{name}.png)" in (DOCS / f"{self.name}.md").read_text("utf-8")
        folders = [self.pictures, DOCS / "images" if self.write and is_shown else None]
        for folder in filter(None, folders):
            folder.mkdir(parents=True, exist_ok=True)
            save(figure, folder / f"{name}.png")


def save(figure: Figure, path: Path) -> None:
    figure.savefig(path, dpi=90, metadata={"Software": None})


def grid(count: int, columns: int, height: float, **options: object) -> tuple[Figure, list]:
    """A figure as wide as a docs page, with `count` axes in rows that are `height` inches tall."""
    rows = math.ceil(count / columns)
    figure = Figure(figsize=(10, height * rows), layout="constrained")
    axes = list(figure.subplots(rows, columns, squeeze=False, **options).flat)
    for unused in axes[count:]:
        unused.remove()
    return figure, axes[:count]


def tiles(images: Mapping[str, np.ndarray], limits: tuple[float, float], columns: int) -> Figure:
    """Titled pictures, all with the same contrast."""
    rows, width = next(iter(images.values())).shape
    figure, axes = grid(len(images), columns, 10 / columns * rows / width + 0.25)
    for ax, (title, image) in zip(axes, images.items(), strict=True):
        ax.imshow(image, cmap="gray", vmin=limits[0], vmax=limits[1])
        ax.set_title(title, fontsize=10)
        ax.set_axis_off()
    return figure


def profiles(curves: Mapping[str, np.ndarray], clean: np.ndarray, columns: int) -> Figure:
    """Each curve over the clean one."""
    figure, axes = grid(len(curves), columns, 1.9, sharex=True, sharey=True)
    for ax, (title, values) in zip(axes, curves.items(), strict=True):
        ax.plot(clean, color=GREY, linewidth=2.5)
        ax.plot(values, color=BLUE, linewidth=1)
        ax.set_title(title, fontsize=10)
    figure.supxlabel("Position (px); the clean profile is grey", fontsize=10)
    return figure
