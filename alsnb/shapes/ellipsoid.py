"""The ellipse in the plane, and the ellipsoid in any higher dimension."""

from __future__ import annotations

import itertools
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
import scipy

from alsnb.basis import space_of
from alsnb.core.polynomial import Frame, Polynomial
from alsnb.core.taubin import free_fit
from alsnb.errors import InputError, real_number
from alsnb.numeric import SMALL, TINY, Array, entries, finite_array, frozen, nonzero, outer
from alsnb.shapes.calibration import Calibration
from alsnb.shapes.family import Model
from alsnb.shapes.parametric import FLAT, Parametric, Values, View, form_about, overlaid
from alsnb.shapes.quadric import Squares
from alsnb.shapes.queries import half_widths, outline
from alsnb.shapes.roles import Measure, Role
from alsnb.shapes.shape import Shape, angle_of, canonical_axes, half_turn, rotation
from alsnb.shapes.sphere import sphere_basis, unit_ball


def _volume(shape: Any) -> Array:
    return unit_ball(shape.center.shape[-1]) * shape.semi_axes.prod(-1)


def _area(shape: Any) -> Array:
    """Carlson's symmetric integral gives it in three dimensions."""
    if shape.center.shape[-1] != 3:
        return np.full(shape.center.shape[:-1], np.nan)
    mean = scipy.special.elliprg(*np.moveaxis(shape.semi_axes**-2.0, -1, 0))
    return 3 * _volume(shape) * mean


def _ratio(shape: Any) -> Array:
    return shape.semi_axes[..., -1] / shape.semi_axes[..., 0]


_MEASURES = {
    "major_diameter": Measure(lambda s: 2 * s.semi_axes[..., 0], Role.LENGTH),
    "minor_diameter": Measure(lambda s: 2 * s.semi_axes[..., -1], Role.LENGTH),
    # That of the circle or sphere which holds as much.
    "diameter": Measure(lambda s: 2 * np.exp(np.log(s.semi_axes).mean(-1)), Role.LENGTH),
    "axis_ratio": Measure(_ratio),
}
_ELLIPSE_MEASURES = _MEASURES | {
    "eccentricity": Measure(lambda s: np.sqrt(1 - _ratio(s) ** 2), leads=True),
    "perimeter": Measure(
        lambda s: 4 * s.semi_axes[..., 0] * scipy.special.ellipe(1 - _ratio(s) ** 2), Role.LENGTH
    ),
    "area": Measure(_volume, leads=True, power=2),
}
_ELLIPSOID_MEASURES = _MEASURES | {
    "area": Measure(_area, power=2),
    "volume": Measure(_volume, leads=True, power=3),
}


@dataclass(frozen=True, eq=False)
class Ellipsoid(Shape):
    """``semi_axes``, largest first, lie along the columns of the right-handed ``axes``."""

    center: Array
    semi_axes: Array
    axes: Array
    roles: ClassVar = {"center": Role.POSITION, "semi_axes": Role.LENGTHS, "axes": Role.AXES}
    measures: ClassVar = _ELLIPSOID_MEASURES

    def __post_init__(self) -> None:
        center, lengths, axes = (finite_array(n, getattr(self, n)) for n in Ellipsoid.roles)
        q = center.size
        if (center.shape, lengths.shape, axes.shape) != ((q,), (q,), (q, q)) or (
            lengths.min() <= 0 or np.abs(axes.T @ axes - np.eye(q)).max() > 1e-6
        ):
            raise InputError("Give a centre, as many semi-axes above 0, and orthonormal axes.")
        order = np.argsort(-lengths, kind="stable")
        axes = canonical_axes(axes[:, order])
        self._store(center=center, semi_axes=frozen(lengths[order]), axes=frozen(axes))

    def calibration(self, field: float = 1.0) -> Calibration:
        """Return the map that takes this shape to a sphere of radius ``field`` about 0."""
        matrix = (self.axes * real_number("field", field) / self.semi_axes) @ self.axes.T
        return Calibration(self.center, frozen((matrix + matrix.T) / 2), self.variables)


class Ellipse(Ellipsoid):
    """An ellipse, whose long axis is at ``angle``.

    Examples
    --------
    >>> Ellipse.from_angle((1, 2), (4, 3), 0).to_opencv()
    ((1.0, 2.0), (6.0, 8.0), 90.0)
    """

    roles: ClassVar = Ellipsoid.roles | {"angle": Role.ANGLE}
    measures: ClassVar = _ELLIPSE_MEASURES

    @classmethod
    def from_angle(cls, center: Any, semi_axes: Any, angle: float) -> Ellipse:
        """Return the ellipse whose first semi-axis is at ``angle``, in radians."""
        ellipse = cls(center, semi_axes, rotation(angle))
        if abs(ellipse.angle - angle) < 1e-14:  # It comes back to the last bit.
            vars(ellipse).update(angle=float(angle))
        return ellipse

    @classmethod
    def from_opencv(cls, box: Any) -> Ellipse:
        """Return the ellipse in a rotated rectangle, as ``cv2.fitEllipse`` gives it."""
        center, lengths, degrees = (
            (box.center, box.size, box.angle) if hasattr(box, "angle") else box
        )
        return cls.from_angle(center, np.divide(lengths, 2), np.radians(degrees))

    @classmethod
    def from_skimage(cls, model: Any) -> Ellipse:
        """Return the ellipse of a ``skimage.measure.EllipseModel``."""
        return cls.from_angle(model.center, model.axis_lengths, model.theta)

    @cached_property
    def angle(self) -> float:
        """Radians from +x towards +y, in [0, pi)."""
        return float(angle_of(self.axes))

    def parameters(self) -> dict[str, Any]:
        return {"center": self.center, "semi_axes": self.semi_axes, "angle": self.angle}

    def to_opencv(self) -> tuple[tuple[float, ...], tuple[float, ...], float]:
        """Return OpenCV's rotated rectangle: centre, full lengths (short first) and degrees."""
        lengths = 2 * self.semi_axes[::-1]
        degrees = (float(np.degrees(self.angle)) + 90) % 180
        return tuple(self.center.tolist()), tuple(lengths.tolist()), degrees

    def to_skimage(self) -> Any:
        """Return a ``skimage.measure.EllipseModel``."""
        from skimage.measure import EllipseModel

        return EllipseModel(self.center, self.semi_axes, self.angle)  # type: ignore[call-arg]


@half_widths.register
def _half_widths(shape: Ellipsoid) -> Array:
    return np.linalg.norm(shape.axes * shape.semi_axes, axis=1)


@outline.register
def _outline(shape: Ellipse, points: Array) -> Array:
    turn = np.linspace(0, 2 * np.pi, 361)
    return shape.center + np.c_[np.cos(turn), np.sin(turn)] * shape.semi_axes @ shape.axes.T


def is_ellipsoid(member: Polynomial) -> bool:
    """Say whether a conic or quadric is closed, by more than what is negligible."""
    if member.monomials.q == 2:
        return bool(_completed_square(member)[0])
    return bool(Squares.of(member.form, member.negligible).is_ellipsoid)


def read_ellipsoids(members: Polynomial) -> tuple[Any, dict[str, Any]]:
    if members.monomials.q == 2:
        return _read_ellipses(members)
    squares = Squares.of(members.form, members.negligible)
    closed = squares.is_ellipsoid
    squares.values[~closed], squares.level[~closed] = 1, 1  # The SVD takes no NaN.
    center, semi_axes, axes = ellipsoid_parameters(squares, members.frame)
    return closed, {"center": center, "semi_axes": semi_axes, "axes": canonical_axes(axes)}


def ellipsoid_parameters(squares: Squares, frame: Frame) -> tuple[Array, Array, Array]:
    """Return centre, semi-axes and axes. An SVD keeps short axes beside very long ones."""
    radii = np.sqrt(squares.level[..., None] / squares.values)
    axes, semi_axes, _ = np.linalg.svd(
        frame.scale[..., None] * squares.vectors * radii[..., None, :]
    )
    return frame.leave(squares.center), semi_axes, axes


def ellipse_of(member: Polynomial) -> Ellipse | None:
    """Return a conic's ellipse, if it is one."""
    closed, found = _read_ellipses(member)
    if not closed:
        return None
    for name in ("center", "semi_axes", "axes"):
        found[name].flags.writeable = False
    ellipse = object.__new__(Ellipse)  # Its parameters are in order, and need no checks.
    vars(ellipse).update(found, angle=float(found["angle"]))
    return ellipse


def _read_ellipses(members: Polynomial) -> tuple[Any, dict[str, Any]]:
    """Work in closed form, since LAPACK costs far more than a 2 by 2 problem.

    The arithmetic is the same for one conic, on scalars, and for a batch, on arrays.
    """
    closed, x, y, xx, xy, yy, product = _completed_square(members)
    (left, bottom), (width, height) = map(entries, members.frame)
    size = width + height  # Squares of the scales themselves could overflow.
    across, up = width / size, height / size
    xx, xy, yy = xx * across**2, xy * across * up, yy * up**2
    major = (abs(xx + yy) / 2 + ((xx - yy) ** 2 / 4 + xy * xy) ** 0.5 + TINY) ** 0.5
    # The product of the semi-axes keeps the digits of a short one beside a very long one.
    minor = np.minimum(product * across * up / major, major)
    angle = half_turn(np.arctan2(2 * xy, xx - yy) / 2)
    return closed, {
        "center": np.array([left + width * x, bottom + height * y]).T,
        "semi_axes": np.array([size * major, size * minor]).T,
        "axes": rotation(angle),
        "angle": angle,
    }


def _completed_square(members: Polynomial) -> tuple[Any, ...]:
    """Return whether it is an ellipse, its centre, and the matrix S of ``u' inv(S) u = 1``."""
    form, negligible = members.form, members.negligible
    a, b, d, _, c, e, _, _, f = entries(form.reshape(*form.shape[:-2], 9))
    determinant = a * c - b * b
    largest = abs(a + c) / 2 + ((a - c) ** 2 / 4 + b * b) ** 0.5
    curved = determinant > negligible * largest
    determinant = determinant * curved + (1 - curved)
    x, y = (b * e - c * d) / determinant, (b * d - a * e) / determinant
    gained = -(d * x + e * y)
    level = gained - f
    closed = curved & (level * a > 0) & (abs(level) > negligible * (1 + abs(gained)))
    ratio = level / determinant
    return closed, x, y, ratio * c, -ratio * b, ratio * a, abs(level) / determinant**0.5


class EllipsoidFamily(Parametric):
    """Fixed axes are lines for the semi-axes to lie along, whichever of them is the longest."""

    def view(self, frame: Frame) -> View:
        view = super().view(frame)
        pins = {name: pin for name, pin in view.pins.items() if name != "angle"}
        if "angle" in view.pins:
            pins["axes"] = rotation(view.pins["angle"])
        return view._replace(pins=pins)

    def forms(self, view: View, values: Values) -> list[Array]:
        scaled = values["axes"] / values["semi_axes"][..., None, :]
        return [form_about(values["center"], scaled @ scaled.mT, 1)]

    def read(self, view: View, *forms: Array) -> Values:
        trace = np.trace(forms[0][..., :-1, :-1], axis1=-2, axis2=-1)
        form = forms[0] * np.where(trace < 0, -1, 1)[..., None, None]
        matrix = form[..., :-1, :-1]
        if "axes" in view.pins:
            axes = np.broadcast_to(view.pins["axes"], matrix.shape)
            values = (axes.mT @ matrix @ axes).diagonal(0, -2, -1)
        else:
            values, axes = np.linalg.eigh(matrix)
        values = np.maximum(
            np.abs(values), nonzero(FLAT**2 * np.abs(form).max((-2, -1))[..., None], SMALL)
        )
        middle = -(form[..., -1:, :-1] @ axes)[..., 0, :] / values
        center = overlaid((axes @ middle[..., None])[..., 0], view.pins.get("center", np.nan))
        middle = (center[..., None, :] @ axes)[..., 0, :]
        level = nonzero(np.abs(np.vecdot(middle**2, values) - form[..., -1, -1]), SMALL)
        return {"center": center, "semi_axes": np.sqrt(level[..., None] / values), "axes": axes}

    def moves(self, view: View, values: Values) -> list[Values]:
        sizes = super().moves(view, {name: values[name] for name in ("center", "semi_axes")})
        pairs = itertools.combinations(np.eye(self.basis.q), 2)
        return sizes + [{"axes": values["axes"] @ (outer(a, b) - outer(b, a))} for a, b in pairs]

    def starts(self, frame: Frame, psi0: Array) -> Array:
        """Start from the free fit and from the sphere, with their axes in each order."""
        view, space = self.view(frame), space_of(sphere_basis(self.basis.q))
        sphere = np.zeros(len(self.monomials))
        places = self.monomials.index(space.monomials.rows)
        sphere[places] = free_fit(space, frame, psi0[np.ix_(places, places)])
        values = self.values(view, np.array([free_fit(self.space, frame, psi0), sphere]))
        turned = [
            self.pinned(view, values | {"axes": np.roll(values["axes"], k, -1)})
            for k in range(self.basis.q)
        ]
        return np.vstack([self.from_values(view, each) for each in turned])

    def parameters_like(self, shape: Shape, members: Polynomial) -> None:
        """Only the shape itself puts its semi-axes in order."""
        return None

    def shape(self, member: Polynomial) -> Ellipsoid:
        values = self.parameters(member)
        if "angle" in self.fixed:
            return Ellipse.from_angle(
                values["center"], values["semi_axes"], float(self.fixed["angle"])
            )
        return (Ellipse if self.basis.q == 2 else Ellipsoid)(**values)


ELLIPSOID = Model(
    names=("ellipse", "ellipsoid"),
    shapes=(Ellipse, Ellipsoid),
    parametric=EllipsoidFamily,
    key="ellipsoid",
    read=read_ellipsoids,
    contains=is_ellipsoid,
    is_regular=True,
    spans_quadrics=True,
)
