"""What filters need to know of the kernels without loading numba."""

LARGEST_VALUE = 2.0**123  # about 1e37; beyond it a pixel is a no-data mark, and so a hole

# A kernel takes a diffusivity by its position here.
DIFFUSIVITIES = (
    "linear",
    "lorentzian",
    "exponential",
    "gaussian",
    "charbonnier",
    "tukey",
    "weickert2",
    "weickert3",
    "weickert4",
    "tv",
    "bfb",
    "uttenweiler",
)


def gaussian_radius(sigma: float) -> int:
    """How far a Gaussian reaches: it is cut at three standard deviations."""
    return int(3 * sigma + 0.5)
