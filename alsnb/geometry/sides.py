"""Which side of a shape a point is on."""

import numpy as np

from alsnb.algebra.polynomial import Polynomial
from alsnb.errors import InputError
from alsnb.geometry.cone import Cone
from alsnb.geometry.shapes import Hyperplane, Quadric, Shape
from alsnb.geometry.torus import Torus
from alsnb.numeric import Array


def sides(shape: Shape | None, member: Polynomial, points: Array) -> Array:
    """Return 1 outside a shape or along its normal, and -1 on the other side."""
    if len(member.parts) > 1:
        raise InputError(
            "A curve in space has no sides, so its distances have no sign. Leave signed "
            "out, or take the points minus project(points) for the direction of each."
        )
    middle, values = member.frame.center[None], member(points)
    if isinstance(shape, Hyperplane):
        values = values * np.sign(member.slope(middle)[1][0] @ shape.normal)
    elif isinstance(shape, Cone):  # Its polynomial takes the mirror image for inside too.
        reach, heights = _about_axis(points - shape.apex, shape.direction)
        values = reach - heights * np.tan(shape.half_angle)
    elif isinstance(shape, Torus):
        reach, heights = _about_axis(points - shape.center, shape.direction)
        values = np.hypot(reach - shape.major_radius, heights) - shape.minor_radius
    elif shape is not None and not isinstance(shape, Quadric):
        # The other shapes are convex, so a polynomial that is positive outside curves upwards.
        values = values * np.sign(member.hessian(middle)[0].trace())
    return np.where(values < 0, -1.0, 1.0)


def _about_axis(offsets: Array, direction: Array) -> tuple[Array, Array]:
    heights = offsets @ direction
    return np.linalg.norm(offsets - heights[:, None] * direction, axis=1), heights
