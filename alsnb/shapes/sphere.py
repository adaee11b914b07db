"""The circle in the plane, and the sphere in any higher dimension."""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, ClassVar

import numpy as np

from alsnb.basis import Basis
from alsnb.core.multidegrees import triangular
from alsnb.core.polynomial import Frame, Polynomial
from alsnb.errors import real_number
from alsnb.numeric import SMALL, Array, finite_array, frozen, nonzero
from alsnb.shapes.calibration import Calibration
from alsnb.shapes.family import Model
from alsnb.shapes.parametric import Parametric, Values, View, curved_enough, form_about
from alsnb.shapes.queries import Section, half_widths, section
from alsnb.shapes.roles import Measure, Role
from alsnb.shapes.shape import Shape


def unit_ball(q: int) -> float:
    return math.pi ** (q / 2) / math.gamma(q / 2 + 1)


def _volume(shape: Any) -> Array:
    return unit_ball(q := shape.center.shape[-1]) * shape.radius**q


ROUND_MEASURES = {
    "diameter": Measure(lambda s: 2 * s.radius, Role.LENGTH, leads=True),
    "curvature": Measure(lambda s: 1 / s.radius, power=-1),
}
CIRCLE_MEASURES = ROUND_MEASURES | {
    "perimeter": Measure(lambda s: 2 * np.pi * s.radius, Role.LENGTH),
    "area": Measure(lambda s: np.pi * s.radius**2, power=2),
}
_SPHERE_MEASURES = ROUND_MEASURES | {
    "area": Measure(lambda s: s.center.shape[-1] * _volume(s) / s.radius, power=2),
    "volume": Measure(_volume, power=3),
}


@dataclass(frozen=True, eq=False)
class Sphere(Shape):
    """The points at ``radius`` from ``center``, in three or more dimensions."""

    center: Array
    radius: float
    roles: ClassVar = {"center": Role.POSITION, "radius": Role.LENGTH}
    measures: ClassVar = _SPHERE_MEASURES

    def __post_init__(self) -> None:
        center = finite_array("center", self.center)
        self._store(center=center, radius=real_number("radius", self.radius))

    def calibration(self, field: float = 1.0) -> Calibration:
        """Return the map that takes this shape to one of radius ``field`` about 0."""
        matrix = np.eye(len(self.center)) * real_number("field", field) / self.radius
        return Calibration(self.center, frozen(matrix), self.variables)


class Circle(Sphere):
    """The points at ``radius`` from ``center``, in the plane."""

    measures: ClassVar = CIRCLE_MEASURES


@half_widths.register
def _half_widths(shape: Sphere) -> Array:
    return np.full(len(shape.center), shape.radius)


@section.register
def _section(shape: Sphere) -> Section:
    return Section(shape.center, np.eye(len(shape.center)), shape.radius)


@lru_cache(maxsize=64)
def sphere_basis(q: int) -> Basis:
    rows = triangular(q, 2)
    return Basis.from_coefficients(np.vstack([np.eye(q + 1, len(rows)), rows.max(1) == 2]), rows)


def read_spheres(members: Polynomial) -> tuple[Array, dict[str, Array]]:
    form, frame, negligible = members.form, members.frame, members.negligible
    widest = frame.scale.max(-1, keepdims=True)
    stretch = frame.scale / widest
    square = (form.diagonal(0, -2, -1)[..., :-1].sum(-1) / np.vecdot(stretch, stretch))[..., None]
    curved = np.abs(square) > np.asarray(negligible)[..., None]
    square = np.where(curved, square, np.nan)
    middle = -form[..., -1, :-1] / stretch / square
    level = np.vecdot(middle, middle) - form[..., -1, -1] / square[..., 0]
    radius = np.sqrt(np.where(level > negligible, level, np.nan))
    found = {"center": frame.center + widest * middle, "radius": widest[..., 0] * radius}
    return np.isfinite(radius), found


def _is_sphere(member: Polynomial) -> bool:
    return bool(read_spheres(member)[0])


def nearest_sphere(form: Array) -> Values:
    """Return a sphere that is close to any quadratic form, near the origin."""
    q = form.shape[-1] - 1
    curvature = curved_enough(np.trace(form[..., :q, :q], axis1=-2, axis2=-1) / q, form)
    center = -form[..., q, :q] / curvature[..., None]
    square = np.vecdot(center, center) - form[..., q, q] / curvature
    return {"center": center, "radius": nonzero(np.sqrt(np.abs(square)), SMALL)}


class SphereFamily(Parametric):
    def forms(self, view: View, values: Values) -> list[Array]:
        return [form_about(values["center"], np.eye(self.basis.q), values["radius"] ** 2)]

    def read(self, view: View, *forms: Array) -> Values:
        return nearest_sphere(forms[0])

    def starts(self, frame: Frame, psi0: Array) -> Array:
        return self.with_mirror_images(frame, super().starts(frame, psi0))


SPHERE = Model(
    names=("circle", "sphere"),
    shapes=(Circle, Sphere),
    basis=sphere_basis,
    parametric=SphereFamily,
    key="sphere",
    read=read_spheres,
    contains=_is_sphere,
    is_round=True,
)
