"""The circular cylinder, and its curved family of quadrics."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from alsnb.core.polynomial import Frame
from alsnb.errors import real_number
from alsnb.numeric import SMALL, Array, nonzero
from alsnb.shapes import axial
from alsnb.shapes.family import Model
from alsnb.shapes.parametric import Parametric, Values, View, curved_enough, form_about
from alsnb.shapes.queries import Section, axes_across, mesh, section
from alsnb.shapes.roles import TILT, Role
from alsnb.shapes.shape import Shape, canonical, in_space
from alsnb.shapes.sphere import CIRCLE_MEASURES, ROUND_MEASURES


@dataclass(frozen=True, eq=False)
class Cylinder(Shape):
    """The points at ``radius`` from the axis through ``center`` along the unit ``direction``."""

    center: Array
    direction: Array
    radius: float
    roles: ClassVar = {"center": Role.POSITION, "direction": Role.DIRECTION, "radius": Role.LENGTH}
    measures: ClassVar = ROUND_MEASURES | {"perimeter": CIRCLE_MEASURES["perimeter"]} | TILT

    def __post_init__(self) -> None:
        self._store(
            center=in_space("center", self.center),
            direction=in_space("direction", self.direction, direction=True),
            radius=real_number("radius", self.radius),
        )


@mesh.register
def _mesh(shape: Cylinder, points: Array) -> tuple[Array, Array]:
    heights = axial.stretch(points, shape.center, shape.direction)
    centers, radii = shape.center + np.outer(heights, shape.direction), shape.radius + 0 * heights
    return axial.swept(centers, radii, axial.ring(shape.direction))


@section.register
def _section(shape: Cylinder) -> Section:
    return Section(shape.center, axes_across(shape.direction), shape.radius, shape.direction)


class CylinderFamily(Parametric):
    def forms(self, view: View, values: Values) -> list[Array]:
        matrix = axial.flattened(values["direction"])
        return [form_about(values["center"], matrix, values["radius"] ** 2)]

    def read(self, view: View, *forms: Array) -> Values:
        (form,) = forms
        direction, curvature = axial.axis_and_curvature(form)
        slope = form[..., 3, :3] - direction * np.vecdot(form[..., 3, :3], direction)[..., None]
        return _about(direction, curvature, 2 * slope, form[..., 3, 3])

    def pinned(self, view: View, values: Values) -> Values:
        return axial.abreast(view, "center", super().pinned(view, values))

    def moves(self, view: View, values: Values) -> list[Values]:
        return [*axial.axis_moves(view, "center", values), {"radius": np.ones(())}]

    def starts(self, frame: Frame, psi0: Array) -> Array:
        view, axes = self.view(frame), axial.directions(self, frame, psi0)
        weights = axial.revolved(view, psi0, axes, 3)
        first, second = axial.across(axes)
        slope = weights[:, 1:2] * first + weights[:, 2:3] * second
        values = _about(axes, curved_enough(weights[:, 0], weights[:, None]), slope, weights[:, 5])
        return self.with_mirror_images(frame, self.from_values(view, self.pinned(view, values)))


def _about(direction: Array, curvature: Array, slope: Array, level: Array) -> Values:
    """Return the cylinder ``curvature rho^2 + slope . d + level = 0``, with slope across it."""
    center = -slope / (2 * curvature[..., None])
    radius = nonzero(np.sqrt(np.abs(np.vecdot(center, center) - level / curvature)), SMALL)
    return {"center": center, "direction": canonical(direction), "radius": radius}


CYLINDER = Model((None, "cylinder"), (None, Cylinder), parametric=CylinderFamily, is_regular=True)
