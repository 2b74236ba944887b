"""Reproduce the five papers' results, and print each figure beside the paper's."""

from pathlib import Path

from benchmarks.papers import kannan, ling_bovik, liu, uttenweiler, weeratunga_kamath
from benchmarks.papers.page import Page, page_parser

PAPERS = {
    "ling-bovik": ling_bovik.run,
    "uttenweiler": uttenweiler.run,
    "kannan": kannan.run,
    "liu": liu.run,
    "weeratunga-kamath": weeratunga_kamath.run,
}


def main() -> None:
    parser = page_parser("benchmarks.papers", __doc__)
    parser.add_argument("--only", choices=PAPERS, nargs="+", help="run only these papers")
    parser.add_argument("--data", type=Path, help="the folder with timelapse/actin_gliding.tif")
    arguments = parser.parse_args()
    actin = arguments.data and arguments.data / "timelapse" / "actin_gliding.tif"
    if actin and not actin.is_file():
        parser.error(f"{actin} is missing; leave --data out to skip the real recording")
    page = Page("papers", arguments.write, arguments.pictures)
    for name in arguments.only or PAPERS:
        PAPERS[name](page)
        if name == "uttenweiler" and actin:
            uttenweiler.run_on_actin(page, actin)
        elif name == "uttenweiler":
            print("The real actin recording is skipped: give --data FOLDER.\n")


if __name__ == "__main__":
    main()
