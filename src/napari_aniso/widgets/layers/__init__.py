"""What the panel knows of a napari layer: its pixels, place, look, file and role."""
