"""Make every picture and screenshot in docs/images. It needs matplotlib, Qt and a display.

xvfb-run -a -s "-screen 0 1920x1200x24" python -m benchmarks.pictures [PART ...]
"""

import argparse
import os

# The pictures show a new installation, and the user's own settings stay as they are.
os.environ["NAPARI_CONFIG"] = os.environ["NAPARI_ANISO_SETTINGS"] = ""

from benchmarks import gallery
from benchmarks.papers import kannan, ling_bovik, uttenweiler
from benchmarks.papers.page import Page
from benchmarks.pictures import screenshots, tasks


def papers() -> None:
    for paper in (ling_bovik, uttenweiler, kannan):
        paper.run(Page("papers", write=True, pictures=None))


PARTS = {
    "tasks": tasks.run,
    "screenshots": screenshots.run,
    "choosing": lambda: gallery.run(Page("choosing-a-filter", write=True, pictures=None)),
    "papers": papers,
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m benchmarks.pictures", description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"of {', '.join(PARTS)}")
    names = parser.parse_args().parts or list(PARTS)
    if unknown := set(names) - set(PARTS):
        parser.error(f"{', '.join(unknown)}: use {', '.join(PARTS)}")
    for name in names:
        PARTS[name]()
