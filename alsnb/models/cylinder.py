"""Circular cylinders, as a curved family of quadrics."""

import numpy as np

from alsnb.algebra.frame import Frame
from alsnb.geometry.classify import canonical
from alsnb.geometry.cylinder import Cylinder
from alsnb.models import axial
from alsnb.models.forms import curved_enough, form_about
from alsnb.models.parametric import Parametric, Values, View
from alsnb.models.sphere import with_mirror_images
from alsnb.numeric import SMALL, Array, nonzero


def _about(direction: Array, curvature: Array, slope: Array, level: Array) -> Values:
    """Return the cylinder ``curvature rho^2 + slope . d + level = 0``, with slope across it."""
    center = -slope / (2 * curvature[..., None])
    radius = nonzero(np.sqrt(np.abs(np.vecdot(center, center) - level / curvature)), SMALL)
    return {"center": center, "direction": canonical(direction), "radius": radius}


class Cylinders(Parametric):
    usual_shape = Cylinder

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

    def starts(self, frame: Frame, plain: Array) -> Array:
        view, axes = self.view(frame), axial.directions(self, frame, plain)
        weights = axial.revolved(view, plain, axes, 3)
        first, second = axial.across(axes)
        slope = weights[:, 1:2] * first + weights[:, 2:3] * second
        values = _about(axes, curved_enough(weights[:, 0], weights[:, None]), slope, weights[:, 5])
        return with_mirror_images(self, frame, self.from_values(view, self.pinned(view, values)))
