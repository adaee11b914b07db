"""The parabola, and the paraboloid of revolution."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from alsnb.errors import InputError, real_number
from alsnb.geometry.measures import AXIS, Measure
from alsnb.geometry.roles import Role
from alsnb.geometry.shapes import Shape
from alsnb.numeric import Array, finite_array, frozen

_AT_VERTEX = {
    "vertex_radius": Measure(lambda s: 2 * s.focal_length, Role.LENGTH),
    "curvature": Measure(lambda s: 0.5 / s.focal_length, power=-1),
}


@dataclass(frozen=True, eq=False)
class Paraboloid(Shape):
    """A dish that opens from ``vertex`` along the unit ``direction``.

    At a distance rho from its axis it has risen by ``rho^2 / (4 focal_length)``.
    """

    vertex: Array
    direction: Array
    focal_length: float
    roles: ClassVar = {
        "vertex": Role.POSITION,
        "direction": Role.DIRECTION,
        "focal_length": Role.LENGTH,
    }
    measures: ClassVar = _AT_VERTEX | AXIS

    def __post_init__(self) -> None:
        vertex = finite_array("vertex", self.vertex)
        direction = finite_array("direction", self.direction)
        length = float(np.linalg.norm(direction))
        if vertex.ndim != 1 or direction.shape != vertex.shape or not length:
            raise InputError("Give a vertex, and a direction of as many numbers, not all 0.")
        self._store(
            vertex=vertex,
            direction=frozen(direction / length) if abs(length - 1) > 1e-15 else direction,
            focal_length=real_number("focal_length", self.focal_length),
        )

    @property
    def focus(self) -> Array:
        """The point where rays that come in along the axis meet."""
        return self.vertex + self.focal_length * self.direction


class Parabola(Paraboloid):
    """A parabola in the plane, which opens from ``vertex`` along the unit ``direction``."""

    measures: ClassVar = _AT_VERTEX
