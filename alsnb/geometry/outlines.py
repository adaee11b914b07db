"""Shapes about an axis, drawn from their parameters: exact, however thin they are.

Each covers the stretch of the axis that some points span, and a torus only their arcs.
"""

import numpy as np

from alsnb.geometry.cone import Cone
from alsnb.geometry.kinds import Revolved
from alsnb.geometry.paraboloid import Paraboloid
from alsnb.geometry.space_curves import Circle3D, Line3D
from alsnb.geometry.torus import Torus
from alsnb.numeric import Array, tangent_space

_SIDES = 120
_RINGS = 12
_LEAST_GAP = 0.3  # In radians. A torus is drawn across a narrower gap in its points.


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


def revolved_mesh(shape: Revolved, points: Array) -> tuple[Array, Array]:
    """Return the surface as ``(n, 3)`` vertices and ``(k, 3)`` triangles."""
    start, ring = next(iter(shape.parameters().values())), _ring(shape.direction)
    across, offsets = tangent_space(shape.direction), points - start
    around = offsets @ across @ [1, 1j]
    heights = _stretch(points, start, shape.direction, _RINGS)
    if isinstance(shape, Torus):
        ring = np.exp(1j * _arc(around, _SIDES + 1)).view(float).reshape(-1, 2) @ across.T
        radii, heights = _meridian(shape, np.abs(around) + 1j * (offsets @ shape.direction))
    elif isinstance(shape, Paraboloid):
        radii = np.linspace(0, 1.04 * np.abs(around).max(), 2 * _RINGS)
        heights = radii**2 / (4 * shape.focal_length)
    elif isinstance(shape, Cone):
        heights = heights.clip(0)
        radii = heights * np.tan(shape.half_angle)
    else:
        radii = np.full(_RINGS, shape.radius)
    vertices = start + heights[:, None, None] * shape.direction + radii[:, None, None] * ring
    at = np.arange(len(radii) * len(ring)).reshape(len(radii), -1)
    a, b, c, d = at[:-1, :-1], at[:-1, 1:], at[1:, 1:], at[1:, :-1]
    return vertices.reshape(-1, 3), np.stack([a, b, c, a, c, d], axis=-1).reshape(-1, 3)


def _arc(places: Array, count: int) -> Array:
    """Return angles that span those of some complex numbers, or a whole turn if no gap is wide."""
    angles = np.sort(np.angle(places))
    gaps = np.diff(angles, prepend=angles[-1] - 2 * np.pi)
    gap = gaps.max() if gaps.max() > max(_LEAST_GAP, 4 * np.pi / len(gaps) ** 0.5) else 0
    margin = min(0.04 * (2 * np.pi - gap), gap / 2)
    return angles[gaps.argmax()] + np.linspace(-margin, 2 * np.pi - gap + margin, count)


def _meridian(torus: Torus, places: Array) -> tuple[Array, Array]:
    """Return radii and heights along the arc of the swept circle that ``rho + i h`` lie on."""
    centers = np.array([torus.major_radius, -torus.major_radius])
    misses = np.abs(np.abs(places - centers[:, None]) - torus.minor_radius).sum(1)
    center = centers[misses.argmin()]
    arc = center + torus.minor_radius * np.exp(1j * _arc(places - center, 4 * _RINGS))
    return arc.real, arc.imag
