"""Filling holes, for the steps that cannot leave them out."""

import numpy as np

from ..kernels.blocks import Block, Workspace


def fill_holes(u: Block, work: Workspace) -> None:
    """Give each hole the mean of the nearest known pixels of its plane, in place."""
    from ..kernels import pyramid

    holes = np.isnan(u)
    if not holes.any():
        return
    if max(u.shape[1:]) == 1:
        u[holes] = 0
        return
    both = work.block(f"holes {u.shape}", (2 * len(u), *u.shape[1:]))
    both[: len(u)], both[len(u) :] = np.where(holes, 0, u), ~holes
    halves = work.block(f"halved holes {u.shape}", pyramid.halved_shape(both.shape))
    values, weights = np.split(pyramid.halve(both, halves, work), 2)
    values /= np.where(weights > 0, weights, np.nan)
    fill_holes(values, work)
    np.copyto(u, pyramid.double(values, both[: len(u)], work), where=holes)
