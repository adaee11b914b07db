"""The torus, and its equation ``(|d - center|^2 - R^2 - r^2)^2 = 4 R^2 (r^2 - h^2)``.

Here R and r are the major and minor radii, and h is the height along the axis. Multiplied out, it
is ``lead |d|^4 + |d|^2 cubic . d`` and a quadric, which makes 14 terms.

The fit starts from three linear steps on the moments: the free fit in those terms, the axis about
which that fit changes least, and the circle that the points make in a plane through it.
"""

from dataclasses import dataclass, replace
from functools import cache
from typing import Any, ClassVar

import numpy as np

from alsnb.basis import Basis
from alsnb.core.multidegrees import lower_closure, lower_set, up_to
from alsnb.core.polynomial import Frame, Polynomial, form_coefficients, quadratic_form
from alsnb.core.taubin import Taubin
from alsnb.errors import real_number
from alsnb.numeric import SMALL, Array, nonzero, nudged, outer, tangent_space, unit
from alsnb.shapes import axial
from alsnb.shapes.family import Model
from alsnb.shapes.parametric import Parametric, Values, View
from alsnb.shapes.queries import mesh, outside
from alsnb.shapes.roles import TILT, Measure, Role
from alsnb.shapes.shape import Shape, canonical, in_space

_QUADRICS = up_to(3, 2)
_MONOMIALS = lower_set(lower_closure(2 * _QUADRICS.rows))
_NEAR = 30  # Four times the squared distance at which an axis begins to count as far.
_LEAST_LEAD = 1e-12  # As a share of the other terms. The major radius is then about a million.
_LEAST_GAP = 0.3  # In radians. A torus is drawn across a narrower gap in its points.
_BLENDS = 12  # How many mixtures of two motions are tried as the axis.
_SWAPPED = 4  # How many of the best starts are also tried with their curvatures swapped.
_WIDE = 2  # In sizes of the points.
_FARTHEST = 1e4  # In sizes of the points. Beyond it, the bend is lost in rounding.


def _terms() -> Array:
    """Return the quadrics' monomials, ``|d|^2 d`` and ``|d|^4``, in rows over `_MONOMIALS`."""
    units, rows = np.eye(3, dtype=int), np.eye(len(_MONOMIALS))
    cubics = rows[_MONOMIALS.index(2 * units[:, None] + units)].sum(0)
    quartic = rows[_MONOMIALS.index(2 * (units[:, None] + units))].sum((0, 1))
    return np.vstack([rows[: len(_QUADRICS)], cubics, quartic])


_TERMS = _terms()
_TO_TERMS = np.linalg.pinv(_TERMS)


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
    } | TILT

    def __post_init__(self) -> None:
        self._store(
            center=in_space("center", self.center),
            direction=in_space("direction", self.direction, direction=True),
            major_radius=real_number("major_radius", self.major_radius),
            minor_radius=real_number("minor_radius", self.minor_radius),
        )


def _squared_sphere(center: Array, level: Array) -> Array:
    """Return the weights of `_TERMS` in ``(|d|^2 - 2 center . d + level)^2``."""
    square = 4 * outer(center, center) + 2 * level[..., None, None] * np.eye(3)
    quadric = _quadric_terms(square, -4 * level[..., None] * center, level**2)
    quadric[..., 10:13], quadric[..., 13] = -4 * center, 1
    return quadric


def _quadric_terms(square: Array, linear: Array, constant: Array) -> Array:
    """Return the weights of `_TERMS` in ``d' square d + linear . d + constant``."""
    form = np.zeros((*linear.shape[:-1], 4, 4), np.result_type(square, linear, constant))
    form[..., :3, :3], form[..., 3, :3], form[..., 3, 3] = square, linear, constant
    terms = np.zeros((*linear.shape[:-1], len(_TERMS)), form.dtype)
    terms[..., :10] = form_coefficients(_QUADRICS, form)
    return terms


def _torus_coefficients(
    center: Array, direction: Array, major_radius: Array, minor_radius: Array
) -> Array:
    """Return the equations of a batch of tori over `_MONOMIALS`. They may be complex."""
    height = (center * direction).sum(-1)
    level = (center * center).sum(-1) - major_radius**2 - minor_radius**2
    slab = _quadric_terms(
        outer(direction, direction), -2 * height[..., None] * direction, height**2 - minor_radius**2
    )
    return (_squared_sphere(center, level) + (4 * major_radius**2)[..., None] * slab) @ _TERMS


def _lead(terms: Array) -> Array:
    """Return the weight of ``|d|^4``. Of a nearly straight pipe, the lower terms tell it better.

    Less its least eigenvalue, the quadratic part is ``4 lead (c c' + R^2 n n')`` for the centre c
    and the direction n, and the cubic part is ``-4 lead c``.
    """
    values, vectors = np.linalg.eigh(quadratic_form(_QUADRICS, terms[..., :10])[..., :3, :3])
    gaps = nonzero(values[..., 1:] - values[..., :1], SMALL)
    told = (np.vecdot(vectors.mT[..., 1:, :], terms[..., None, 10:13]) ** 2 / gaps).sum(-1) / 4
    trust = gaps[..., 0] ** 2 / (gaps[..., 0] ** 2 + (_NEAR * terms[..., 13]) ** 2)
    return np.maximum(trust * told + (1 - trust) * terms[..., 13], _LEAST_LEAD)


def _torus_parameters(coefficients: Array) -> dict[str, Array]:
    """Return the parameters of tori that are close to a batch of polynomials, near the origin.

    Where several terms tell the same number, each counts by the square of its slope.
    """
    terms = coefficients @ _TO_TERMS
    terms = unit(terms * np.copysign(1, terms[..., 13:]))
    terms = terms / _lead(terms)[..., None]
    center, linear = -terms[..., 10:13] / 4, terms[..., 1:4]
    square = quadratic_form(_QUADRICS, terms[..., :10])[..., :3, :3]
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
    if polynomial.monomials is not _MONOMIALS:
        return None
    size = polynomial.frame.scale.max()
    coefficients = unit(polynomial.coefficients / _MONOMIALS.powers(polynomial.frame.scale / size))
    found = _torus_parameters(coefficients)
    again = unit(_torus_coefficients(**found))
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


@outside.register
def _outside(torus: Torus, member: Polynomial, points: Array) -> Array:
    reach, heights = axial.reach_and_height(points, torus.center, torus.direction)
    return np.hypot(reach - torus.major_radius, heights) - torus.minor_radius


@mesh.register
def _mesh(torus: Torus, points: Array) -> tuple[Array, Array]:
    """Cover only the arcs that the points span, round the axis and round the tube."""
    across, offsets = tangent_space(torus.direction), points - torus.center
    around = offsets @ across @ [1, 1j]
    ring = np.exp(1j * _arc(around, axial.SIDES + 1)).view(float).reshape(-1, 2) @ across.T
    radii, heights = _meridian(torus, np.abs(around) + 1j * (offsets @ torus.direction))
    return axial.swept(torus.center + np.outer(heights, torus.direction), radii, ring)


def _arc(places: Array, count: int) -> Array:
    """Return angles that span those of some complex numbers, or a whole turn if no gap is wide."""
    angles = np.sort(np.angle(places))
    gaps = np.diff(angles, prepend=angles[-1] - 2 * np.pi)
    gap = gaps.max() if gaps.max() > max(_LEAST_GAP, 4 * np.pi / len(gaps) ** 0.5) else 0
    margin = min(0.04 * (2 * np.pi - gap), gap / 2)
    return angles[gaps.argmax()] + np.linspace(-margin, 2 * np.pi - gap + margin, count)


def _meridian(torus: Torus, places: Array) -> tuple[Array, Array]:
    """Return radii and heights along the arc of the swept circle that ``rho + i h`` lie on."""
    centers = np.array([torus.major_radius, -torus.major_radius])
    misses = np.abs(np.abs(places - centers[:, None]) - torus.minor_radius).sum(1)
    center = centers[misses.argmin()]
    arc = center + torus.minor_radius * np.exp(1j * _arc(places - center, 4 * axial.RINGS))
    return arc.real, arc.imag


class TorusFamily(Parametric):
    rough_starts = True

    @property
    def limits(self) -> tuple[str, ...]:
        return ("cylinder", "cone", "sphere")

    def coefficients(self, view: View, values: Values) -> Array:
        return _torus_coefficients(**values) * _stretch(view)

    def values(self, view: View, coefficients: Array) -> Values:
        values = _torus_parameters(coefficients / _stretch(view))
        return self.pinned(view, values | {"direction": canonical(values["direction"])})

    def resized(self, values: Values, name: str, size: Array) -> Values:
        if name == "minor_radius":
            return values
        across = (axial.flattened(values["direction"]) @ values["center"][..., None])[..., 0]
        return values | {"center": values["center"] + across * (size / values[name] - 1)[..., None]}

    def moved(self, member: Polynomial, tangent: Array, step: Array) -> Polynomial:
        """Step in the parameters if the swept circle is large, as its terms then tell little."""
        view = self.view(member.frame)
        values = self.values(view, member.coefficients)
        if values["minor_radius"] < _WIDE:
            return super().moved(member, tangent, step)
        rates = self.rates(member, values, tangent)
        values = {name: value + step @ rates[name] for name, value in values.items()}
        values["direction"] = unit(values["direction"])
        return replace(member, coefficients=self.from_values(view, values))

    def starts(self, frame: Frame, psi0: Array) -> Array:
        view = self.view(frame)
        terms = _TERMS * _stretch(view)
        of_monomials = Taubin.of(_MONOMIALS, psi0, np.diag(1 / view.stretch[3, :3]))
        ratio = of_monomials.within(terms.T)
        free, quadric = ratio.least(), ratio.least_in(np.eye(len(_TERMS), 10))
        axes = [_symmetry_axes(each, ratio) for each in (free, quadric)] + [_own_axes(ratio)]
        # The free fit needs many points. Given its direction, it needs fewer.
        if "direction" in view.pins or np.linalg.matrix_rank(psi0, 1e-13) < len(psi0) - 1:
            directions = axial.directions(self, frame, psi0)
            axes.append((_centers_along(directions, ratio), directions))
        points, directions = (np.vstack(each) for each in zip(*axes, strict=True))
        found = self.pinned(view, _about(points, directions, ratio))
        direct = self.members(frame, free @ terms)
        rows = np.vstack([direct, *self.from_values(view, found)])
        best = self.values(view, rows[np.argsort(of_monomials(rows))[:_SWAPPED]])
        return np.vstack([rows, *self.from_values(view, self.pinned(view, _swapped(**best)))])

    def runs_away(self, member: Polynomial) -> bool:
        values = self.values(self.view(member.frame), member.coefficients)
        sizes = [values[name] for name in self.roles if "radius" in name and name not in self.fixed]
        return any(not 1 / _FARTHEST < size < _FARTHEST for size in sizes)


def _stretch(view: View) -> Array:
    return _MONOMIALS.powers(view.stretch[3, :3])


@cache
def _motions() -> Array:
    """Return how the terms change as space turns about each axis, and then moves along each."""
    shifts = _MONOMIALS.differentiate(_TERMS)
    raised = _MONOMIALS.index(_MONOMIALS.rows + np.eye(3, dtype=int)[:, None])
    # What a product takes out of the monomials cancels in a turn.
    times = (raised[..., None] == np.arange(len(_MONOMIALS))).astype(float)
    turns = [shifts[k - 1] @ times[k - 2] - shifts[k - 2] @ times[k - 1] for k in range(3)]
    return np.array([*turns, *shifts]) @ np.linalg.pinv(_TERMS)


def _symmetry_axes(surface: Array, ratio: Taubin) -> tuple[Array, Array]:
    """Return points and directions of axes about which a turn hardly changes a surface.

    A short elbow can also turn about its own middle, so the best two motions are mixed.
    """
    changes = surface @ _motions()
    first, second = np.linalg.eigh(changes @ ratio.psi @ changes.T)[1].T[:2]
    pair = np.array([first, second])
    # A motion is a pure turn where its two halves are at right angles.
    pitch = pair[:, :3] @ pair[:, 3:].T
    values, vectors = np.linalg.eigh(pitch + pitch.T)
    pure = np.sqrt(np.abs(values[::-1])) * [[1, 1], [1, -1]] @ vectors.T
    angles = np.pi * np.arange(_BLENDS) / _BLENDS
    motions = nudged(np.vstack([pure, np.c_[np.cos(angles), np.sin(angles)]]) @ pair)
    spin, shift = motions[:, :3], motions[:, 3:]
    points = np.cross(spin, shift) / (np.vecdot(spin, spin)[:, None] + _FARTHEST**-2)
    return points, unit(spin)


def _own_axes(ratio: Taubin) -> tuple[Array, Array]:
    """Return the points' principal axes, through their mean and through a thin ring's centre."""
    axes = np.linalg.eigh(ratio.psi[1:4, 1:4])[1].T
    spans = np.zeros((3, 4, len(_TERMS)))
    spans[:, 0, 0], spans[:, 1:3, 1:4] = 1, axes[[[1, 2], [0, 2], [0, 1]]]
    spans[:, 3] = _quadric_terms(np.eye(3), np.zeros(3), np.zeros(()))
    rings = ratio.least_in(unit(spans).mT)
    centers = -rings[:, 1:4] * _inverse(2 * rings[:, 4:5])
    return np.vstack([0 * axes, centers]), np.vstack([axes, axes])


def _centers_along(directions: Array, ratio: Taubin) -> Array:
    """Return a point of the best axis along each direction.

    The square of the sphere about it is the only part of a torus's equation that is not linear,
    and the last fit's centre serves to linearise it.
    """
    zeros = np.zeros(len(directions))
    spans = np.zeros((len(directions), 10, len(_TERMS)))
    spans[:, :4] = np.eye(4, len(_TERMS))
    spans[:, 4] = _quadric_terms(np.eye(3), np.zeros(3), np.zeros(()))
    spans[:, 5] = _quadric_terms(outer(directions, directions), 0 * directions, zeros)
    centers = 0 * directions
    for _ in range(3):
        spans[:, 6] = _squared_sphere(centers, zeros)
        shifts = centers[:, None] + np.eye(3), centers[:, None] - np.eye(3)
        spans[:, 7:] = np.subtract(
            *(_squared_sphere(c, zeros[:, None] + [0, 0, 0]) for c in shifts)
        )
        fits = ratio.least_in(unit(spans).mT)
        centers = -fits[:, 10:13] * _inverse(4 * fits[:, 13:])
    return centers


def _swapped(center: Array, direction: Array, major_radius: Array, minor_radius: Array) -> Values:
    """Return the tori that have the same two curvatures by the points, with their parts swapped.

    A barrel and the outside of a tight bend are such a pair, and a strip fits both.
    """
    outward = unit(nudged(direction * np.vecdot(center, direction)[:, None] - center))
    sides, signs = np.array([[-1, 1, 1], [-1, 1, -1]])[..., None]
    return {
        "center": center + (sides * major_radius)[..., None] * outward,
        "direction": np.array([unit(nudged(np.cross(direction, outward)))] * 3),
        "major_radius": np.array([major_radius] * 3),
        "minor_radius": nonzero(np.abs(minor_radius + signs * major_radius), SMALL),
    }


def _inverse(values: Array) -> Array:
    return values / (values**2 + _FARTHEST**-2)


def _about(points: Array, directions: Array, ratio: Taubin) -> Values:
    """Return the torus about each axis, from a circle in the distances rho and heights h.

    Rho is no polynomial, so its series about the points' mean of rho^2 stands in for it: once to
    first order, which suits a long barrel, and once with a second term, which suits a ring.
    """
    points = points - directions * np.vecdot(points, directions)[:, None]
    nothing, one = np.zeros(len(points)), np.eye(len(_TERMS))[0]
    sphere = _quadric_terms(np.eye(3), -2 * points, np.vecdot(points, points))
    height = _quadric_terms(np.zeros((3, 3)), directions, nothing)
    square = sphere - _quadric_terms(outer(directions, directions), 0 * points, nothing)
    mean = np.abs(square @ ratio.psi[0])[:, None] + _FARTHEST**-2
    bend = _squared_sphere(points, np.vecdot(points, points) - mean[:, 0])
    rho = (square + mean * one - np.multiply.outer([0, 1], bend) / (4 * mean)) / (2 * np.sqrt(mean))
    # With rho = middle + x, the terms are x^2 + h^2, x and h.
    middle = (rho @ ratio.psi[0])[..., None]
    round_term = sphere - 2 * middle * rho + middle**2 * one
    columns = np.stack([round_term, rho - middle * one, height + 0 * rho], axis=-2)
    means = columns @ ratio.psi[0]
    columns = columns - means[..., None] * one
    weights = ratio.within(columns.mT).least()
    center = -weights[..., 1:] * _inverse(2 * weights[..., :1])
    return {
        "center": points + center[..., 1:] * directions,
        "direction": directions + 0 * middle,
        "major_radius": nonzero(np.abs(middle[..., 0] + center[..., 0]), SMALL),
        "minor_radius": nonzero(np.sqrt(np.abs(np.vecdot(center, center) + means[..., 0])), SMALL),
    }


def _basis(q: int) -> Basis:
    return Basis.from_coefficients(_TERMS, _MONOMIALS.rows)


TORUS = Model((None, "torus"), (None, Torus), _basis, TorusFamily)
