"""What every scene returns."""

from typing import Any, NamedTuple

from numpy.typing import NDArray


class Sample(NamedTuple):
    """A noisy image, the same image without noise in the same units, and their axes."""

    noisy: NDArray[Any]
    clean: NDArray[Any]
    axes: str
