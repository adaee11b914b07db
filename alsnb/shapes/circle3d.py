"""The circle in space, where a plane meets a sphere."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from alsnb.core.polynomial import Frame, quadratic_form
from alsnb.core.taubin import Taubin
from alsnb.errors import real_number
from alsnb.numeric import SMALL, Array, nonzero, tangent_space
from alsnb.shapes import axial
from alsnb.shapes.family import Model
from alsnb.shapes.parametric import Parametric, Values, View, form_about, plane_form, plane_of
from alsnb.shapes.queries import Section, axes_across, half_widths, outline, section
from alsnb.shapes.roles import Measure, Role, tilt
from alsnb.shapes.shape import Shape, canonical, in_space
from alsnb.shapes.sphere import CIRCLE_MEASURES, nearest_sphere, sphere_basis


@dataclass(frozen=True, eq=False)
class Circle3D(Shape):
    """The points at ``radius`` from ``center``, in the plane across the unit ``normal``."""

    center: Array
    normal: Array
    radius: float
    roles: ClassVar = {"center": Role.POSITION, "normal": Role.DIRECTION, "radius": Role.LENGTH}
    measures: ClassVar = CIRCLE_MEASURES | {"tilt": Measure(lambda s: tilt(s.normal), Role.ANGLE)}

    def __post_init__(self) -> None:
        self._store(
            center=in_space("center", self.center),
            normal=in_space("normal", self.normal, direction=True),
            radius=real_number("radius", self.radius),
        )

    @property
    def kind(self) -> str:
        return "circle"


@outline.register
def _outline(circle: Circle3D, points: Array) -> Array:
    return circle.center + circle.radius * axial.ring(circle.normal)


@half_widths.register
def _half_widths(circle: Circle3D) -> Array:
    return circle.radius * np.linalg.norm(tangent_space(circle.normal), axis=1)


@section.register
def _section(circle: Circle3D) -> Section:
    return Section(circle.center, axes_across(circle.normal), circle.radius)


class Circle3DFamily(Parametric):
    """The sphere has the circle as its equator, and is scaled so that both gradients are 1."""

    equations = 2
    is_planar = True

    def forms(self, view: View, values: Values) -> list[Array]:
        center, normal, radius = values["center"], canonical(values["normal"]), values["radius"]
        sphere = form_about(center, np.eye(3), radius**2) / (2 * radius)[..., None, None]
        return [plane_form(normal, (normal * center).sum(-1)), sphere]

    def read(self, view: View, *forms: Array) -> Values:
        (normal, offset), sphere = plane_of(forms[0]), nearest_sphere(forms[1])
        height = np.vecdot(normal, sphere["center"]) - offset
        return {
            "center": sphere["center"] - height[..., None] * normal,
            "normal": canonical(normal),
            "radius": nonzero(np.sqrt(np.abs(sphere["radius"] ** 2 - height**2)), SMALL),
        }

    def starts(self, frame: Frame, psi0: Array) -> Array:
        """Start from the points' two flattest planes, and the best sphere about a point of each."""
        view = self.view(frame)
        axes = np.linalg.eigh(axial.spread(view, psi0))[1].T
        terms = np.zeros((2, 3, len(self.monomials)))
        terms[:, 0, self.monomials.pure_powers[1]] = view.stretch.diagonal()[:3]
        terms[:, 1:, 1:4] = axes[[[1, 2], [0, 2]]] * view.stretch[3, :3]
        terms[..., 0] = -terms @ psi0[0]
        steepness = np.diag([-4 * terms[0, 0, 0], 1, 1])
        spheres = (Taubin(terms @ psi0 @ terms.mT, steepness).least()[:, None] @ terms)[:, 0]
        forms = (
            plane_form(axes[:2], np.zeros(2)),
            quadratic_form(self.monomials, spheres) / view.stretch,
        )
        starts = self.from_values(view, self.pinned(view, self.read(view, *forms)))
        return self.with_mirror_images(frame, starts)


CIRCLE_3D = Model((None, "circle"), (None, Circle3D), sphere_basis, Circle3DFamily, is_round=True)
