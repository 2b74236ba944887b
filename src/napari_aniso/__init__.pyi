from . import measure, samples
from .api.auditing import audit
from .api.filter_functions import (
    adaptive_diffusion,
    adaptive_gradient,
    bilateral,
    binomial,
    chen_wang,
    dct,
    edge_enhancing,
    fourth_order,
    gaussian,
    homomorphic,
    median,
    median_diffusion,
    perona_malik,
    relaxed_median,
    temporal_diffusion,
    tensor_diffusion,
    wavelet,
    wiener,
)
from .api.general import AutoWarning, denoise, estimate_noise, tune
from .auditing import Audit
from .engine.recipe import Recipe, Verdict
from .noise.model import NoiseModel

__version__: str

__all__ = [
    "Audit",
    "AutoWarning",
    "NoiseModel",
    "Recipe",
    "Verdict",
    "adaptive_diffusion",
    "adaptive_gradient",
    "audit",
    "bilateral",
    "binomial",
    "chen_wang",
    "dct",
    "denoise",
    "edge_enhancing",
    "estimate_noise",
    "fourth_order",
    "gaussian",
    "homomorphic",
    "measure",
    "median",
    "median_diffusion",
    "perona_malik",
    "relaxed_median",
    "samples",
    "temporal_diffusion",
    "tensor_diffusion",
    "tune",
    "wavelet",
    "wiener",
]
