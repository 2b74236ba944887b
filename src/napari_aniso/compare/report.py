"""A comparison as one HTML file, with no script and nothing to fetch."""

import os
from collections.abc import Sequence
from html import escape
from importlib import metadata, resources
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from napari_aniso.atomic import write_atomically
from napari_aniso.compare import pictures, results
from napari_aniso.compare.results import Comparison, Row
from napari_aniso.engine import Recipe

_RESIDUAL_RANGE = 3  # SDs either side of mid-grey


def write_report(
    comparison: Comparison,
    path: str | os.PathLike[str],
    *,
    title: str = "",
    channel_names: Sequence[str] | None = None,
    overwrite: bool = False,
) -> Path:
    """Write the report. It appears only when complete; `channel_names` are the whole image's."""
    path = Path(path)
    if os.path.lexists(path) and not overwrite:
        raise FileExistsError(f"{path} exists. Choose another name, or allow overwriting.")
    write_atomically(path, _page(comparison, title, channel_names or ()))
    return path


def _page(comparison: Comparison, title: str, channel_names: Sequence[str]) -> str:
    heading = escape(f"Filters compared: {title}" if title else "Filters compared")
    style = resources.files("napari_aniso.compare").joinpath("report.css").read_text("utf-8")
    region = ", ".join(
        f"{letter} {part.start}" + (f" to {part.stop - 1}" if part.stop - part.start > 1 else "")
        for letter, part in zip(comparison.axes, comparison.region, strict=True)
    )
    sections = []
    for i, channel in enumerate(comparison.channels):
        name = channel_names[channel] if channel < len(channel_names) else f"Channel {channel}"
        sections.append(_section(comparison, i, name if "C" in comparison.axes else ""))
    glossary = "".join(
        f"<dt>{escape(column.name)}</dt><dd>{escape(column.help)}</dd>"
        for column in comparison.columns
    )
    return f"""<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
      content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<title>{heading}</title>
<style>{style}</style>
</head>
<body>
<h1>{heading}</h1>
<p>Region: {region}. A filter that is not marked Auto or Recipe ran with its default settings.</p>
{"".join(sections)}
<h2>The measures</h2>
<dl>{glossary}</dl>
<p><small>Made by napari-aniso {escape(metadata.version("napari-aniso"))}.</small></p>
</body>
</html>
"""


def _section(comparison: Comparison, channel: int, name: str) -> str:
    shown = [row for row in comparison.rows if row.picture is not None]
    line = pictures.busiest_row(shown[0].plane(channel))
    low, high = comparison.limits[channel]
    removed = np.nan_to_num([row.value(results.REMOVED, channel) for row in shown]).max()
    spread = _RESIDUAL_RANGE * float(removed) or 1.0
    tiles = "".join(_tile(comparison, row, channel, line, spread) for row in shown)
    reach = results.REMOVED.text(spread)
    top = comparison.region[comparison.axes.index("Y")].start
    return f"""<section>
{f"<h2>{escape(name)}</h2>" if name else ""}
<p>{escape(comparison.noise[channel])}</p>
{_table(comparison, channel)}
<p>Every picture runs from {low:.5g} (black) to {high:.5g} (white), and what was removed from
−{reach} to +{reach}. The plots follow the dashed row, Y {top + line}, with the input in grey.</p>
<input type="checkbox" class="residual" id="residual{channel}">
<label for="residual{channel}">Show what was removed</label>
<input type="checkbox" class="large" id="large{channel}">
<label for="large{channel}">Larger pictures</label>
<div class="tiles">{tiles}</div>
</section>
"""


def _table(comparison: Comparison, channel: int) -> str:
    header = "".join(
        f'<th title="{escape(column.help)}">{escape(column.name)}</th>'
        for column in comparison.columns
    )
    lines = []
    for row, (label, *texts) in zip(comparison.rows, comparison.table(channel)[1:], strict=True):
        if row.error:
            cells = f'<td class="error" colspan="{len(texts)}">{escape(row.error)}</td>'
        elif row.measures:
            cells = "".join(
                f'<td class="best">{text}</td>'
                if row in comparison.winners(column, channel)
                else f"<td>{text}</td>"
                for column, text in zip(comparison.columns, texts, strict=True)
            )
        else:
            continue
        lines.append(f"<tr><th>{escape(label)}</th>{cells}</tr>\n")
    return (
        f'<div class="scroll"><table><thead><tr><th>Filter</th>{header}</tr></thead>\n'
        f"<tbody>{''.join(lines)}</tbody></table></div>"
    )


def _tile(comparison: Comparison, row: Row, channel: int, line: int, spread: float) -> str:
    noisy, plane = comparison.rows[0].plane(channel), row.plane(channel)
    low, high = comparison.limits[channel]
    label = escape(row.label)
    images = f'<img alt="{label}" src="{pictures.png_uri(plane, low, high)}">'
    curves = {"before": noisy[line]}
    if row is not comparison.rows[0]:
        removed = pictures.png_uri(noisy - plane, -spread, spread)
        images = f'<img class="removed" alt="Input minus {label}" src="{removed}">{images}'
        curves["after"] = plane[line]
    marker = f'<i style="top:{100 * (line + 0.5) / len(plane):.2f}%"></i>'
    plot = pictures.profile_svg(curves, *_plot_limits(noisy[line], low, high))
    settings = _settings(row.recipe, comparison.channels[channel]) if row.recipe else ""
    return (
        f'<figure><figcaption>{label}</figcaption><div class="frame">{images}{marker}</div>'
        f"{plot}{settings}</figure>\n"
    )


def _plot_limits(values: NDArray[np.float32], low: float, high: float) -> tuple[float, float]:
    known = values[~np.isnan(values)]
    return (float(known.min()), float(known.max())) if known.size and np.ptp(known) else (low, high)


def _settings(recipe: Recipe, channel: int) -> str:
    settings = recipe.for_channel(channel).channels[0].filter
    main = ", ".join(
        f"{parameter.name} {value:.4g}" if isinstance(value, float) else f"{parameter.name} {value}"
        for parameter in settings.parameters()
        if (value := settings.params[parameter.name]) is True or not parameter.advanced
    )
    return (
        f"<small>{escape(main)}</small><details><summary>Recipe, to save as .json</summary>"
        f"<pre>{escape(recipe.to_json())}</pre></details>"
    )
