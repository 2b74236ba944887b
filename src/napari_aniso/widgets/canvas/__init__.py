"""The plugin on napari's canvas: helper layers, their geometry, the pointer and keys."""
