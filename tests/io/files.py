"""Small recordings for the tests, written without the code under test."""

import numpy as np
import tifffile
import zarr


def noisy(*shape, dtype="uint16", seed=0):
    """An edge under noise, the same along every axis but the longest."""
    axis = int(np.argmax(shape))
    edge = np.where(np.arange(shape[axis]) < shape[axis] // 2, 60.0, 160.0)
    clean = np.moveaxis(np.broadcast_to(edge, (*np.delete(shape, axis), shape[axis])), -1, axis)
    return np.random.default_rng(seed).normal(clean, 10).astype(dtype, order="C")


def hyperstack(path, pixels=None, axes="TZCYX", **metadata):
    """An ImageJ file with x 0.2 µm, y 0.25 µm, z 0.5 µm and 1.5 s between frames."""
    pixels = noisy(3, 4, 2, 20, 24) if pixels is None else pixels
    metadata = {"axes": axes, "unit": "um", "spacing": 0.5, "finterval": 1.5, **metadata}
    tifffile.imwrite(path, pixels, imagej=True, resolution=(5, 4), metadata=metadata)
    return pixels


def movie(path, *shape, seed=0):
    return hyperstack(path, noisy(*(shape or (6, 24, 32)), seed=seed), "TYX")


def ome_zarr(path, pixels, version="0.4", axes=None, multiscale=None, **attributes):
    """A TYX image with 2 ms between frames and pixels of 100 nm."""
    group = zarr.open_group(path, mode="w", zarr_format=2 if version == "0.4" else 3)
    group.create_array("full", data=pixels, chunks=(1, 16, 16))
    axes = axes or [
        {"name": "t", "type": "time", "unit": "millisecond"},
        {"name": "y", "type": "space", "unit": "nanometer"},
        {"name": "x", "type": "space", "unit": "nanometer"},
    ]
    transforms = [
        {"type": "scale", "scale": [2, 100, 100]},
        {"type": "translation", "translation": [0, 50, 70]},
    ]
    image = {"axes": axes, "datasets": [{"path": "full", "coordinateTransformations": transforms}]}
    image |= multiscale or {}
    if version == "0.4":
        group.update_attributes({"multiscales": [{**image, "version": version}], **attributes})
    else:
        group.update_attributes({"ome": {"version": version, "multiscales": [image], **attributes}})


def cut_short(path, fraction=0.6):
    content = path.read_bytes()
    path.write_bytes(content[: int(len(content) * fraction)])
