"""Circular cones, as a curved family of quadrics."""

import numpy as np

from alsnb.algebra.frame import Frame
from alsnb.algebra.polynomial import Polynomial, form_coefficients
from alsnb.geometry.cone import Cone, steps_to_cone
from alsnb.models import axial
from alsnb.models.forms import FLAT, curved_enough, form_about, plane_form
from alsnb.models.parametric import Parametric, Values, View
from alsnb.numeric import SMALL, Array, nonzero, outer

_ONE_SIDED = 0.99  # Under 1, since noise carries a few points past the apex.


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


class Cones(Parametric):
    usual_shape = Cone
    limits = ("cylinder",)
    directed = True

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

    def starts(self, frame: Frame, plain: Array) -> Array:
        """Start from surfaces of revolution. Two rings of points fix only the paraboloid."""
        view, axes = self.view(frame), axial.directions(self, frame, plain)
        weights = np.stack([axial.revolved(view, plain, axes, terms) for terms in (4, 5)])
        slope = (weights[..., None, 1:4] @ np.stack([*axial.across(axes), axes], 1))[..., 0, :]
        curvature = curved_enough(weights[..., 0], weights[..., None])
        # Take the cone whose squared radius has the same mean and the same slope along the axis.
        heights = np.vecdot(axes @ axial.spread(view, plain), axes)
        shift = (weights[..., 1] ** 2 + weights[..., 2] ** 2) / (2 * curvature) ** 2
        mean = shift - (weights[..., 5] + weights[..., 4] * heights) / curvature
        square = (
            mean + np.sqrt((mean**2 - (weights[..., 3] / curvature) ** 2 * heights).clip(0))
        ) / 2
        values = self.pinned(
            view, _about(view, axes, curvature, slope, (shift - square) * curvature)
        )
        return np.vstack(list(self.from_values(view, values)))

    def is_sound(self, member: Polynomial, plain: Array) -> bool:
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
        first, second, third = plain[0] @ height, plain[0] @ square, height @ plain @ square
        return bool(first * third > _ONE_SIDED * second**2)

    def faces_away(self, member: Polynomial) -> bool:
        values = self.values(self.view(member.frame), member.coefficients)
        return "direction" in self.fixed and bool(values["apex"] @ values["direction"] > 0)

    def steps(self, member: Polynomial, points: Array) -> Array:
        return steps_to_cone(Cone(**self.parameters(member)), points)
