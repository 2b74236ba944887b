from . import measure, samples
from .api.general import AutoWarning, denoise, estimate_noise, tune
from .api.plain_filters import binomial, dct, gaussian, homomorphic, wavelet
from .api.scalar_filters import adaptive_gradient, fourth_order, median_diffusion, perona_malik
from .api.tensor_filters import (
    adaptive_diffusion,
    edge_enhancing,
    temporal_diffusion,
    tensor_diffusion,
)
from .api.window_filters import bilateral, chen_wang, median, relaxed_median, wiener
from .engine.recipe import Recipe, Verdict
from .filters.noise_model import NoiseModel

__version__: str

__all__ = [
    "AutoWarning",
    "NoiseModel",
    "Recipe",
    "Verdict",
    "adaptive_diffusion",
    "adaptive_gradient",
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
