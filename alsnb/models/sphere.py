"""The basis of circles and spheres, and their family with fixed parameters."""

from functools import lru_cache

import numpy as np

from alsnb.algebra.basis import Basis
from alsnb.algebra.frame import Frame
from alsnb.algebra.multidegrees import triangular
from alsnb.models.forms import curved_enough, form_about
from alsnb.models.parametric import Parametric, Values, View
from alsnb.numeric import SMALL, Array, nonzero


@lru_cache(maxsize=64)
def sphere_basis(q: int) -> Basis:
    rows = triangular(q, 2)
    return Basis.from_coefficients(np.vstack([np.eye(q + 1, len(rows)), rows.max(1) == 2]), rows)


def read_sphere(form: Array) -> Values:
    q = form.shape[-1] - 1
    curvature = curved_enough(np.trace(form[..., :q, :q], axis1=-2, axis2=-1) / q, form)
    center = -form[..., q, :q] / curvature[..., None]
    square = np.vecdot(center, center) - form[..., q, q] / curvature
    return {"center": center, "radius": nonzero(np.sqrt(np.abs(square)), SMALL)}


def with_mirror_images(family: Parametric, frame: Frame, starts: Array) -> Array:
    """Add each start bent the other way: at a fixed radius, a flat arc fits from either side."""
    if "radius" not in family.fixed:
        return starts
    view = family.view(frame)
    values = family.values(view, starts)
    mirrored = family.pinned(view, values | {"center": -values["center"]})
    return np.vstack([starts, family.from_values(view, mirrored)])


class Spheres(Parametric):
    def forms(self, view: View, values: Values) -> list[Array]:
        return [form_about(values["center"], np.eye(self.basis.q), values["radius"] ** 2)]

    def read(self, view: View, *forms: Array) -> Values:
        return read_sphere(forms[0])

    def starts(self, frame: Frame, plain: Array) -> Array:
        return with_mirror_images(self, frame, super().starts(frame, plain))
