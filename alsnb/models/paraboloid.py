"""Parabolas and paraboloids of revolution, as a curved family of quadrics."""

from typing import Any, ClassVar

import numpy as np

from alsnb.algebra.frame import Frame
from alsnb.algebra.polynomial import Polynomial, form_coefficients, quadratic_form
from alsnb.geometry.paraboloid import Parabola, Paraboloid
from alsnb.models import axial
from alsnb.models.family import gradient_gram
from alsnb.models.forms import FLAT, curved_enough, form_about, plane_form
from alsnb.models.parametric import Parametric, Values, View
from alsnb.numeric import Array, least_ratio


def _about(axis: Array, curvature: Array, form: Array) -> Values:
    """Return the paraboloid about an axis that has a form's value and slope at the centre."""
    slope, level = -form[..., -1, :-1] / curvature[..., None], form[..., -1, -1] / curvature
    rise = np.vecdot(slope, axis)
    across = slope - rise[..., None] * axis
    direction = np.where(rise[..., None] < 0, -axis, axis)
    focal_length = np.maximum(np.abs(rise) / 2, FLAT**2)
    height = (level - np.vecdot(across, across)) / (4 * focal_length)
    vertex = across + height[..., None] * direction
    return {"vertex": vertex, "direction": direction, "focal_length": focal_length}


class Paraboloids(Parametric):
    usual_shape: type[Paraboloid] = Paraboloid
    limits: ClassVar[tuple[str, ...]] = ("plane", "cylinder")
    directed = True

    def forms(self, view: View, values: Values) -> list[Array]:
        vertex, direction = values["vertex"], values["direction"]
        # In two parts, so that a far vertex costs no digits.
        height = (vertex * direction).sum(-1)
        tube = form_about(vertex - height[..., None] * direction, axial.flattened(direction), 0)
        return [tube - 4 * values["focal_length"][..., None, None] * plane_form(direction, height)]

    def read(self, view: View, *forms: Array) -> Values:
        return _about(*axial.axis_and_curvature(forms[0]), forms[0])

    def pinned(self, view: View, values: Values) -> Values:
        """If a fixed direction turns the axis round, a negative focal length keeps the surface."""
        found = super().pinned(view, values)
        if "direction" in view.pins and "focal_length" not in view.pins:
            turned = np.vecdot(found["direction"], values["direction"]) < 0
            found["focal_length"] = np.where(turned, -1, 1) * found["focal_length"]
        return found

    def faces_away(self, member: Polynomial) -> bool:
        return bool(self.values(self.view(member.frame), member.coefficients)["focal_length"] < 0)

    def parameters(self, member: Polynomial) -> dict[str, Any]:
        values = super().parameters(member)
        return values | {"focal_length": abs(values["focal_length"])}

    def resized(self, values: Values, name: str, size: Array) -> Values:
        """Keep the slope at the centre, and the height of the surface there."""
        vertex, direction, ratio = values["vertex"], values["direction"], size / values[name]
        across = vertex - direction * np.vecdot(vertex, direction)[..., None]
        sag = np.vecdot(across, across) / (4 * values[name])
        shift = (across - sag[..., None] * direction) * (ratio - 1)[..., None]
        return values | {"vertex": vertex + shift}

    def starts(self, frame: Frame, plain: Array) -> Array:
        """Start from Taubin's fit about each of many axes, about which it is linear."""
        view, axes, q = self.view(frame), axial.directions(self, frame, plain), self.basis.q
        tubes = form_about(0 * axes, axial.flattened(axes), 0) * view.stretch
        spans = np.zeros((len(axes), q + 2, len(self.monomials)))
        spans[:, 0] = form_coefficients(self.monomials, tubes)
        spans[:, 1:] = np.eye(q + 1, len(plain))
        steepness = gradient_gram(self.monomials, plain, np.diag(1 / view.stretch[q, :q]))
        weights = least_ratio(spans @ plain @ spans.mT, spans @ steepness @ spans.mT)
        forms = quadratic_form(self.monomials, (weights[:, None] @ spans)[:, 0]) / view.stretch
        values = _about(axes, curved_enough(weights[:, 0], forms), forms)
        return self.from_values(view, self.pinned(view, values))


class Parabolas(Paraboloids):
    usual_shape = Parabola
    limits = ("line",)
