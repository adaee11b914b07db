"""The circular cone."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from alsnb.errors import InputError, real_number
from alsnb.geometry.measures import CONE
from alsnb.geometry.roles import Role
from alsnb.geometry.shapes import Shape, in_space
from alsnb.numeric import Array, tangent_space, unit


@dataclass(frozen=True, eq=False)
class Cone(Shape):
    """The rays from ``apex`` at ``half_angle``, in radians, to the unit ``direction``."""

    apex: Array
    direction: Array
    half_angle: float
    roles: ClassVar = {"apex": Role.POSITION, "direction": Role.DIRECTION, "half_angle": Role.ANGLE}
    measures: ClassVar = CONE

    def __post_init__(self) -> None:
        if real_number("half_angle", self.half_angle) >= np.pi / 2:
            raise InputError(f"half_angle is in radians, under pi / 2; got {self.half_angle!r}.")
        self._store(
            apex=in_space("apex", self.apex),
            direction=in_space("direction", self.direction, direction=True),
            half_angle=float(self.half_angle),
        )


def steps_to_cone(cone: Cone, points: Array) -> Array:
    """Return the shortest steps to the cone. Its equation also holds on the mirror image."""
    offsets, across = points - cone.apex, tangent_space(cone.direction)
    outward = offsets @ across
    outward[~outward.any(1), 0] = 1  # From the axis, every ray is as near.
    rays = (
        np.cos(cone.half_angle) * cone.direction
        + np.sin(cone.half_angle) * unit(outward) @ across.T
    )
    return rays * np.maximum(np.vecdot(offsets, rays), 0)[:, None] - offsets
