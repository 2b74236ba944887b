import pytest

from napari_aniso.io.units import convert


@pytest.mark.parametrize(
    ("unit", "to", "value"),
    [("min", "s", 60), ("h", "min", 60), ("d", "h", 24), ("s", "ms", 1000), ("in", "mm", 25.4)],
)
def test_one_unit_in_another(unit, to, value):
    assert convert(1, unit, to) == value
