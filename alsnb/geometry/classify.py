"""From a polynomial of degree 1 or 2 to its shape.

The kind is the same in all affine coordinates, so it is read in the frame, where the data's
scale and offset cannot affect it. The parameters are then found in the user's units.
"""

from typing import NamedTuple

import numpy as np

from alsnb.algebra.frame import Frame
from alsnb.algebra.polynomial import Polynomial, quadratic_form
from alsnb.geometry import shapes
from alsnb.geometry.conic import ellipse_of, ellipse_parameters, is_ellipse
from alsnb.geometry.kinds import AnyShape
from alsnb.numeric import Array, frozen

# By (squares of the level's sign, squares of the other sign, level), as names in 2-D and 3-D.
_KINDS = {
    (1, 1, 1): ("hyperbola", "hyperbolic cylinder"),
    (1, 0, 1): ("parallel lines", "parallel planes"),
    (2, 0, 1): ("", "elliptic cylinder"),
    (2, 1, 1): ("", "hyperboloid of one sheet"),
    (1, 2, 1): ("", "hyperboloid of two sheets"),
    (1, 1, 0): ("intersecting lines", "intersecting planes"),
    (1, 0, 0): ("coincident lines", "coincident planes"),
    (2, 0, 0): ("point", "line"),
    (3, 0, 0): ("", "point"),
    (2, 1, 0): ("", "cone"),
    (1, 0, None): ("parabola", "parabolic cylinder"),
    (2, 0, None): ("", "elliptic paraboloid"),
    (1, 1, None): ("", "hyperbolic paraboloid"),
}


def leading_sign(directions: Array) -> Array:
    """Return the sign of each unit vector's largest entry; of equal ones, the first."""
    sizes = np.abs(directions.real) - 1e-9 * np.arange(directions.shape[-1])
    return np.copysign(1, np.take_along_axis(directions.real, sizes.argmax(-1)[..., None], -1))


def canonical(directions: Array) -> Array:
    """Return the same lines, each with its largest entry positive."""
    return directions * leading_sign(directions) + 0.0


class Squares(NamedTuple):
    """A quadric in the frame, as ``sum(values * z^2) + 2 linear . z = level``.

    Here ``z = vectors.T @ (u - center)``, and what is negligible is exactly 0.
    Leading axes hold a batch.
    """

    values: Array
    vectors: Array
    center: Array
    linear: Array
    level: Array

    @classmethod
    def of(cls, form: Array, negligible: Array | float) -> "Squares":
        values, vectors = np.linalg.eigh(form[..., :-1, :-1])
        half_slope = (form[..., -1:, :-1] @ vectors)[..., 0, :]
        tolerance = np.asarray(negligible)[..., None]
        flat = np.abs(values) <= tolerance
        middle = half_slope / np.where(flat, np.inf, -values)
        gained = -np.vecdot(middle, half_slope)
        level = gained - form[..., -1, -1]
        return cls(
            values * ~flat,
            vectors,
            (vectors @ middle[..., None])[..., 0],
            half_slope * (flat & (np.abs(half_slope) > tolerance)),
            level * (np.abs(level) > negligible * (1 + np.abs(gained))),
        )

    @property
    def is_ellipsoid(self) -> Array:
        return np.minimum.reduce(self.values * self.level[..., None], axis=-1) > 0


def is_ellipsoid(form: Array, negligible: float) -> bool:
    return bool(
        is_ellipse(form, negligible)
        if len(form) == 3
        else Squares.of(form, negligible).is_ellipsoid
    )


def ellipsoid_parameters(squares: Squares, frame: Frame) -> tuple[Array, Array, Array]:
    """Return centre, semi-axes and axes. An SVD keeps short axes beside very long ones."""
    radii = np.sqrt(squares.level[..., None] / squares.values)
    axes, semi_axes, _ = np.linalg.svd(
        frame.scale[..., None] * squares.vectors * radii[..., None, :]
    )
    return frame.leave(squares.center), semi_axes, axes


def sphere_parameters(form: Array, frame: Frame, negligible: Array | float) -> tuple[Array, Array]:
    """Return the centre, and the radius or NaN if it is no sphere."""
    widest = frame.scale.max(-1, keepdims=True)
    stretch = frame.scale / widest
    square = (form.diagonal(0, -2, -1)[..., :-1].sum(-1) / np.vecdot(stretch, stretch))[..., None]
    curved = np.abs(square) > np.asarray(negligible)[..., None]
    square = np.where(curved, square, np.nan)
    middle = -form[..., -1, :-1] / stretch / square
    level = np.vecdot(middle, middle) - form[..., -1, -1] / square[..., 0]
    radius = np.sqrt(np.where(level > negligible, level, np.nan))
    return frame.center + widest * middle, widest[..., 0] * radius


def hyperplane_parameters(form: Array, frame: Frame) -> tuple[Array, Array]:
    slope = 2 * form[..., -1, :-1] / frame.scale
    length = np.hypot.reduce(slope, axis=-1, initial=0)
    length = length * leading_sign(slope / length[..., None])[..., 0]
    normal = slope / length[..., None] + 0.0
    return normal, np.vecdot(normal, frame.center) - form[..., -1, -1] / length


def parameters_as(
    kind: type[shapes.Shape], form: Array, frame: Frame, negligible: Array
) -> tuple[Array, dict[str, Array]]:
    """Return which of a batch of quadratic forms are of this kind, and the parameters of those."""
    found: tuple[Array, ...]
    if kind is shapes.Hyperplane or issubclass(kind, shapes.Sphere):
        flat = kind is shapes.Hyperplane
        found = (
            hyperplane_parameters(form, frame)
            if flat
            else sphere_parameters(form, frame, negligible)
        )
        return np.isfinite(found[1]), dict(zip(kind.roles, found, strict=True))
    if kind is shapes.Ellipse:
        return ellipse_parameters(form, frame, negligible)
    squares = Squares.of(form, negligible)
    closed = squares.is_ellipsoid
    squares.values[~closed], squares.level[~closed] = 1, 1  # The SVD takes no NaN.
    center, semi_axes, axes = ellipsoid_parameters(squares, frame)
    return closed, {"center": center, "semi_axes": semi_axes, "axes": shapes.canonical_axes(axes)}


def classify(polynomial: Polynomial, is_round: bool = False) -> AnyShape | None:
    """Return the shape, or None above degree 2. ``is_round`` says that it must be a sphere."""
    if polynomial.monomials.degree > 2:
        return None
    frame, q = polynomial.frame, polynomial.monomials.q
    form = quadratic_form(polynomial.monomials, polynomial.coefficients)
    if is_round:
        center, radius = sphere_parameters(form, frame, polynomial.negligible)
        if np.isfinite(radius):
            return (shapes.Circle if q == 2 else shapes.Sphere)(center, float(radius))
    if q == 2 and (ellipse := ellipse_of(form, frame, polynomial.negligible)):
        return ellipse
    squares = Squares.of(form, polynomial.negligible)
    if q > 1 and squares.is_ellipsoid:
        ellipsoid = shapes.Ellipse if q == 2 else shapes.Ellipsoid
        return ellipsoid(*ellipsoid_parameters(squares, frame))
    if squares.linear.any() and not squares.values.any():
        normal, offset = hyperplane_parameters(form, frame)
        return shapes.Hyperplane(normal, float(offset))
    return _quadric(squares, frame)


def _quadric(squares: Squares, frame: Frame) -> shapes.Quadric:
    q, rank = len(frame.center), int(np.count_nonzero(squares.values))
    directions = squares.vectors / frame.scale[:, None]
    values, axes = np.linalg.eigh((directions * squares.values) @ directions.T)
    values[np.argsort(np.abs(values))[: q - rank]] = 0
    flat, center = values == 0, frame.scale * squares.center
    sign = 1 if np.sign(values).sum() >= 0 else -1  # Where it is free, most squares are positive.

    level: int | None = int(squares.level != 0)
    divisor = float(squares.level) or sign * np.abs(values[~flat]).min(initial=np.inf)
    if squares.linear.any():
        slope = axes.T @ directions @ squares.linear
        center = center + axes @ _to_vertex(values, slope, float(squares.level))
        level, divisor = None, sign * 2 * np.linalg.norm(slope[flat])
        axes[:, flat] = axes[:, flat] @ _axes_ending_in(-sign * slope[flat])

    values = values / divisor
    order = np.lexsort([np.abs(values), values < 0, flat])
    values, opening, axes = values[order], axes[:, order[-1]], shapes.canonical_axes(axes[:, order])
    if level is None and axes[:, -1] @ opening < 0:
        axes[:, [0, -1]] *= -1
    rulings = axes[:, rank : q - (level is None)]  # Along these, take the centre nearest the data.
    with np.errstate(divide="ignore"):
        return shapes.Quadric(
            _name(q, int((values > 0).sum()), int((values < 0).sum()), level),
            frozen(frame.center + center - rulings @ (center @ rulings)),
            frozen(np.abs(values) ** -0.5),
            frozen(axes),
            frozen(np.sign(values), int),
            level,
        )


def _to_vertex(values: Array, slope: Array, level: float) -> Array:
    """Return the vertex of ``sum(values * z^2) + 2 slope . z = level``."""
    across = -slope / np.where(values == 0, np.inf, values)
    along = slope * (values == 0)
    return across + along * (level + across**2 @ values) / (2 * along @ along)


def _axes_ending_in(direction: Array) -> Array:
    axes = np.linalg.qr(direction[:, None], mode="complete")[0][:, ::-1]
    return axes * np.sign(axes[:, -1] @ direction)


def _name(q: int, positive: int, negative: int, level: int | None) -> str:
    if not positive:
        return "empty"
    if q == 1:
        return "pair of points" if level else "point"
    if q <= 3:
        return _KINDS[positive, negative, level][q - 2]
    if level is None:
        name = "hyperbolic paraboloid" if negative else "elliptic paraboloid"
    else:
        name = [["point", "cone"], ["ellipsoid", "hyperboloid"]][level][negative > 0]
    return name if positive + negative + (level is None) == q else f"{name} cylinder"
