"""The controls above the pages: layer, axes, filter and its parameters."""
