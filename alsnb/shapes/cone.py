"""The circular cone. Its equation, a quadric, also holds on its mirror image."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from alsnb.core.polynomial import Frame, Polynomial, form_coefficients
from alsnb.errors import InputError, real_number
from alsnb.numeric import SMALL, Array, nonzero, outer, tangent_space, unit
from alsnb.shapes import axial
from alsnb.shapes.family import Model
from alsnb.shapes.parametric import (
    FLAT,
    Parametric,
    Values,
    View,
    curved_enough,
    form_about,
    plane_form,
)
from alsnb.shapes.queries import mesh, outside, steps_to
from alsnb.shapes.roles import TILT, Measure, Role
from alsnb.shapes.shape import Shape, in_space

_ONE_SIDED = 0.99  # Under 1, since noise carries a few points past the apex.
_MEASURES = {
    "cone_angle": Measure(lambda s: 2 * s.half_angle, Role.ANGLE, leads=True),
    "taper": Measure(lambda s: 2 * np.tan(s.half_angle)),
} | TILT


@dataclass(frozen=True, eq=False)
class Cone(Shape):
    """The rays from ``apex`` at ``half_angle``, in radians, to the unit ``direction``."""

    apex: Array
    direction: Array
    half_angle: float
    roles: ClassVar = {"apex": Role.POSITION, "direction": Role.DIRECTION, "half_angle": Role.ANGLE}
    measures: ClassVar = _MEASURES

    def __post_init__(self) -> None:
        if real_number("half_angle", self.half_angle) >= np.pi / 2:
            raise InputError(f"half_angle is in radians, under pi / 2; got {self.half_angle!r}.")
        self._store(
            apex=in_space("apex", self.apex),
            direction=in_space("direction", self.direction, direction=True),
            half_angle=float(self.half_angle),
        )


@steps_to.register
def _steps(cone: Cone, points: Array) -> Array:
    offsets, across = points - cone.apex, tangent_space(cone.direction)
    outward = offsets @ across
    outward[~outward.any(1), 0] = 1  # From the axis, every ray is as near.
    rays = (
        np.cos(cone.half_angle) * cone.direction
        + np.sin(cone.half_angle) * unit(outward) @ across.T
    )
    return rays * np.maximum(np.vecdot(offsets, rays), 0)[:, None] - offsets


@outside.register
def _outside(cone: Cone, member: Polynomial, points: Array) -> Array:
    reach, heights = axial.reach_and_height(points, cone.apex, cone.direction)
    return reach - heights * np.tan(cone.half_angle)


@mesh.register
def _mesh(cone: Cone, points: Array) -> tuple[Array, Array]:
    heights = axial.stretch(points, cone.apex, cone.direction).clip(0)
    centers = cone.apex + np.outer(heights, cone.direction)
    return axial.swept(centers, heights * np.tan(cone.half_angle), axial.ring(cone.direction))


class ConeFamily(Parametric):
    directed = True

    @property
    def limits(self) -> tuple[str, ...]:
        return ("cylinder",)

    def forms(self, view: View, values: Values) -> list[Array]:
        apex, direction = values["apex"], values["direction"]
        # In two parts, so that a far apex costs no digits.
        along = direction * (apex * direction).sum(-1, keepdims=True)
        taper = direction * np.tan(values["half_angle"])[..., None]
        tube = form_about(apex - along, axial.flattened(direction), 0)
        return [tube - form_about(along, outer(taper, taper), 0)]

    def read(self, view: View, *forms: Array) -> Values:
        (form,) = forms
        axis, curvature = axial.axis_and_curvature(form, by_middle=True)
        return _about(view, axis, curvature, 2 * form[..., 3, :3], form[..., 3, 3])

    def starts(self, frame: Frame, psi0: Array) -> Array:
        """Start from surfaces of revolution. Two rings of points fix only the paraboloid."""
        view, axes = self.view(frame), axial.directions(self, frame, psi0)
        weights = np.stack([axial.revolved(view, psi0, axes, terms) for terms in (4, 5)])
        slope = (weights[..., None, 1:4] @ np.stack([*axial.across(axes), axes], 1))[..., 0, :]
        curvature = curved_enough(weights[..., 0], weights[..., None])
        # Take the cone whose squared radius has the same mean and the same slope along the axis.
        heights = np.vecdot(axes @ axial.spread(view, psi0), axes)
        shift = (weights[..., 1] ** 2 + weights[..., 2] ** 2) / (2 * curvature) ** 2
        mean = shift - (weights[..., 5] + weights[..., 4] * heights) / curvature
        square = (
            mean + np.sqrt((mean**2 - (weights[..., 3] / curvature) ** 2 * heights).clip(0))
        ) / 2
        values = self.pinned(
            view, _about(view, axes, curvature, slope, (shift - square) * curvature)
        )
        return np.vstack(list(self.from_values(view, values)))

    def is_sound(self, member: Polynomial, psi0: Array) -> bool:
        """The points must keep to one side of the apex.

        Heights h of one sign have ``E h * E h^3 >= (E h^2)^2``, by Cauchy and Schwarz.
        """
        view = self.view(member.frame)
        values = self.values(view, member.coefficients)
        apex, direction = values["apex"], values["direction"]
        forms = [
            plane_form(direction, apex @ direction),
            form_about(apex, outer(direction, direction), 0),
        ]
        height, square = form_coefficients(self.monomials, view.stretch * forms)
        first, second, third = psi0[0] @ height, psi0[0] @ square, height @ psi0 @ square
        return bool(first * third > _ONE_SIDED * second**2)

    def faces_away(self, member: Polynomial) -> bool:
        values = self.values(self.view(member.frame), member.coefficients)
        return "direction" in self.fixed and bool(values["apex"] @ values["direction"] > 0)

    def is_behind(self, member: Polynomial, points: Array) -> bool:
        values = self.parameters(member)
        return bool(np.mean((points - values["apex"]) @ values["direction"] < 0) > 0.5)


def _about(view: View, axis: Array, curvature: Array, slope: Array, level: Array) -> Values:
    """Return the cone that touches ``curvature rho^2 + slope . d + level = 0`` at the centre.

    Going by the radius there and its rate of change, a cone passes smoothly through a cylinder.
    """
    slope = -slope / (2 * curvature[..., None])
    rise = np.vecdot(slope, axis)
    center = slope - rise[..., None] * axis
    radius = nonzero(np.sqrt(np.abs(np.vecdot(center, center) - level / curvature)), SMALL)
    direction = np.where(rise[..., None] < 0, -axis, axis)
    taper = np.clip(np.abs(rise) / radius, FLAT**2, 1 / FLAT)
    if "half_angle" in view.pins:
        taper = np.full_like(taper, np.tan(view.pins["half_angle"]))
    apex = center - direction * np.minimum(radius / taper, 1 / FLAT)[..., None]
    taper = np.maximum(taper, radius * FLAT)
    return {"apex": apex, "direction": direction, "half_angle": np.arctan(taper)}


CONE = Model((None, "cone"), (None, Cone), parametric=ConeFamily)
