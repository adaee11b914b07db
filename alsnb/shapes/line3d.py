"""The line in space, where two planes meet."""

from dataclasses import dataclass
from functools import partial
from typing import ClassVar

import numpy as np

from alsnb.basis import Basis
from alsnb.core.polynomial import Frame
from alsnb.numeric import Array, nudged, unit
from alsnb.shapes import axial
from alsnb.shapes.family import Model
from alsnb.shapes.parametric import Parametric, Values, View, plane_form, plane_of
from alsnb.shapes.queries import Section, axes_across, outline, section
from alsnb.shapes.roles import TILT, Role
from alsnb.shapes.shape import Shape, canonical, in_space


@dataclass(frozen=True, eq=False)
class Line3D(Shape):
    """The line through ``point`` along the unit ``direction``."""

    point: Array
    direction: Array
    roles: ClassVar = {"point": Role.POSITION, "direction": Role.DIRECTION}
    measures: ClassVar = TILT

    def __post_init__(self) -> None:
        self._store(
            point=in_space("point", self.point),
            direction=in_space("direction", self.direction, direction=True),
        )

    @property
    def kind(self) -> str:
        return "line"


@outline.register
def _outline(line: Line3D, points: Array) -> Array:
    ends = axial.stretch(points, line.point, line.direction, 2)
    return line.point + np.outer(ends, line.direction)


@section.register
def _section(line: Line3D) -> Section:
    return Section(line.point, axes_across(line.direction), along=line.direction)


class Line3DFamily(Parametric):
    equations = 2

    def forms(self, view: View, values: Values) -> list[Array]:
        normals = axial.across(canonical(values["direction"]))
        return [plane_form(normal, (normal * values["point"]).sum(-1)) for normal in normals]

    def read(self, view: View, *forms: Array) -> Values:
        (first, near), (second, far) = map(plane_of, forms)
        cross = nudged(np.cross(first, second))
        point = np.cross(near[..., None] * second - far[..., None] * first, cross)
        return {
            "point": point / np.vecdot(cross, cross)[..., None],
            "direction": canonical(unit(cross)),
        }

    def pinned(self, view: View, values: Values) -> Values:
        return axial.abreast(view, "point", super().pinned(view, values))

    def moves(self, view: View, values: Values) -> list[Values]:
        return axial.axis_moves(view, "point", values)

    def starts(self, frame: Frame, psi0: Array) -> Array:
        view = self.view(frame)
        axes = np.linalg.eigh(axial.spread(view, psi0))[1].T
        return self.from_values(view, self.pinned(view, {"point": 0 * axes, "direction": axes}))


LINE_3D = Model((None, "line"), (None, Line3D), partial(Basis.triangular, degree=1), Line3DFamily)
