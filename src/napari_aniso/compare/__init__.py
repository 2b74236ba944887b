"""Several filters side by side on one region, for the Compare widget and the command line."""

from napari_aniso.compare.report import write_report
from napari_aniso.compare.results import Column, Comparison, Row
from napari_aniso.compare.running import DEFAULT_METHODS, compare

__all__ = ["DEFAULT_METHODS", "Column", "Comparison", "Row", "compare", "write_report"]
