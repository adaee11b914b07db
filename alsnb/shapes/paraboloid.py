"""The parabola and the paraboloid of revolution, and their curved family of quadrics."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from alsnb.core.polynomial import Frame, Polynomial, form_coefficients, quadratic_form
from alsnb.core.taubin import Taubin
from alsnb.errors import InputError, real_number
from alsnb.numeric import Array, finite_array, frozen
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
from alsnb.shapes.queries import mesh
from alsnb.shapes.roles import TILT, Measure, Role
from alsnb.shapes.shape import Shape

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
    measures: ClassVar = _AT_VERTEX | TILT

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


@mesh.register
def _mesh(shape: Paraboloid, points: Array) -> tuple[Array, Array]:
    reach, _ = axial.reach_and_height(points, shape.vertex, shape.direction)
    radii = np.linspace(0, 1.04 * reach.max(), 2 * axial.RINGS)
    centers = shape.vertex + np.outer(radii**2 / (4 * shape.focal_length), shape.direction)
    return axial.swept(centers, radii, axial.ring(shape.direction))


class ParaboloidFamily(Parametric):
    directed = True

    @property
    def limits(self) -> tuple[str, ...]:
        return ("line",) if self.basis.q == 2 else ("plane", "cylinder")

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

    def starts(self, frame: Frame, psi0: Array) -> Array:
        """Start from Taubin's fit about each of many axes, about which it is linear."""
        view, axes, q = self.view(frame), axial.directions(self, frame, psi0), self.basis.q
        tubes = form_about(0 * axes, axial.flattened(axes), 0) * view.stretch
        spans = np.zeros((len(axes), q + 2, len(self.monomials)))
        spans[:, 0] = form_coefficients(self.monomials, tubes)
        spans[:, 1:] = np.eye(q + 1, len(psi0))
        ratio = Taubin.of(self.monomials, psi0, np.diag(1 / view.stretch[q, :q]))
        weights = ratio.within(spans.mT).least()
        forms = quadratic_form(self.monomials, (weights[:, None] @ spans)[:, 0]) / view.stretch
        values = _about(axes, curved_enough(weights[:, 0], forms), forms)
        return self.from_values(view, self.pinned(view, values))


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


PARABOLOID = Model(("parabola", "paraboloid"), (Parabola, Paraboloid), parametric=ParaboloidFamily)
