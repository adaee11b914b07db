"""The line and the circle in space, which take two equations each."""

from dataclasses import dataclass
from typing import ClassVar

from alsnb.errors import real_number
from alsnb.geometry.measures import AXIS, CIRCLE_IN_SPACE
from alsnb.geometry.roles import Role
from alsnb.geometry.shapes import Shape, in_space
from alsnb.numeric import Array


@dataclass(frozen=True, eq=False)
class Line3D(Shape):
    """The line through ``point`` along the unit ``direction``."""

    point: Array
    direction: Array
    roles: ClassVar = {"point": Role.POSITION, "direction": Role.DIRECTION}
    measures: ClassVar = AXIS

    def __post_init__(self) -> None:
        self._store(
            point=in_space("point", self.point),
            direction=in_space("direction", self.direction, direction=True),
        )

    @property
    def kind(self) -> str:
        return "line"


@dataclass(frozen=True, eq=False)
class Circle3D(Shape):
    """The points at ``radius`` from ``center``, in the plane across the unit ``normal``."""

    center: Array
    normal: Array
    radius: float
    roles: ClassVar = {"center": Role.POSITION, "normal": Role.DIRECTION, "radius": Role.LENGTH}
    measures: ClassVar = CIRCLE_IN_SPACE

    def __post_init__(self) -> None:
        self._store(
            center=in_space("center", self.center),
            normal=in_space("normal", self.normal, direction=True),
            radius=real_number("radius", self.radius),
        )

    @property
    def kind(self) -> str:
        return "circle"
