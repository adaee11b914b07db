"""Lines and circles in space: a plane, and in it another plane or a sphere."""

import numpy as np

from alsnb.algebra.frame import Frame
from alsnb.algebra.polynomial import quadratic_form
from alsnb.geometry.classify import canonical
from alsnb.geometry.space_curves import Circle3D, Line3D
from alsnb.models import axial
from alsnb.models.forms import form_about, plane_form
from alsnb.models.parametric import Parametric, Values, View
from alsnb.models.sphere import read_sphere, with_mirror_images
from alsnb.numeric import SMALL, Array, least_ratio, nonzero, nudged, unit


def _plane(form: Array) -> tuple[Array, Array]:
    """Return the unit normal and the offset."""
    slope = nonzero(2 * form[..., 3, :3], SMALL)
    return unit(slope), -form[..., 3, 3] / np.linalg.norm(slope, axis=-1)


class Lines(Parametric):
    usual_shape = Line3D
    equations = 2

    def forms(self, view: View, values: Values) -> list[Array]:
        normals = axial.across(canonical(values["direction"]))
        return [plane_form(normal, (normal * values["point"]).sum(-1)) for normal in normals]

    def read(self, view: View, *forms: Array) -> Values:
        (first, near), (second, far) = map(_plane, forms)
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

    def starts(self, frame: Frame, plain: Array) -> Array:
        view = self.view(frame)
        axes = np.linalg.eigh(axial.spread(view, plain))[1].T
        return self.from_values(view, self.pinned(view, {"point": 0 * axes, "direction": axes}))


class Circles(Parametric):
    """The sphere has the circle as its equator, and is scaled so that both gradients are 1."""

    usual_shape = Circle3D
    equations = 2

    def forms(self, view: View, values: Values) -> list[Array]:
        center, normal, radius = values["center"], canonical(values["normal"]), values["radius"]
        sphere = form_about(center, np.eye(3), radius**2) / (2 * radius)[..., None, None]
        return [plane_form(normal, (normal * center).sum(-1)), sphere]

    def read(self, view: View, *forms: Array) -> Values:
        (normal, offset), sphere = _plane(forms[0]), read_sphere(forms[1])
        height = np.vecdot(normal, sphere["center"]) - offset
        return {
            "center": sphere["center"] - height[..., None] * normal,
            "normal": canonical(normal),
            "radius": nonzero(np.sqrt(np.abs(sphere["radius"] ** 2 - height**2)), SMALL),
        }

    def starts(self, frame: Frame, plain: Array) -> Array:
        """Start from the points' two flattest planes, and the best sphere about a point of each."""
        view = self.view(frame)
        axes = np.linalg.eigh(axial.spread(view, plain))[1].T
        terms = np.zeros((2, 3, len(self.monomials)))
        terms[:, 0, self.monomials.pure_powers[1]] = view.stretch.diagonal()[:3]
        terms[:, 1:, 1:4] = axes[[[1, 2], [0, 2]]] * view.stretch[3, :3]
        terms[..., 0] = -terms @ plain[0]
        steepness = np.diag([-4 * terms[0, 0, 0], 1, 1])
        spheres = (least_ratio(terms @ plain @ terms.mT, steepness)[:, None] @ terms)[:, 0]
        forms = (
            plane_form(axes[:2], np.zeros(2)),
            quadratic_form(self.monomials, spheres) / view.stretch,
        )
        starts = self.from_values(view, self.pinned(view, self.read(view, *forms)))
        return with_mirror_images(self, frame, starts)
