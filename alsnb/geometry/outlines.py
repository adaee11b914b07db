"""Shapes about an axis, drawn from their parameters: exact, however thin they are.

Each covers the stretch of the axis that some points span.
"""

import numpy as np

from alsnb.geometry.cone import Cone
from alsnb.geometry.cylinder import Cylinder
from alsnb.geometry.space_curves import Circle3D, Line3D
from alsnb.numeric import Array, tangent_space

_SIDES = 120
_RINGS = 12


def _ring(axis: Array) -> Array:
    turn = np.linspace(0, 2 * np.pi, _SIDES + 1)
    return np.c_[np.cos(turn), np.sin(turn)] @ tangent_space(axis).T


def _stretch(points: Array, start: Array, direction: Array, count: int) -> Array:
    heights = (points - start) @ direction
    margin = 0.04 * np.ptp(heights)
    return np.linspace(heights.min() - margin, heights.max() + margin, count)


def space_curve(shape: Circle3D | Line3D, points: Array) -> Array:
    """Return the curve as ``(n, 3)`` vertices."""
    if isinstance(shape, Circle3D):
        return shape.center + shape.radius * _ring(shape.normal)
    return shape.point + np.outer(
        _stretch(points, shape.point, shape.direction, 2), shape.direction
    )


def revolved_mesh(shape: Cone | Cylinder, points: Array) -> tuple[Array, Array]:
    """Return the surface as ``(n, 3)`` vertices and ``(k, 3)`` triangles."""
    start = shape.apex if isinstance(shape, Cone) else shape.center
    heights = _stretch(points, start, shape.direction, _RINGS)[:, None, None]
    if isinstance(shape, Cone):
        heights = heights.clip(0)
    radii = heights * np.tan(shape.half_angle) if isinstance(shape, Cone) else shape.radius
    vertices = start + heights * shape.direction + radii * _ring(shape.direction)
    at = np.arange(_RINGS * (_SIDES + 1)).reshape(_RINGS, -1)
    a, b, c, d = at[:-1, :-1], at[:-1, 1:], at[1:, 1:], at[1:, :-1]
    return vertices.reshape(-1, 3), np.stack([a, b, c, a, c, d], axis=-1).reshape(-1, 3)
