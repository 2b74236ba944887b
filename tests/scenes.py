"""Small made-up recordings, and the settings that reach every kernel."""

import numpy as np
import pytest

from napari_aniso.filters import FILTERS


def blobs(shape):
    """A clean scene of 20 to 180 with edges and slopes, drifting along any leading axes."""
    *others, y, x = np.indices(shape)
    drift = 0.5 * sum(others)
    return (
        100
        + 50 * np.sign(np.sin((y + drift) / 7 + 0.3) * np.cos(x / 9))
        + 30 * np.sin((x + y) / 13)
    )


def noisy(shape, sd=10, seed=0):
    return (blobs(shape) + np.random.default_rng(seed).normal(0, sd, shape)).astype(np.float32)


def photons(clean, gain=4, offset=100, read=3, seed=0):
    rng = np.random.default_rng(seed)
    return gain * rng.poisson(clean / gain) + rng.normal(offset, read, clean.shape)


def rms(values):
    return float(np.sqrt(np.mean(np.square(values, dtype=float))))


VARIANTS = [(name, {}) for name in FILTERS] + [
    ("perona_malik", {"sigma": 1.0}),
    ("median_diffusion", {"cleanup": "open_close"}),
    ("median_diffusion", {"window": 5}),
    ("fourth_order", {"window": 7}),
    ("adaptive_gradient", {"gate": "flagged"}),
    ("edge_enhancing", {"scheme": "nonnegative"}),
    ("tensor_diffusion", {"diffusivity": "lorentzian", "keep_detail": 0.1}),
    ("tensor_diffusion", {"frame_gate": 4.0}),
    ("perona_malik", {"stabilize": True, "despike": True}),
    ("adaptive_diffusion", {"faithful": True}),
]
every_filter = pytest.mark.parametrize("method", FILTERS)
every_variant = pytest.mark.parametrize(
    ("method", "params"), VARIANTS, ids=["-".join([name, *params]) for name, params in VARIANTS]
)
