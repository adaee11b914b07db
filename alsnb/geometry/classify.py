"""From a polynomial of degree 1 or 2 to its shape.

The kind is the same in all affine coordinates, so it is read in the frame, where the data's
scale and offset cannot affect it. The parameters are then found in the user's units.
"""

from typing import NamedTuple

import numpy as np

from alsnb.algebra.frame import Frame
from alsnb.algebra.polynomial import Polynomial, quadratic_form
from alsnb.geometry import shapes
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
    normal = slope / length[..., None]
    return normal, np.vecdot(normal, frame.center) - form[..., -1, -1] / length


def classify(polynomial: Polynomial, is_round: bool = False) -> shapes.Shape | None:
    """Return the shape, or None above degree 2. ``is_round`` says that it must be a sphere."""
    if polynomial.monomials.degree > 2:
        return None
    frame, q = polynomial.frame, polynomial.monomials.q
    form = quadratic_form(polynomial.monomials, polynomial.coefficients)
    if is_round:
        center, radius = sphere_parameters(form, frame, polynomial.negligible)
        if np.isfinite(radius):
            return (shapes.Circle if q == 2 else shapes.Sphere)(center, float(radius))
    squares = Squares.of(form, polynomial.negligible)
    if q > 1 and squares.is_ellipsoid:
        ellipsoid = shapes.Ellipse if q == 2 else shapes.Ellipsoid
        return ellipsoid(*ellipsoid_parameters(squares, frame))
    if squares.linear.any() and not squares.values.any():
        normal, offset = hyperplane_parameters(form, frame)
        return shapes.Hyperplane(normal, float(offset))
    return _quadric(squares, frame)


def _quadric(squares: Squares, frame: Frame) -> shapes.Quadric:
    q, rank = len(frame.center), np.count_nonzero(squares.values)
    level = None if squares.linear.any() else int(squares.level != 0)
    directions = squares.vectors / frame.scale[:, None]
    values, axes = np.linalg.eigh((directions * squares.values) @ directions.T)
    values[np.argsort(np.abs(values))[: q - rank]] = 0
    flat = values == 0
    center = axes.T @ (frame.scale * squares.center) * ~flat
    divisor = float(squares.level)

    if level != 1:  # The overall sign is free: make most squares positive.
        sign = 1 if np.sign(values).sum() >= 0 else -1
        divisor = sign * np.abs(values[~flat]).min(initial=np.inf)
    if level is None:
        # Complete the squares again about the centre so far, and slide to the vertex.
        slope = axes.T @ directions @ squares.linear
        step = -slope / np.where(flat, np.inf, values)
        opening = slope * flat
        length = np.linalg.norm(opening)
        height = (
            squares.level
            + step @ (values * step)
            + 2 * opening @ (axes.T @ (frame.scale * squares.center))
        )
        center = center + step + opening * height / (2 * length**2)
        divisor = sign * 2 * length
        turned = np.linalg.qr(np.column_stack([opening[flat], np.eye(q - rank)]))[0]
        turned *= -sign * np.sign(turned[:, 0] @ opening[flat])
        center, axes[:, flat] = axes @ center, axes[:, flat] @ turned[:, ::-1]
    else:
        center = axes @ center

    values = values / divisor
    order = np.lexsort([np.abs(values), values < 0, flat])
    values, axes = values[order], axes[:, order]
    tidy = shapes.canonical_axes(axes)
    if level is None and tidy[:, -1] @ axes[:, -1] < 0:  # The last axis must point into the bowl.
        tidy[:, [0, -1]] *= -1
    with np.errstate(divide="ignore"):
        semi_axes = np.abs(values) ** -0.5
    name = _name(q, int((values > 0).sum()), int((values < 0).sum()), level)
    parts = frame.center + center, semi_axes, tidy
    return shapes.Quadric(name, *map(frozen, parts), frozen(np.sign(values), int), level)  # type: ignore[call-arg]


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
