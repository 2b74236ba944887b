"""TIFF in its dialects: plain, ImageJ, OME and those of microscopes."""
