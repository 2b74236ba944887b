"""The source layer, its axes and its settings."""
