"""Denoise microscopy images, z-stacks and time-lapses by anisotropic diffusion."""

import lazy_loader as _lazy_loader

__version__ = "0.3.0"

# The public names are listed in __init__.pyi, where editors read them. Each loads on first use.
__getattr__, _, __all__ = _lazy_loader.attach_stub(__name__, __file__)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
