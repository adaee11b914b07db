"""Which points lie inside an outline, as seen through a camera."""

import numpy as np

from alsnb.numeric import Array


@np.errstate(all="ignore")
def inside_outline(points: Array, outline: Array, camera: Array) -> Array:
    """Return a mask. ``camera`` takes ``[*point, 1]`` to the outline's plane as ``[u, v, 1] w``."""
    from skimage.measure import points_in_poly

    seen = points @ camera[:-1] + camera[-1]
    flat = seen[:, :2] / seen[:, 2:]
    inside = (seen[:, 2] > 0) & ((flat >= outline.min(0)) & (flat <= outline.max(0))).all(1)
    inside[inside] = points_in_poly(flat[inside], outline)
    return inside


def facing(q: int, axes: list[int]) -> Array:
    """Return the camera that sees two of q coordinates as they are."""
    return np.eye(q + 1)[:, [*axes, q]]
