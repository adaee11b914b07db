"""The torus, and its equation ``(|d - center|^2 - R^2 - r^2)^2 = 4 R^2 (r^2 - h^2)``.

Here R and r are the major and minor radii, and h is the height along the axis. Multiplied out, it
is ``lead |d|^4 + |d|^2 cubic . d`` and a quadric, which makes 14 terms.
"""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from alsnb.algebra.multidegrees import lower_closure, lower_set, up_to
from alsnb.algebra.polynomial import Polynomial, form_coefficients, quadratic_form
from alsnb.errors import real_number
from alsnb.geometry.measures import AXIS, Measure
from alsnb.geometry.roles import Role
from alsnb.geometry.shapes import Shape, in_space
from alsnb.numeric import SMALL, Array, nonzero, outer, tangent_space, unit

QUADRICS = up_to(3, 2)
MONOMIALS = lower_set(lower_closure(2 * QUADRICS.rows))
_NEAR = 30  # Four times the squared distance at which an axis begins to count as far.
_LEAST_LEAD = 1e-12  # As a share of the other terms. The major radius is then about a million.


def _terms() -> Array:
    """Return the quadrics' monomials, ``|d|^2 d`` and ``|d|^4``, in rows over `MONOMIALS`."""
    units, rows = np.eye(3, dtype=int), np.eye(len(MONOMIALS))
    cubics = rows[MONOMIALS.index(2 * units[:, None] + units)].sum(0)
    quartic = rows[MONOMIALS.index(2 * (units[:, None] + units))].sum((0, 1))
    return np.vstack([rows[: len(QUADRICS)], cubics, quartic])


TERMS = _terms()
_TO_TERMS = np.linalg.pinv(TERMS)


def _half_arc(shape: Any) -> Array:
    """Return half the angle of the swept circle that lies on its own side of the axis."""
    return np.arccos(-np.minimum(shape.major_radius / shape.minor_radius, 1))


def _area(shape: Any) -> Array:
    """The area and the volume are those of the whole torus, as seen from outside."""
    major, minor, angle = shape.major_radius, shape.minor_radius, _half_arc(shape)
    return 4 * np.pi * minor * (major * angle + minor * np.sin(angle))


def _volume(shape: Any) -> Array:
    major, minor, angle = shape.major_radius, shape.minor_radius, _half_arc(shape)
    segment = angle - np.sin(angle) * np.cos(angle)
    return 2 * np.pi * minor**2 * (major * segment + 2 / 3 * minor * np.sin(angle) ** 3)


@dataclass(frozen=True, eq=False)
class Torus(Shape):
    """A circle of ``minor_radius``, swept round the axis through ``center`` along ``direction``.

    The circle's own centre keeps ``major_radius`` from the axis, which may be the smaller radius.
    """

    center: Array
    direction: Array
    major_radius: float
    minor_radius: float
    roles: ClassVar = {
        "center": Role.POSITION,
        "direction": Role.DIRECTION,
        "major_radius": Role.LENGTH,
        "minor_radius": Role.LENGTH,
    }
    measures: ClassVar = {
        "tube_diameter": Measure(lambda s: 2 * s.minor_radius, Role.LENGTH, leads=True),
        "outer_diameter": Measure(lambda s: 2 * (s.major_radius + s.minor_radius), Role.LENGTH),
        "inner_diameter": Measure(
            lambda s: 2 * np.maximum(s.major_radius - s.minor_radius, 0), Role.LENGTH
        ),
        "area": Measure(_area, power=2),
        "volume": Measure(_volume, power=3),
    } | AXIS

    def __post_init__(self) -> None:
        self._store(
            center=in_space("center", self.center),
            direction=in_space("direction", self.direction, direction=True),
            major_radius=real_number("major_radius", self.major_radius),
            minor_radius=real_number("minor_radius", self.minor_radius),
        )


def squared_sphere(center: Array, level: Array) -> Array:
    """Return the weights of `TERMS` in ``(|d|^2 - 2 center . d + level)^2``."""
    square = 4 * outer(center, center) + 2 * level[..., None, None] * np.eye(3)
    quadric = quadric_terms(square, -4 * level[..., None] * center, level**2)
    quadric[..., 10:13], quadric[..., 13] = -4 * center, 1
    return quadric


def quadric_terms(square: Array, linear: Array, constant: Array) -> Array:
    """Return the weights of `TERMS` in ``d' square d + linear . d + constant``."""
    form = np.zeros((*linear.shape[:-1], 4, 4), np.result_type(square, linear, constant))
    form[..., :3, :3], form[..., 3, :3], form[..., 3, 3] = square, linear, constant
    terms = np.zeros((*linear.shape[:-1], len(TERMS)), form.dtype)
    terms[..., :10] = form_coefficients(QUADRICS, form)
    return terms


def torus_coefficients(
    center: Array, direction: Array, major_radius: Array, minor_radius: Array
) -> Array:
    """Return the equations of a batch of tori over `MONOMIALS`. They may be complex."""
    height = (center * direction).sum(-1)
    level = (center * center).sum(-1) - major_radius**2 - minor_radius**2
    slab = quadric_terms(
        outer(direction, direction), -2 * height[..., None] * direction, height**2 - minor_radius**2
    )
    return (squared_sphere(center, level) + (4 * major_radius**2)[..., None] * slab) @ TERMS


def _lead(terms: Array) -> Array:
    """Return the weight of ``|d|^4``. Of a nearly straight pipe, the lower terms tell it better.

    Less its least eigenvalue, the quadratic part is ``4 lead (c c' + R^2 n n')`` for the centre c
    and the direction n, and the cubic part is ``-4 lead c``.
    """
    values, vectors = np.linalg.eigh(quadratic_form(QUADRICS, terms[..., :10])[..., :3, :3])
    gaps = nonzero(values[..., 1:] - values[..., :1], SMALL)
    told = (np.vecdot(vectors.mT[..., 1:, :], terms[..., None, 10:13]) ** 2 / gaps).sum(-1) / 4
    trust = gaps[..., 0] ** 2 / (gaps[..., 0] ** 2 + (_NEAR * terms[..., 13]) ** 2)
    return np.maximum(trust * told + (1 - trust) * terms[..., 13], _LEAST_LEAD)


def torus_parameters(coefficients: Array) -> dict[str, Array]:
    """Return the parameters of tori that are close to a batch of polynomials, near the origin.

    Where several terms tell the same number, each counts by the square of its slope.
    """
    terms = coefficients @ _TO_TERMS
    terms = unit(terms * np.copysign(1, terms[..., 13:]))
    terms = terms / _lead(terms)[..., None]
    center, linear = -terms[..., 10:13] / 4, terms[..., 1:4]
    square = quadratic_form(QUADRICS, terms[..., :10])[..., :3, :3]
    values, vectors = np.linalg.eigh(square - 4 * outer(center, center))
    direction, level = vectors[..., 2], (values[..., 0] + values[..., 1]) / 4
    width = nonzero(values[..., 2] - 2 * level, SMALL)  # 4 R^2
    height = np.vecdot(center, direction)
    across = center - height[..., None] * direction
    level = (level - np.vecdot(linear, across) / 2) / (1 + 2 * np.vecdot(across, across))
    slope = level + width / 2
    height = (height - slope * np.vecdot(linear, direction) / 4) / (1 + slope**2)
    minor = np.abs(height**2 + (level**2 - terms[..., 0]) / width)
    major = np.abs(np.vecdot(across, across) + height**2 - level - minor)
    return {
        "center": across + height[..., None] * direction,
        "direction": direction,
        "major_radius": nonzero(np.sqrt(major), SMALL),
        "minor_radius": nonzero(np.sqrt(minor), SMALL),
    }


def as_torus(polynomial: Polynomial) -> Torus | None:
    """Return the torus that is a polynomial's zero set, about its frame's centre, if one is."""
    if polynomial.monomials is not MONOMIALS:
        return None
    size = polynomial.frame.scale.max()
    coefficients = unit(polynomial.coefficients / MONOMIALS.powers(polynomial.frame.scale / size))
    found = torus_parameters(coefficients)
    again = unit(torus_coefficients(**found))
    if not np.abs(again * np.sign(again @ coefficients) - coefficients).max() < 1e-8:
        return None
    center, direction, major, minor = found.values()
    return Torus(size * center, direction, float(size * major), float(size * minor))


def steps_to_torus(torus: Torus, points: Array) -> Array:
    """Return the shortest steps to the torus, each in the plane of its point and the axis."""
    axes = np.c_[tangent_space(torus.direction), torus.direction]
    x, y, height = axes.T @ (points - torus.center).T
    x = np.where((x == 0) & (y == 0), SMALL, x)  # From the axis, every side is as near.
    reach = np.sqrt(x * x + y * y)
    out = reach - torus.major_radius
    if torus.major_radius < torus.minor_radius:  # The far side's circle crosses the axis.
        far = reach + torus.major_radius
        gaps = np.abs(np.hypot([out, far], height) - torus.minor_radius)
        out = np.where(gaps[1] < gaps[0], far, out)
    out = np.where((out == 0) & (height == 0), SMALL, out)
    share = torus.minor_radius / np.sqrt(out * out + height * height) - 1
    return (axes @ (share * [out * x / reach, out * y / reach, height])).T
