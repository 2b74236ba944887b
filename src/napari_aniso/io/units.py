"""Units of length and time, and the ways files spell them."""

import re

# Symbol -> (size in metres or seconds, OME-Zarr name, other spellings).
# The symbols are those of OME-XML, and napari understands them too.
_LENGTHS = {
    "Å": (1e-10, "angstrom", ("ångström", "ångstrom", "angstroem")),
    "pm": (1e-12, "picometer", ()),
    "nm": (1e-9, "nanometer", ("nanometre",)),
    "µm": (1e-6, "micrometer", ("um", "micron", "micrometre")),
    "mm": (1e-3, "millimeter", ("millimetre",)),
    "cm": (1e-2, "centimeter", ("centimetre",)),
    "m": (1.0, "meter", ("metre",)),
    "in": (0.0254, "inch", ("inches",)),
}
_TIMES = {
    "ns": (1e-9, "nanosecond", ()),
    "µs": (1e-6, "microsecond", ("us", "usec")),
    "ms": (1e-3, "millisecond", ("msec",)),
    "s": (1.0, "second", ("sec",)),
    "min": (60.0, "minute", ()),
    "h": (3600.0, "hour", ("hr",)),
    "d": (86400.0, "day", ()),
}
_UNITS = _LENGTHS | _TIMES
_SYMBOLS = {
    spelling.casefold(): symbol
    for symbol, (_, name, others) in _UNITS.items()
    for spelling in (symbol, name, name + "s", *others, *(other + "s" for other in others))
}


def unit_symbol(unit: object) -> str | None:
    """Return the symbol of a unit of length or time; None for pixels and anything unknown."""
    # ImageJ writes characters beyond ASCII as Java escapes, and some programs escape those again.
    text = re.sub(r"\\+u([0-9a-fA-F]{4})", lambda match: chr(int(match[1], 16)), str(unit))
    return _SYMBOLS.get(text.strip().casefold())


def unit_for_axis(axis: str, unit: object) -> str | None:
    """Return the unit's symbol if it suits the axis: a time for T, a length for Z, Y and X."""
    symbol = unit_symbol(unit)
    suitable = _TIMES if axis == "T" else _LENGTHS if axis in "ZYX" else {}
    return symbol if symbol in suitable else None


def unit_name(symbol: str) -> str:
    """Return the name that OME-Zarr uses for a unit."""
    return _UNITS[symbol][1]


def convert(value: float, unit: str, to: str) -> float:
    """Express a value in another unit."""
    if unit == to:
        return value
    return float(f"{value * _UNITS[unit][0] / _UNITS[to][0]:.14g}")  # no 0.06499999999999999
