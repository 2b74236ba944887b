"""Denoise microscopy recordings by anisotropic diffusion."""
