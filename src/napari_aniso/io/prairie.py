"""What the XML file of Bruker's Prairie View says about the TIFF files beside it."""

import itertools
import math
import re
from collections.abc import Iterator
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np

from napari_aniso.io.contents import Contents

_NAME = re.compile(r"(.+)_Cycle\d+_.*Ch\d_\d+(\.ome)?\.tiff?", re.IGNORECASE)
_FRAMES_READ = 1000  # the file of a long movie has hundreds of megabytes


def describe_scan(path: Path, contents: Contents) -> None:
    """Add the kind of scan and its steps, if the files are named as Prairie View names them."""
    named = (file for file in (path, *contents.files) if _NAME.fullmatch(file.name))
    if contents.record or (first := next(named, None)) is None:
        return
    scan = _NAME.sub(r"\1", first.name)
    if not (xml := first.with_name(f"{scan}.xml")).is_file():
        if scan.lower().startswith("linescan"):
            contents.set_row_interval()
        return
    state: dict[str, str] = {}
    frames = list(itertools.islice(_frames(xml, state), _FRAMES_READ))
    kind = frames[0][0].get("type", "").lower()
    for axis in "YX":
        contents.set_step(axis, state.get(f"micronsperpixel_{axis.lower()}axis"), "µm")
    if kind == "linescan":
        contents.set_row_interval(state.get("scanlineperiod"))
    cycles = [
        [clock for _, clock in group] for _, group in itertools.groupby(frames, lambda f: f[0])
    ]
    if "zseries" in kind and "Z" not in contents.axes and contents.length("T") == len(cycles[0]):
        contents.axes = [{"T": "Z", "cycle": "T"}.get(axis, axis) for axis in contents.axes]
    if "Z" in contents.axes and "Z" not in contents.steps:
        contents.set_step("Z", state.get("micronsperpixel_zaxis"), "µm")
    if "T" in contents.axes and "T" not in contents.steps:
        is_by_cycle = "zseries" in kind or len(cycles[0]) == 1
        contents.set_intervals(
            np.diff([cycle[0] for cycle in cycles] if is_by_cycle else cycles[0])
        )
    if path.is_dir():
        contents.doubtful_axes = False
        planes = math.prod(contents.levels[0].shape[:-2]) // contents.length("C")
        if len(frames) < _FRAMES_READ:
            contents.mind_count("frames", len(frames), planes)


def _frames(xml: Path, state: dict[str, str]) -> Iterator[tuple[Element, float]]:
    """Each frame's sequence and second. ``state`` gets the settings that hold for the first."""
    sequence, is_first = Element("Sequence"), True
    with xml.open("rb") as file:
        for event, entry in ElementTree.iterparse(file, ("start", "end")):
            if event == "start":
                sequence = entry if entry.tag == "Sequence" else sequence
            elif entry.tag == "Frame":
                is_first = False
                yield sequence, float(entry.get("absoluteTime", 0))
            elif is_first and entry.tag in ("Key", "PVStateValue"):  # of versions 4 and 5
                key = entry.get("key", "").lower()
                state[key] = entry.get("value", "")
                for part in entry.iterfind("IndexedValue"):
                    state[f"{key}_{part.get('index', '').lower()}"] = part.get("value", "")
