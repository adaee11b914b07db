"""Rounding is noise, even where it puts most points exactly on a shape."""

import numpy as np

from alsnb.consensus.design import Design
from alsnb.numeric import Array

# So few points with whole coordinates may be an exact example. They get only a share of the step.
_FEW = 12
_EXAMPLE = 0.2
_DIGITS = 1e-7  # In sizes of the set. Arithmetic, or storage as float32, blurs what is finer.
_EVEN = 0.01  # In steps: how far from a whole multiple of the step a gap may be.
_MOST_STEPS = 1000  # Of a longer gap, that cannot be told.
_COARSEST = 0.2  # In sizes of the set. Levels that are farther apart are separate things.
_ALIGNED = 0.99  # The share of a gradient's square along one axis, for a shape that follows a grid.


def grid_steps(design: Design) -> Array:
    """Return the step to which each set is rounded along each axis, or 0."""
    gaps, size = np.diff(np.sort(design.offsets)), design.frame.scale.max(1, keepdims=True)
    steps = np.where(gaps > _DIGITS * size[..., None], gaps, np.inf).min(2, initial=np.inf)
    multiples = np.minimum(gaps / steps[..., None], _MOST_STEPS)
    even = (np.abs(multiples - np.rint(multiples)) < _EVEN).all(2)
    share = _EXAMPLE if gaps.shape[2] < _FEW else 1
    return np.where(even & np.isfinite(steps), share * steps, 0)


def resolution(design: Design, steps: Array, shapes: Array | None = None) -> Array:
    """Return the step under which distances from each shape mean nothing, as (sets, shapes, 1).

    A step on only some of the axes may be the spacing of a raster. It counts only for a shape that
    lies along the grid, since any other shows the rounding in its distances.
    """
    deviations = np.linalg.norm(design.metric, axis=1)
    blur = _DIGITS * design.unit[:, None, None]
    if not steps.any():
        return np.asarray(blur)
    noisy = deviations > 0
    steps = (steps[:, noisy] / deviations[noisy])[:, None]
    least = np.maximum(blur, steps.min(2, keepdims=True))
    if shapes is None:
        return np.asarray(least)
    squares = np.square(shapes[:, None, :, 0] @ design.along_axes).sum(3).mT
    aligned = squares[..., noisy] > _ALIGNED * squares.sum(2, keepdims=True)
    aligned &= steps < _COARSEST * design.unit[:, None, None]
    return np.maximum(least, (steps * aligned).max(2, keepdims=True))


def repeats(design: Design) -> Array:
    """Return a mask of the points that equal an earlier one."""
    keys = np.cos(np.arange(design.offsets.shape[1])) / design.frame.scale
    keys = (keys[..., None] * design.offsets).sum(1)
    order = np.argsort(keys, kind="stable")
    found = np.zeros(keys.shape, bool)
    np.put_along_axis(found, order[:, 1:], np.diff(np.take_along_axis(keys, order, 1)) == 0, 1)
    return found
