"""Choosing settings with the clean image, where a paper gives none."""

import itertools
from collections.abc import Iterator, Sequence

import numpy as np

from napari_aniso import Recipe, denoise, measure
from napari_aniso.engine import Preview
from napari_aniso.tuning import resolve

K_FACTORS = 2 ** np.arange(-2, 2.1, 0.5)


def iterates(noisy: np.ndarray, recipe: Recipe) -> Iterator[np.ndarray]:
    """The image after 1, 2, ... iterations."""
    snapshots = Preview(noisy).run(recipe, None, every_iteration=True)
    return (snapshot.after for snapshot in snapshots if snapshot)


def best_of(noisy: np.ndarray, clean: np.ndarray, method: str, **choices: Sequence) -> np.ndarray:
    """The result with the least error, over every combination of the choices."""
    settings = (dict(zip(choices, v, strict=True)) for v in itertools.product(*choices.values()))
    results = (denoise(noisy, method, **params) for params in settings)
    return min(results, key=lambda result: measure.mse(result, clean))


def best_k_and_iterations(
    noisy: np.ndarray, clean: np.ndarray, method: str, most: int, **fixed: object
) -> Recipe:
    """K from a quarter to four times its default, and up to `most` iterations, by least error."""
    default = resolve(noisy, method, iterations=most, **fixed)
    errors = {}
    for k in K_FACTORS * default.params["k"]:
        for count, result in enumerate(iterates(noisy, default.with_params(k=k)), 1):
            errors[k, count] = float(np.mean((result - clean) ** 2))
    k, count = min(errors, key=errors.__getitem__)
    return default.with_params(k=k, iterations=count)


def with_noise(clean: np.ndarray, sd: float) -> np.ndarray:
    return (clean + np.random.default_rng(0).normal(0, sd, clean.shape)).astype(np.float32)
