"""The circular cylinder."""

from dataclasses import dataclass
from typing import ClassVar

from alsnb.errors import real_number
from alsnb.geometry.measures import CYLINDER
from alsnb.geometry.roles import Role
from alsnb.geometry.shapes import Shape, in_space
from alsnb.numeric import Array


@dataclass(frozen=True, eq=False)
class Cylinder(Shape):
    """The points at ``radius`` from the axis through ``center`` along the unit ``direction``."""

    center: Array
    direction: Array
    radius: float
    roles: ClassVar = {"center": Role.POSITION, "direction": Role.DIRECTION, "radius": Role.LENGTH}
    measures: ClassVar = CYLINDER

    def __post_init__(self) -> None:
        self._store(
            center=in_space("center", self.center),
            direction=in_space("direction", self.direction, direction=True),
            radius=real_number("radius", self.radius),
        )
