from .resolving import resolve


def search(image, method="auto", **kw):
    yield 0.0
    return resolve(image, "tensor_diffusion" if method == "auto" else method, **kw)
