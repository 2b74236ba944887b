"""What every scene returns."""

from typing import Any, NamedTuple

from numpy.typing import NDArray


class Sample(NamedTuple):
    """A noisy image, the same image without noise in the same units, and their axes."""

    noisy: NDArray[Any]
    clean: NDArray[Any]
    axes: str


def check_movie(shape: tuple[int, ...], photons: float, most: int) -> None:
    if not 0 < photons <= most:
        raise ValueError(f"photons must be above 0 and at most {most}; got {photons}")
    if len(shape) != 3 or min(shape) < 1:
        raise ValueError(f"shape must be (frames, rows, columns), each 1 or more; got {shape}")
